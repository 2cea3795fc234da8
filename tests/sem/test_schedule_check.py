"""When each run is due, and deriving what was administered again."""

from datetime import date

import polars as pl
import pytest

import gridsettle
from gridsettle.incidents import administration
from gridsettle.markets.sem.collapse import declare_collapse
from support.sem import fail, forged, metering, only, schedule

BEFORE, DAY = "2010-06-01", "2010-06-02"


def check(desk, time):
    return desk.check_schedule(DAY, time)


def overdue(desk, time):
    return gridsettle.status(desk.root, as_of=time)["overdue"].item()


def test_an_ea_run_is_enough_until_the_ep2_run_is_due(desk):
    ex_ante = only("EA", DAY)
    last = ex_ante["market_schedules"].pop()
    desk.ingest(**ex_ante)
    assert "no valid schedule" in check(desk, f"{DAY}T17:00").problems[0]
    assert overdue(desk, f"{DAY}T17:00")

    desk.ingest(market_schedules=[last])
    assert [check(desk, f"{day}T17:00").result for day in (DAY, "2010-06-05")] == [
        "done",
        "unchanged",
    ]
    assert [overdue(desk, f"2010-06-06T{time}") for time in ("16:59", "17:00")] == [False, True]
    assert "The EP2 price is missing" in check(desk, "2010-06-06T17:00").problems[1]

    desk.ingest(**only("EP2", DAY))
    assert check(desk, "2010-06-06T18:00").result == "done"
    assert gridsettle.status(desk.root)["stage"].item() == "scheduled"


def test_administering_a_late_ep2_run_keeps_the_days_own_ea_run(desk, tmp_path):
    desk.ingest(**schedule(BEFORE))
    desk.ingest(**only("EA", DAY))
    desk.approve(fail(desk, DAY, BEFORE).incident)
    prices = f"select run_type, smp from system_prices where trading_date = '{DAY}' and period = 1"
    assert desk.sql(prices) == [("EA", 22), ("EP2", 11)]
    # What comes later has no part in a replay, and the day's evidence has all that one needs.
    desk.ingest(units=[{"unit": "LATE", "account": "GEN", "kind": "generator"}])
    gridsettle.verify(desk.root, replay=True)
    gridsettle.verify(gridsettle.evidence(desk.root, DAY, out=tmp_path), replay=True)


def test_replay_derives_administered_prices_and_collapse_periods_again(desk):
    desk.ingest(**schedule(BEFORE), **metering(BEFORE))
    days = map(date.fromisoformat, (DAY, BEFORE))
    failure = administration.declare_failure(desk.workspace, *days, 2, "MSP down")
    forged(desk, failure, "system_prices", lambda rows: rows.with_columns(pl.col("smp").reverse()))
    collapse = declare_collapse(desk.workspace, f"{BEFORE}T06:10", f"{BEFORE}T07:00", "Black start")
    forged(desk, collapse, "collapses", lambda rows: rows.head(2))
    with pytest.raises(gridsettle.GridsettleError) as found:
        gridsettle.verify(desk.root, replay=True)
    assert "the administered system_prices come out differently" in str(found.value)
    assert "covered periods 1-2 of 1 Jun 2010, and now comes to periods 1-3" in str(found.value)

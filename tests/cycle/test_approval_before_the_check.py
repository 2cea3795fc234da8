"""An approval decides no flag that is raised after its report. X is cut off in periods 23 and 24."""

from datetime import date

import pytest

import gridsettle
from gridsettle.markets.nems import price_steps
from gridsettle.markets.nems.revision.proposal import confirm
from support.islanding import islanded_market, rerun
from support.markets import MONDAY, TUESDAY, every_period, row
from support.sem import fail


def keep(desk, day=MONDAY):
    return desk.commit(confirm(desk.workspace, [date.fromisoformat(day)], "It is right")).incident


@pytest.fixture
def unchecked(desk):
    desk.ingest(**islanded_market({MONDAY: [23, 24]}))
    desk.clear()
    desk.step(price_steps.provisionalise, MONDAY, None, "The forecast looks odd")
    return desk


@pytest.mark.parametrize("approved", ["before the check", "after the check"])
def test_a_confirmation_keeps_no_price_that_is_flagged_after_its_report(unchecked, approved):
    incident = keep(unchecked)
    unchecked.write_notices()
    report = (unchecked.root / f"incidents/{incident}.html").read_text()
    assert "The price check has not yet run for 5 Jul 2021" in report
    assert "raised no flag" not in report
    if approved == "after the check":
        unchecked.check()
    unchecked.approve(incident)
    unchecked.advance("2021-07-06T12:00")
    status = gridsettle.status(unchecked.root, as_of="2021-07-06T12:00")
    assert status["price_status"].to_list() == ["provisional"]
    assert "provisional in periods 23-24" in status["blockers"][0][0]

    unchecked.approve(keep(unchecked))
    assert unchecked.finalise().result == "done"


def test_a_rerun_that_mends_the_price_before_the_check_needs_no_second_incident(unchecked):
    unchecked.approve(rerun(unchecked).incident)
    assert unchecked.finalise().result == "done"
    assert unchecked.sql("select max(mep) from facility_prices") == [(100,)]


def test_an_administered_copy_of_a_flagged_price_is_provisional_and_can_be_confirmed(desk):
    names = [f"U{n}" for n in range(7)]
    desk.ingest(
        facilities=[{"facility": name, "account": "GEN", "kind": "GRF"} for name in names],
        market_prices=every_period([MONDAY], usep=100),
        facility_prices=[
            row(period, facility=name, mep=4500 if (name, period) == ("U0", 23) else 100)
            for name in names
            for period in range(1, 49)
        ],
    )
    desk.check()
    desk.approve(keep(desk))
    desk.finalise()
    desk.approve(fail(desk, TUESDAY, MONDAY).incident)
    assert "provisional in period 23" in desk.finalise(TUESDAY).problems[0]
    desk.approve(keep(desk, TUESDAY))
    assert desk.finalise(TUESDAY).result == "done"

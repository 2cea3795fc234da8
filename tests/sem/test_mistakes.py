"""In period 5 of the first day SMP is 15, and SUP pays for its demand times 1.05."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.markets.sem.collapse import declare_collapse
from gridsettle.operations.status import status
from support.markets import row
from support.sem import metering, schedule, settle

FIRST, NEXT = "2010-06-01", "2010-06-02"
NET = "select charge, sum(amount) from adjustments where account = 'SUP' group by all"


def demand(desk, mwh, period=5):
    return desk.offer("metered_quantities", [row(period, FIRST, unit="SUPPLY", metered_mwh=mwh)])


@pytest.fixture
def day(desk):
    desk.ingest(**schedule(FIRST), **metering(FIRST))
    return desk


def test_a_correction_after_m13_is_shown_resettled_posted_and_taken_back(day):
    settle(day, FIRST)
    with pytest.raises(RefusalError, match="needs no resettling"):
        day.resettle(FIRST)
    settle(day, FIRST, "m4")
    settle(day, FIRST, "m13")
    late = demand(day, 82).entry
    day.review()
    assert status(day.root).late_changes[0].amounts == {"SUP": Decimal("-31.50")}
    day.approve(day.resettle(FIRST).incident)
    assert day.sql(NET) == [("ENC", Decimal("-31.50"))]

    day.ingest(**schedule(NEXT), **metering(NEXT))
    assert "-31.50" in (settle(day, NEXT) / "SUP.csv").read_text()
    day.approve(day.withdraw(late).incident)
    day.approve(day.resettle(FIRST).incident)
    assert day.sql(NET) == [("ENC", 0)]
    gridsettle.verify(day.root, replay=True)


@pytest.mark.parametrize("collapsed", [False, True])
def test_demand_at_many_times_the_supply_is_held_in_a_collapse_too(day, collapsed):
    if collapsed:
        times = ("2010-06-01T08:00", "2010-06-01T08:20")
        day.approve(
            day.commit(declare_collapse(day.workspace, *times, "Black start", None)).incident
        )
    day.check_schedule(FIRST)
    slip = demand(day, 800).entry
    assert "three times the scheduled energy" in day.settle("initial", FIRST).problems[0]
    day.withdraw(slip)
    assert day.settle("initial", FIRST).result == "done"

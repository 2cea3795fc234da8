"""In period 5 of the first day SMP is 15, and SUP pays for its demand times 1.05."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.markets.sem.collapse import declare_collapse
from gridsettle.operations.status import status
from support.markets import row
from support.people import console_of, log_in, passphrase
from support.sem import UNITS, metering, schedule, settle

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


def test_a_resettlement_stays_with_the_account_that_had_the_unit(day):
    """SUPPLY goes to BUYER, which leaves SUP no unit. 2 MWh more are 2 × 1.05 × 15."""
    for run in ("initial", "m4", "m13"):
        settle(day, FIRST, run)
    demand(day, 82)
    day.ingest(units=[UNITS[-1] | {"account": "BUYER", "valid_from": NEXT}])
    day.approve(day.resettle(FIRST).incident)
    day.ingest(**schedule(NEXT), **metering(NEXT))
    folder = settle(day, NEXT)
    assert "EUR 31.50" in (folder / "SUP.html").read_text()
    assert FIRST not in (folder / "BUYER.csv").read_text()
    gridsettle.add_user(day.root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(day.root, "ada", passphrase("ada")):
        own = {"participant": "SUP", "passphrase": passphrase("sue")}
        gridsettle.add_user(day.root, "sue", roles="participant", **own)
    seq = day.workspace.journal.find(f"initial:{NEXT}").seq
    with console_of(day.root) as client:
        log_in(client, "sue")
        tree = client.get(f"/entries/{seq}/explain?account=SUP&period=5&charge=ENC").text
    assert ("-31.50" in tree, "SUPPLY" in tree, "BUYER" in tree) == (True, True, False)

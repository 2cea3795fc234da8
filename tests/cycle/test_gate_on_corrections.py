"""A correction after the final run faces the gate. RET pays 101.50 a MWh, and GEN is paid 98.50."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.ledger.entry import acting_as
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market

NET = (
    "select account, sum(amount) from adjustments where account not like 'operator:%' group by all"
)


@pytest.fixture
def final(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    return desk


def test_a_correction_in_kwh_is_held_and_can_be_withdrawn(final):
    with acting_as("sender"):
        taken = final.offer(
            "withdrawals", [row(2, account="RET", weq_mwh=98), row(3, account="RET", weq_mwh=99000)]
        )
    assert "At line 3, weq_mwh is 99,000, which is 1,000 times the 99" in taken.warnings[0]
    final.advance("2021-08-01")
    blockers = " ".join(gridsettle.status(final.root)["blockers"][0])
    assert "The withdrawal of account RET is far beyond its history in period 3" in blockers
    assert "withdrawals.csv, line 3, gives weq_mwh 99,000 for account RET, period 3" in blockers
    assert f"gridsettle withdraw {taken.entry} " in gridsettle.needs(final.root)["acts"][0][0]
    assert taken.remedies[0].values == {"file": str(taken.entry)}
    with pytest.raises(RefusalError, match="sender"):
        final.approve("INC-1", user="sender")

    assert final.withdraw(taken.entry).incident is None
    final.advance("2021-08-02")
    assert final.sql(NET) == []
    assert gridsettle.status(final.root)["blockers"].to_list() == [[]]
    with pytest.raises(RefusalError):
        final.approve("INC-1")


def test_a_second_user_can_let_a_held_correction_through(final):
    final.ingest(injections=[row(3, facility="UNIT", ieq_mwh=1100)])
    assert final.adjust().result == "held"
    final.approve("INC-1")
    assert final.adjust().result == "done"
    assert final.sql(NET) == [("GEN", 98500)]
    gridsettle.verify(final.root, replay=True)


@pytest.mark.parametrize(
    ("capacity_mw", "mwh", "problem"),
    [
        (None, 51, "far beyond its history"),
        (None, 9, None),
        (10, 8, "far beyond its capacity"),
        (10, 7, None),
        (40, 12, None),
    ],
)
def test_an_injection_is_judged_by_capacity_and_history(desk, capacity_mw, mwh, problem):
    """SMALL has never injected more than 1 MWh. The market's totals stay within their limits."""
    market = small_market()
    market["facilities"] += [
        {"facility": "SMALL", "account": "GEN", "kind": "GSF", "capacity_mw": capacity_mw}
    ]
    market["facility_prices"] += every_period([MONDAY], facility="SMALL", mep=98)
    market["injections"] += every_period([MONDAY], facility="SMALL", ieq_mwh=1)
    desk.ingest(**market)
    desk.advance("2021-07-31")
    desk.ingest(
        injections=[
            row(3, facility="SMALL", ieq_mwh=mwh),
            row(3, facility="UNIT", ieq_mwh=101 - mwh),
        ]
    )
    problems = desk.adjust().problems
    assert problems[:1] == (
        (f"The injection of facility SMALL is {problem} in period 3.",) if problem else ()
    )


def test_a_corrected_day_must_pass_the_suites_of_its_final_run(final):
    final.ingest(withdrawals=[row(3, account="RET", weq_mwh=300)])
    assert any("expectations/quantities.json" in text for text in final.adjust().problems)
    assert final.sql(NET) == []


def test_an_adjustment_above_the_setting_waits_for_approval(final):
    final.set("role = ", "approve_adjustments_above = 101.50\nrole = ")
    final.ingest(withdrawals=[row(3, account="RET", weq_mwh=100)])
    assert final.adjust().result == "done"
    final.ingest(withdrawals=[row(4, account="RET", weq_mwh="100.001")])
    assert (
        "-101.60 for account RET, which is above approve_adjustments_above"
        in final.adjust().problems[0]
    )
    assert final.sql(NET) == [("RET", Decimal("-101.50"))]
    final.approve("INC-1")
    final.adjust()
    assert final.sql(NET) == [("RET", Decimal("-203.10"))]


def slices(desk, *places):
    """Correct RET by 1 MWh at each day and period in turn, and give what came of each."""
    results = []
    for day, period, mwh in places:
        desk.ingest(withdrawals=[row(period, day, account="RET", weq_mwh=99 + mwh)])
        results.append(desk.adjust(day))
    return results


@pytest.fixture
def limited(desk):
    desk.set("role = ", "approve_adjustments_above = 250\nrole = ")
    desk.ingest(**small_market(MONDAY, TUESDAY, WEDNESDAY))
    desk.advance("2021-07-31")
    return desk


@pytest.mark.long
@pytest.mark.parametrize(
    "places",
    [
        [(MONDAY, 1, 1), (MONDAY, 2, 1), (MONDAY, 3, 1)],
        [(MONDAY, 1, 1), (TUESDAY, 1, 1), (WEDNESDAY, 1, 1)],
        [(MONDAY, 1, 1), (TUESDAY, 1, -1), (MONDAY, 2, 1)],
    ],
    ids=["one day", "three days", "a fall between"],
)
def test_the_limit_counts_all_that_has_moved_since_the_last_approval(limited, places):
    *booked, held = slices(limited, *places)
    assert [outcome.result for outcome in (*booked, held)] == ["done", "done", "held"]
    assert "With 2 adjustments since the last approval, that makes 304.50" in held.problems[0]
    limited.write_notices()
    assert "RET</td><td>203.00" in (limited.root / "incidents/INC-1.html").read_text()
    limited.approve("INC-1")
    assert limited.adjust(places[-1][0]).result == "done"
    again = slices(limited, (MONDAY, 11, 1), (MONDAY, 12, 1), (MONDAY, 13, 1))
    assert [outcome.result for outcome in again] == ["done", "done", "held"]


def test_a_correction_that_is_taken_back_leaves_nothing_to_count(limited):
    outcomes = slices(limited, (MONDAY, 1, 2), (MONDAY, 1, 0), (MONDAY, 2, 2))
    assert [outcome.result for outcome in outcomes] == ["done"] * 3


@pytest.mark.long
@pytest.mark.parametrize("rejected", [False, True])
def test_the_approval_of_one_day_does_not_let_another_that_was_held_through(limited, rejected):
    slices(limited, (MONDAY, 1, 2), (TUESDAY, 1, 1), (WEDNESDAY, 1, 1))
    if rejected:
        limited.reject("INC-1")
    limited.approve("INC-2")
    limited.advance("2021-08-02")
    assert limited.sql("select distinct trading_date::text from adjustments order by 1") == [
        (MONDAY,),
        (WEDNESDAY,),
    ]


@pytest.mark.long
@pytest.mark.parametrize("first", ["a smaller correction", "a new capacity"])
def test_a_correction_is_judged_against_the_last_approval(desk, first):
    """SMALL has never injected more than 1 MWh, so 10 is the most that is plausible."""
    market = small_market()
    small = {"facility": "SMALL", "account": "GEN", "kind": "GSF"}
    market["facilities"] += [small]
    market["facility_prices"] += every_period([MONDAY], facility="SMALL", mep=98)
    market["injections"] += every_period([MONDAY], facility="SMALL", ieq_mwh=1)
    desk.ingest(**market)
    desk.advance("2021-07-31")

    def correct(mwh):
        moved = {"SMALL": mwh, "UNIT": 101 - mwh}
        desk.ingest(injections=[row(3, facility=name, ieq_mwh=moved[name]) for name in moved])
        return desk.adjust()

    if first == "a new capacity":
        desk.ingest(facilities=[small | {"capacity_mw": 500}])
    else:
        assert correct(9).result == "done"
    assert "SMALL is far beyond its history" in correct(80).problems[0]

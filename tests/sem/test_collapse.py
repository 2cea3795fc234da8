from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import GridsettleError
from gridsettle.incidents import notices
from gridsettle.markets.sem.collapse import declare_collapse
from support.markets import row
from support.sem import amounts, metering, schedule, settle

FIRST, SECOND = "2010-06-01", "2010-06-02"


def collapse(desk, start="2010-06-02T04:59", end="2010-06-02T06:30", price=None, by=None):
    return desk.commit(declare_collapse(desk.workspace, start, end, "Black start", price, by))


def papers(desk, incident="INC-1"):
    """An approved collapse's report and notice."""
    desk.commit(notices.write_notices(desk.workspace))
    paths = [f"incidents/{incident}.html", f"notices/{FIRST}/collapse-{incident}.html"]
    return [(desk.root / path).read_text() for path in paths]


def meter(desk, day, period, **mwh):
    desk.ingest(
        metered_quantities=[
            row(period, day, unit=unit, metered_mwh=own) for unit, own in mwh.items()
        ]
    )


def test_a_collapse_across_two_days_has_a_price_for_each_period_and_includes_both_ends(desk):
    desk.ingest(**schedule(FIRST, SECOND), **metering(FIRST, SECOND))
    desk.ingest(
        market_schedules=[
            row(p, SECOND, run_type="EP2", unit="PEAK", msq_mw=mw) for p, mw in ((1, 0), (2, 41))
        ]
    )
    meter(desk, FIRST, 47, BASE=0, PEAK=0, SUPPLY=0)
    meter(desk, FIRST, 48, BASE=10, PEAK=0, SUPPLY=8)
    prices = desk.sql("from system_prices")
    opened = collapse(desk, by="SONI")
    assert "waits until INC-1" in desk.settle("initial", FIRST).problems[0]
    desk.approve(opened.incident)
    for day, periods in ((FIRST, "46-48"), (SECOND, "1-2")):
        page = (settle(desk, day) / "SUP.html").read_text()
        assert f"A system collapse covered periods {periods} of this day" in page
    assert all("The system operator that declared it is SONI." in page for page in papers(desk))

    assert amounts(desk, FIRST, 45)["SUP"] == "-4620.00"  # As normal: 84 × 55.
    # 04:59 is in period 46. PEAK's 40 MW fills its first step, at 90. The link keeps SMP, 56.
    assert amounts(desk, FIRST, 46) == {
        "GEN": "4233.60",
        "PEAKER": "1350.00",
        "SUP": "-7560.00",
        "TRADER": "560.00",
    }
    assert amounts(desk, FIRST, 47) == {"TRADER": "570.00"}  # Nothing generates.
    assert amounts(desk, FIRST, 48) == {
        "GEN": "343.00",
        "SUP": "-294.00",
        "TRADER": "580.00",
    }  # BASE alone, at 35.
    # With an MSQ of zero PEAK is on its first step, and with 41 on its second. 06:30 is in period 2.
    assert [amounts(desk, SECOND, period)["PEAKER"] for period in (1, 2, 3)] == [
        "1350.00",
        "1800.00",
        "460.00",
    ]
    assert desk.sql("from system_prices") == prices
    assert gridsettle.explain(desk.root, "SUP", SECOND, 2, "ENC")["value"] == -84 * 120


def test_a_collapse_is_deferred_while_data_is_incomplete_and_may_then_need_a_price(desk):
    desk.ingest(**schedule(FIRST))
    times = ("2010-06-01T06:00", "2010-06-01T06:10")
    opened = collapse(desk, *times)
    assert "deferred" in opened.warnings[0]
    desk.approve(opened.incident)
    desk.check_schedule(FIRST)
    assert (
        "metered quantity of unit BASE is missing in period 1."
        in desk.settle("initial", FIRST).problems[0]
    )
    assert gridsettle.status(desk.root)["overdue"].to_list() == [False]
    desk.ingest(metered_quantities=metering(FIRST)["metered_quantities"])
    assert "needs --price" in desk.settle("initial", FIRST).problems[0]
    with pytest.raises(GridsettleError, match="needs --price"):
        collapse(desk, "2010-06-01T09:00", "2010-06-01T09:00")
    desk.approve(collapse(desk, *times, Decimal(200)).incident)
    desk.settle("initial", FIRST)
    assert amounts(desk, FIRST, 1)["PEAKER"] == "3000.00"


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2010-06-05T10:00", "2010-06-05T09:59", "before it starts"),
        (
            "2010-06-02T06:59",
            "2010-06-02T09:00",
            "overlaps the collapse of INC-1, on 2 Jun 2010 in period 2",
        ),
        ("2010-10-31T01:30", "2010-10-31T05:00", r"ambiguous.*01:30\+01:00 or .*01:30\+00:00"),
        ("2010-03-28T01:30", "2010-03-28T05:00", "did not exist"),
        ("2010-06-05", "2010-06-06", "not a time of day"),
    ],
)
def test_what_is_refused(desk, start, end, message):
    collapse(desk)
    with pytest.raises(GridsettleError, match=message):
        collapse(desk, start, end)


def test_an_offset_tells_the_two_hours_apart(desk):
    desk.approve(collapse(desk, "2010-10-31T01:45+01:00", "2010-10-31T01:15+00:00").incident)
    assert desk.sql("select period from collapses") == [(40,), (41,)]


def test_a_collapse_says_when_no_system_operator_was_named_and_keeps_one_that_was(desk):
    times = ("2010-06-01T06:00", "2010-06-01T06:10")
    with pytest.raises(GridsettleError, match="name must have"):
        collapse(desk, *times, by=" ")
    desk.approve(collapse(desk, "2010-06-01T09:00", "2010-06-01T09:10").incident)
    assert all("that declared it was not named." in page for page in papers(desk))
    desk.approve(collapse(desk, *times, by="EirGrid").incident)
    with pytest.raises(GridsettleError, match="INC-2 has this collapse as declared by EirGrid"):
        collapse(desk, *times, Decimal(200), by="SONI")
    desk.approve(collapse(desk, *times, Decimal(200)).incident)
    assert all("that declared it is EirGrid." in page for page in papers(desk, "INC-3"))

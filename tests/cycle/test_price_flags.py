import random
from collections import defaultdict
from datetime import datetime

import pytest

from support.files import DATA, needs_real_data, read_rows
from support.islanding import ALL_DAY, islanded_market, provisional
from support.markets import MONDAY, every_period, row
from support.networks import at, line, market, unit

FLAGS = "select period, facility, price, reference_price, reason from price_flags order by all"


def imported(desk, prices, odd=None):
    """`prices` gives the ordinary price of each day and period. `odd` gives some of U0's."""
    rng, names = random.Random(3), [f"U{n}" for n in range(7)]
    meps = [
        row(p, day, facility=name, mep=round(price * rng.uniform(0.99, 1.01), 2))
        | ({"mep": odd[day, p]} if name == "U0" and (day, p) in (odd or {}) else {})
        for (day, p), price in prices.items()
        for name in names
    ]
    desk.ingest(
        facilities=[{"facility": name, "account": "GEN", "kind": "GRF"} for name in names],
        market_prices=[row(p, day, usep=price) for (day, p), price in prices.items()],
        facility_prices=meps,
    )
    for day in sorted({day for day, _ in prices}):
        assert desk.check(day).result == "done"


@needs_real_data
@pytest.mark.parametrize(("column", "flagged"), [("published", 89), ("correct", 0)])
def test_the_wrong_prices_of_november_2006_are_flagged_and_the_right_ones_are_not(
    desk, column, flagged
):
    rows = {
        (r["trading_date"], int(r["period"])): r
        for r in read_rows(DATA / "emc/wrong-prices-nov-2006.csv")
    }
    prices = {(day, p): 110 for day, _ in rows for p in ALL_DAY}
    prices |= {when: float(r["correct_price"]) for when, r in rows.items()}
    imported(desk, prices, {when: r[f"{column}_price"] for when, r in rows.items()})
    assert desk.sql("select count(*), count(*) filter (facility = 'U0') from price_flags") == [
        (flagged, flagged)
    ]


@needs_real_data
def test_the_market_wide_spikes_of_july_2021_raise_no_flag(desk):
    days = defaultdict(dict)
    for r in read_rows(DATA / "emc/USEP_Jul-2021.csv"):
        day = str(datetime.strptime(f"{r['DATE']} +0800", "%d %b %Y %z").date())
        days[day][day, int(r["PERIOD"])] = float(r["USEP ($/MWh)"])
    spiky = sorted(days.values(), key=lambda day: -max(day.values()))[:4]
    assert max(spiky[0].values()) > 1000
    imported(desk, {when: price for day in spiky for when, price in day.items()})
    assert desk.sql(FLAGS) == []


@pytest.mark.parametrize(
    ("meps", "flagged"),
    [
        ((100, 100, 105), []),
        ((100, 100, "105.01"), ["U2"]),
        ((10, 10, 11), []),
        ((100, 101, 4500), ["U2"]),
        ((-100, -100, -101, -94), ["U3"]),
    ],
)
def test_a_flag_needs_both_five_percent_and_a_dollar(desk, meps, flagged):
    desk.ingest(
        facilities=[
            {"facility": f"U{n}", "account": "GEN", "kind": "GRF"} for n in range(len(meps))
        ],
        market_prices=every_period([MONDAY], usep=100),
        facility_prices=[
            r
            for n, mep in enumerate(meps)
            for r in every_period([MONDAY], facility=f"U{n}", mep=mep)
        ],
    )
    desk.check()
    assert [name for (name,) in desk.sql("select distinct facility from price_flags")] == flagged


@pytest.mark.parametrize(
    ("offer", "price", "cause"), [(None, 4500, "price limit"), (700, 700, "own offer")]
)
def test_an_islanded_facility_is_flagged_with_its_cause_before_any_metering(
    desk, offer, price, cause
):
    provisional(desk, {MONDAY: [5]}, offer)
    [(*flag, reason)] = desk.sql(FLAGS)
    assert flag == [5, "X", price, 100]
    assert "islanded" in reason
    assert cause in reason
    assert desk.sql("select price_status from trading_days") == [("provisional",)]


def test_congestion_is_reported_but_raises_no_flag_and_a_deficit_does(desk):
    units, offers = (
        [unit("G", "A"), unit("H", "B"), unit("X", "B")],
        [("G", 20, 300), ("H", 80, 100)],
    )
    tables = market([line("A", "B", r=0.02, mw=60)], units, {"B": 90}, offers, ALL_DAY, MONDAY)
    tables["loads"][6]["load_mw"] = 900
    tables["outages"] = every_period([MONDAY], kind="unit", name="X")
    desk.ingest(**tables)
    desk.clear()
    assert desk.check().warnings == ("Facility prices are more than 5% apart in periods 1-48.",)
    assert [flag[:3] for flag in desk.sql(FLAGS)] == [
        (7, name, 4500) for name in ("H", "USEP", "X")
    ]


def test_the_old_type_2_line_gives_a_price_that_is_flagged(desk):
    day = "2006-11-09"
    desk.ingest(**islanded_market({day: []}), outages=[at(28, day, kind="unit", name="X")])
    desk.clear(day)
    desk.check(day)
    assert [flag[:4] for flag in desk.sql(FLAGS)] == [(28, "X", 4500, 100)]


def test_a_price_limit_is_the_one_in_the_settings(desk):
    desk.set("# price_cap = 4500", "price_cap = 1000")
    provisional(desk, {MONDAY: [30]})
    [(price, reason)] = desk.sql("select price, reason from price_flags")
    assert (price, reason.endswith("It is at a price limit.")) == (1000, True)

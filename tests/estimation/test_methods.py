"""What each gap is estimated at. Every expected value is worked out by hand."""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

import gridsettle
from gridsettle.errors import GridsettleError
from gridsettle.markets.nems.market import NEMS
from gridsettle.rulebook.book import built_in
from gridsettle.rulebook.compute import Span, compute, periods_frame
from gridsettle.settings import Settings
from gridsettle.settlement.estimate_methods import nearby_periods
from support import sem
from support.desk import Desk
from support.estimates import (
    DAY,
    LIKE_DAYS,
    july,
    lacking_a_meter,
    metered_market,
    reads,
    start_on,
    would_estimate,
)
from support.files import ROOT
from support.markets import every_period, row, small_market

pytestmark = pytest.mark.filterwarnings("ignore:.*(No method|lacks no metering)")


def small(found, *periods):
    return [found["kwh", "SMALL", period] for period in periods]


def test_a_gap_of_two_hours_is_a_straight_line_and_a_longer_one_is_not(desk):
    lacking_a_meter(desk)
    desk.ingest(
        meter_reads=reads(DAY, kwh=75, periods=range(1, 11))
        + reads(DAY, kwh=100, periods=[*range(15, 21), *range(26, 49)])
    )
    found = would_estimate(desk)
    assert small(found, 11, 12, 13, 14) == [(f"{n}.000", "line", DAY) for n in (80, 85, 90, 95)]
    assert small(found, *range(21, 26)) == [("800.000", "like_days", LIKE_DAYS)] * 5
    assert len(found) == 9


def test_a_line_runs_over_midnight_and_rounds_halves_away_from_zero(desk):
    lacking_a_meter(desk)
    desk.ingest(
        meter_reads=reads(DAY, kwh="1100.001", periods=range(2, 48)) + reads("2021-07-13", kwh=0),
        injections=[
            row(p, DAY, facility="UNIT", ieq_mwh=v) for p, v in ((1, "-0.001"), (2, None), (3, 0))
        ],
    )
    found = would_estimate(desk)
    assert small(found, 1, 48) == [
        ("1100.001", "line", f"2021-07-11 {DAY}"),
        ("550.001", "line", f"{DAY} 2021-07-13"),
    ]
    assert found["ieq_mwh", "UNIT", 2] == ("-0.001", "line", DAY)


def test_like_days_are_the_nearest_earlier_ones_with_an_actual_value(desk):
    lacking_a_meter(desk, history=[1, 2, 5, 10, 11, 13])
    desk.ingest(
        meter_reads=reads("2021-07-09", quality="E", periods=[1, 2])
        + reads("2021-07-09", quality="A", periods=[3])
        + reads("2021-07-08", quality="filled", periods=[1])
        + reads("2021-07-08", quality=None, periods=[2, 3])
    )
    assert small(would_estimate(desk), 1, 2, 3) == [
        ("266.667", "like_days", "2021-07-01 2021-07-02 2021-07-05"),
        ("500.000", "like_days", "2021-07-02 2021-07-05 2021-07-08"),
        ("733.333", "like_days", "2021-07-05 2021-07-08 2021-07-09"),
    ]


def test_one_day_will_do_up_to_56_days_back(desk):
    lacking_a_meter(desk, history=[])
    desk.ingest(meter_reads=reads("2021-05-17", periods=range(1, 41)) + reads("2021-05-14"))
    with pytest.warns(match="No method gives an estimate for meter SMALL in periods 41-48"):
        found = would_estimate(desk)
    assert set(found.values()) == {("1700.000", "like_days", "2021-05-17")}
    assert len(found) == 40


@pytest.mark.long
def test_a_holiday_is_a_sunday_and_a_saturday_is_neither(desk):
    # Tuesday the 20th is Hari Raya Haji, and the workspace has Saturday the 10th as a holiday.
    desk.set("# extra_holidays = []", "extra_holidays = [2021-07-10]")
    days = july(20, 21, 24, 25)
    desk.ingest(**metered_market(*days))
    for day in july(3, 4, 10, 11, 15, 16, 17, 18, 19):
        desk.ingest(meter_reads=reads(day))
    assert [small(would_estimate(desk, day), 9)[0][0] for day in days[:3]] == [
        "1300.000",  # 10, 11 and 18
        "1666.667",  # 15, 16 and 19
        "1000.000",  # 3 and 17
    ]
    desk.ingest(meter_reads=reads(days[0]))
    assert small(would_estimate(desk, days[1]), 9)[0][0] == "1666.667"
    assert small(would_estimate(desk, days[3]), 9)[0][2] == "2021-07-11 2021-07-18 2021-07-20"


def test_a_facility_takes_its_schedule_and_a_dispatched_one_no_like_day(desk):
    market = small_market(DAY)
    kinds = {"SOLAR": "GSF", "STORE": "ESS", "GAS": "GRF"}
    market["facilities"] += [{"facility": f, "account": "GEN", "kind": k} for f, k in kinds.items()]
    market["injections"] = [r for r in market["injections"] if r["period"] != 7] + [
        r for name in kinds for r in every_period(july(9), facility=name, ieq_mwh=3)
    ]
    market["schedules"] = [
        row(7, DAY, facility="UNIT", energy_mw="150.001"),
        row(7, DAY, facility="STORE", energy_mw=-9),
    ]
    desk.ingest(**market)
    found = would_estimate(desk)
    assert found.pop(("ieq_mwh", "UNIT", 7)) == ("75.001", "schedule", None)
    assert found.pop(("ieq_mwh", "STORE", 7)) == ("-4.500", "schedule", None)
    assert found == {
        ("ieq_mwh", "SOLAR", p): ("3.000", "like_days", "2021-07-09") for p in range(1, 49)
    }


def test_a_whole_account_has_weq_and_wcq_each_estimated(desk):
    market = small_market(DAY)
    market["accounts"] += [{"account": a, "participant": a, "role": "generator"} for a in "AB"]
    # A withdrew yesterday, and B has stopped.
    market["withdrawals"] = (
        every_period(july(8), account="RET", weq_mwh=90, wcq_mwh=80)
        + every_period(july(9), account="RET", weq_mwh=100, wcq_mwh=None)
        + [r for a in "AB" for r in every_period(july(9), account=a, weq_mwh=2, wcq_mwh=None)]
        + every_period(july(11), account="A", weq_mwh=1, wcq_mwh=None)
        + every_period(july(11), account="B", weq_mwh=0, wcq_mwh=None)
    )
    desk.ingest(**market)
    assert {key[:2]: value[0] for key, value in would_estimate(desk).items()} == {
        ("weq_mwh", "RET"): "95.000",
        ("wcq_mwh", "RET"): "90.000",
        ("weq_mwh", "A"): "2.000",
    }


def test_a_meter_that_has_ended_or_is_new_is_not_estimated(desk):
    lacking_a_meter(desk)
    desk.ingest(
        meters=[
            {"meter": "SMALL", "account": "RET", "valid_from": None, "valid_to": DAY},
            {"meter": "NEW", "account": "RET", "valid_from": DAY, "valid_to": None},
        ]
    )
    found = gridsettle.estimate(desk.root, DAY, dry_run=True)
    assert found["estimates"].is_empty()
    assert found["gaps"]["name"].to_list() == ["NEW"] * 48
    with pytest.raises(GridsettleError, match="No method gives an estimate for meter NEW"):
        desk.estimate(DAY)


def test_a_day_with_too_many_gaps_is_not_estimated(desk):
    lacking_a_meter(desk)
    desk.ingest(meters=[{"meter": f"M{n}", "account": "RET"} for n in range(52_083)])
    with pytest.warns(match="2,500,032 meter readings are missing, and at most 2,500,000"):
        assert would_estimate(desk) == {}


def test_a_withdrawn_day_is_no_source(desk):
    desk.withdraw(lacking_a_meter(desk)[8])
    assert small(would_estimate(desk), 1) == [
        ("733.333", "like_days", "2021-07-06 2021-07-07 2021-07-09")
    ]


@pytest.mark.parametrize(
    ("source", "day", "matches"),
    [
        # The day starts at 06:00, so period 39 starts at 01:00, when the clocks change.
        ("2011-10-22", "2011-10-29", {38: 38, 39: 39, 40: 40, 41: 39, 42: 40, 43: 41, 50: 48}),
        ("2011-10-29", "2011-11-05", {38: 38, 39: 39, 40: 40, 41: 43, 48: 50}),
        ("2011-03-19", "2011-03-26", {38: 38, 39: 41, 46: 48}),
        ("2011-03-26", "2011-04-02", {38: 38, 39: None, 40: None, 41: 39, 48: 46}),
    ],
)
def test_periods_are_matched_by_the_clock(tmp_path, source, day, matches):
    desk = Desk(tmp_path, market="sem")
    metered = [row(p, source, unit="SUPPLY", metered_mwh=p) for _, p in sem.periods(source)]
    desk.ingest(units=sem.UNITS, metered_quantities=metered, **sem.schedule(day))
    found = {key[2]: Decimal(value[0]) for key, value in would_estimate(desk, day).items()}
    assert {period: found.get(period) for period in matches} == matches


def own_rule(desk, header, query):
    (desk.root / "rules").mkdir(exist_ok=True)
    (desk.root / "rules/mine.sql").write_text(
        f"{header}\n-- source: ours\n-- formula: Ours\n{query}"
    )


@pytest.mark.long
def test_a_method_can_be_replaced_from_a_date(desk):
    lacking_a_meter(desk, history=[4, 7, 8, 9])
    desk.ingest(market_prices=every_period(july(13), usep=100))
    query = """
        select gaps.trading_date, period, quantity, name, round({}, 3) as value,
            actual.trading_date::varchar as source_days
        from metering_gaps as gaps join actual_values as actual using (period, quantity, name)
        where actual.trading_date = gaps.trading_date - 9"""
    header = "-- rule: estimate_by_like_days, nine days ago\n-- kind: quantity\n-- from: 2021-07-13"
    own_rule(desk, header, query.format("value"))
    assert small(would_estimate(desk), 1) == [("800.000", "like_days", LIKE_DAYS)]
    assert small(would_estimate(desk, "2021-07-13"), 1) == [("400.000", "like_days", "2021-07-04")]
    own_rule(desk, header, query.format("-value"))
    with pytest.raises(GridsettleError, match=r"mine\.sql: SMALL is given a negative value"):
        would_estimate(desk, "2021-07-13")


def test_a_charge_cannot_read_the_days_around(desk):
    start_on(desk, DAY)
    query = "select trading_date, period, account, cents(weq_mwh) as amount from nearby_withdrawals"
    own_rule(desk, "-- rule: LEVY, a levy\n-- kind: charge", query)
    with pytest.raises(GridsettleError, match=r"mine\.sql rests on a nearby_ table"):
        desk.workspace.check_rules()


def errors_on_singapores_demand():
    """The mean error in a half-hour, by rule, when each day that has 56 before it goes missing."""
    path = ROOT.parent / "shared/data/ema/system-demand-2012-2016.csv"
    if not path.exists():
        pytest.skip("../shared/data is absent")
    table, calendar = NEMS.tables["withdrawals"], NEMS.timetable.calendar
    read = gridsettle.read(path).drop_nulls("kwh")
    mwh = (pl.col("kwh") / 1000).cast(table.dtypes["weq_mwh"])
    demand = table.complete(
        read.select("trading_date", "period", account=pl.lit("SG"), weq_mwh=mwh)
    )
    actual = {
        (day, p): value for day, p, value in demand["trading_date", "period", "weq_mwh"].rows()
    }
    days = sorted({day for day, _ in actual})
    missing = [key for key in actual if key[0] >= days[0] + timedelta(56)]
    periods = periods_frame(missing)
    gaps = periods.with_columns(
        quantity=pl.lit("weq_mwh"), name=pl.lit("SG"), follows_dispatch=False
    )
    holidays = set(filter(calendar.is_holiday, days))
    nearby = {
        "nearby_withdrawals": demand,
        "nearby_periods": nearby_periods(calendar, days, holidays),
    }
    span = Span(
        NEMS,
        built_in(NEMS).in_force(date.max - timedelta(1), Settings()),
        periods,
        nearby,
        {"metering_gaps": gaps},
    )
    ours = {
        (day, period): value
        for day, found in compute(span, tables=["estimate_by_like_days"]).items()
        for period, value in found.tables["estimate_by_like_days"]["period", "value"].rows()
    }

    def weekday(day):
        return 6 if day in holidays else day.weekday()

    def last_same_weekday(day):
        return next(d for n in range(1, 57) if weekday(d := day - timedelta(n)) == weekday(day))

    rules = {
        "a week ago": {(d, p): actual.get((d - timedelta(7), p)) for d, p in missing},
        "the last same weekday": {
            (d, p): actual.get((last_same_weekday(d), p)) for d, p in missing
        },
        "like days": ours,
    }
    assert len(ours) == len(missing)
    errors = {
        name: [abs(value / actual[key] - 1) for key, value in found.items() if value is not None]
        for name, found in rules.items()
    }
    return len({day for day, _ in missing}), {name: sum(e) / len(e) for name, e in errors.items()}


def test_a_whole_day_of_singapores_demand_is_within_the_manuals_error():
    days, errors = errors_on_singapores_demand()
    print(days, errors)
    assert errors["like days"] <= Decimal("0.019")
    figures = " | ".join(f"{error:.2%}" for error in errors.values())
    manual = (ROOT / "docs/estimates.md").read_text()
    assert f"| {figures} |" in manual
    assert f"{days:,} days" in manual

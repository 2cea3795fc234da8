"""Days that are computed together must each come out as they would alone."""

import json
import shutil
from datetime import date

import pytest

import gridsettle
from gridsettle.flows.settle import publish_days
from gridsettle.settlement import runs
from gridsettle.settlement.day_results import DayResult, spans_of
from support.desk import Desk, in_play
from support.files import ROOT, write_tables
from support.markets import MONDAY, TUESDAY, WEDNESDAY, backlog, every_period, row, small_market

DAYS = [MONDAY, TUESDAY, WEDNESDAY, "2021-07-08", "2021-07-09"]
LEVY = (ROOT / "docs/changing-rules.md").read_text().split("```sql\n")[1].partition("```")[0]


def settled(desk, days):
    """Each day's entry from one run over them all. It must be the same as from a run for each."""
    alone = Desk.at(shutil.copytree(desk.root, desk.root.with_name("alone")))
    desk.within_run(publish_days, "preliminary", in_play(*days))
    for day in days:
        alone.settle(day=day)
    circumstances = {"recorded_at", "attempt", "previous", "hash", "validation"}
    together, apart = (
        [e for e in each.workspace.journal.entries() if e.step == "preliminary"]
        for each in (desk, alone)
    )
    for one, other in zip(together, apart, strict=True):
        assert one.model_dump(exclude=circumstances) == other.model_dump(exclude=circumstances)
        assert one.validation["checks"] == other.validation["checks"]
        for file, result in one.validation["suites"].items():
            # A result that is of several days is of all their rows, and says which days they are.
            if "days" in result:
                assert str(one.trading_date) in result["days"]
                assert result["results"][0]["result"]["element_count"] == 48 * len(result["days"])
            else:
                assert result == other.validation["suites"][file]
    return together


def with_rule(desk, text):
    (desk.root / "rules").mkdir(exist_ok=True)
    (desk.root / "rules" / "mine.sql").write_text(text)


def span_lengths(desk, days):
    inputs = (
        runs.latest_inputs(desk.workspace, date.fromisoformat(d), "preliminary") for d in days
    )
    return [len(span) for span in spans_of(map(DayResult, inputs))]


def july(number):
    return [f"2021-07-{day:02}" for day in range(1, number + 1)]


@pytest.mark.long
def test_each_day_has_its_own_entry_across_a_change_of_tariff_and_a_gap(desk):
    market = small_market(*DAYS)
    market["tariffs"].append(market["tariffs"][0] | {"valid_from": DAYS[3], "meuc": 2})
    market["withdrawals"] = [
        reading
        for number, day in enumerate(DAYS)
        for reading in every_period([day], account="RET", weq_mwh=99 - number)
        if day != TUESDAY
    ]
    desk.ingest(**market)
    assert span_lengths(desk, DAYS) == [3, 2]
    assert settled(desk, DAYS)[1].problems == [
        "Account RET has no withdrawals or meters in periods 1-48."
    ]
    # 99 and 97 MWh at a MEUC of 1.00, then 96 and 95 at 2.00, in each of 48 periods.
    meud = "select -sum(amount) from charges where charge = 'MEUD' and account = 'RET' group by trading_date order by trading_date"
    assert desk.sql(meud) == [(4752,), (4656,), (9216,), (9120,)]


@pytest.mark.long
def test_each_day_is_held_to_its_own_week_before(desk):
    desk.ingest(**backlog([20, *[100] * 8]))
    warnings = [" ".join(entry.warnings) for entry in settled(desk, july(9))]
    # The second day is five times the first. By the fifth, 100 over 320 ÷ 4 is within 30%.
    assert "load_percent_of_recent is 500 " in warnings[1]
    assert ["within 30%" in text for text in warnings] == [False, True, True, True, *[False] * 5]


@pytest.mark.long
def test_a_day_that_its_suite_holds_is_no_history_for_the_next(desk):
    desk.ingest(**backlog([100, 900, 100]))
    entries = settled(desk, july(3))
    assert [entry.outcome for entry in entries] == ["done", "held", "done"]
    assert entries[2].warnings == entries[0].warnings


def test_a_held_day_shows_what_earlier_days_reveal_beside_its_other_faults(desk):
    market = small_market(MONDAY, TUESDAY)
    market["withdrawals"] += every_period([MONDAY], account="GEN", weq_mwh=1)
    market["injections"].pop()
    desk.ingest(**market)
    assert settled(desk, DAYS[:2])[1].problems == [
        "The injection of facility UNIT is missing in period 48.",
        "Account GEN withdrew the day before, but has no withdrawals.",
    ]


@pytest.mark.long
def test_an_adjustment_is_posted_once_on_the_first_day_that_is_published(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    market = small_market(*DAYS[1:])
    market["withdrawals"][0] = row(1, account="RET", weq_mwh=98)
    desk.ingest(**{name: rows for name, rows in market.items() if "period" in rows[0]})
    desk.adjust()
    entries = settled(desk, DAYS[1:])[1:]
    assert [entry.outcome for entry in entries] == ["held", "done", "done", "done"]
    assert desk.sql("select distinct posted_on from adjustments") == [(date(2021, 7, 7),)]


def test_calc_passes_two_days_of_which_a_generator_withdraws_on_one(tmp_path):
    market = small_market(MONDAY, TUESDAY)
    market["withdrawals"] += every_period([TUESDAY], account="GEN", weq_mwh=1)
    write_tables(tmp_path, market)
    energy = gridsettle.calc(tmp_path)["charges"].filter(account="GEN", charge="LESD")
    assert set(energy.select("trading_date", "amount").rows()) == {(date(2021, 7, 6), -100)}


def test_each_day_names_its_own_hundred_meters(desk):
    market, names = small_market(MONDAY, TUESDAY), [f"{a}{n:03}" for a in "AB" for n in range(110)]
    del market["withdrawals"]
    reads = [
        {"trading_date": day, "period": 1, "meter": prefix + name, "kwh": 1}
        for day, part in ((MONDAY, names[:110]), (TUESDAY, names[110:]))
        for name in part
        for prefix in ("", "unknown ")
    ]
    desk.ingest(
        **market, meters=[{"meter": name, "account": "RET"} for name in names], meter_reads=reads
    )
    for entry in settled(desk, DAYS[:2]):
        assert [entry.validation["checks"][n] for n in ("missing_meter_read", "unknown_meter")] == [
            100,
            100,
        ]


@pytest.mark.long
def test_the_manuals_levy_keeps_the_days_together(desk):
    desk.ingest(**small_market(*DAYS))
    with_rule(desk, LEVY)
    assert span_lengths(desk, DAYS) == [1, 4]
    settled(desk, DAYS)
    # 0.25 on 99 MWh in each of 48 periods of four days.
    assert desk.sql("select sum(amount) from charges where account = 'operator:levy'") == [(4752,)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("query", "levies"),
    [
        # A thousandth of the day's 48 × 99 MWh.
        (
            "select trading_date, period, account, cents(-0.001 * sum(weq_mwh) over ()) as amount from weq",
            ["4.75"] * 3,
        ),
        # A cent for each period that is on record for the week before.
        (
            "select trading_date, period, account, cents(-0.01 * (select count(*) from recent_period_totals)) as amount from weq",
            ["0.48", "0.96"],
        ),
    ],
)
def test_a_users_rule_that_mixes_days_is_run_one_day_at_a_time(desk, query, levies):
    desk.ingest(**small_market(*DAYS[:3]))
    with_rule(desk, LEVY.partition("select")[0].replace("-- from:    2021-07-06\n", "") + query)
    assert span_lengths(desk, DAYS[:3]) == [1, 1, 1]
    settled(desk, DAYS[:3])
    found = desk.sql(
        "select amount::text from charges where account = 'operator:levy' and period = 1 order by trading_date"
    )
    assert [amount for (amount,) in found] == levies


@pytest.mark.long
def test_a_rule_that_fails_on_one_day_stops_no_other(desk):
    desk.ingest(**small_market(*DAYS))
    with_rule(desk, LEVY.replace("-0.25", "case when day(trading_date) <> 7 then -0.25 end"))
    with pytest.raises(gridsettle.GridsettleError, match="account RET has no amount"):
        desk.within_run(publish_days, "preliminary", in_play(*DAYS))
    outcomes = desk.sql("select outcome from journal where step = 'preliminary' order by seq")
    assert outcomes == [("done",), ("done",), ("failed",), ("done",), ("done",)]


@pytest.mark.long
def test_a_day_whose_prices_fail_their_suite_has_a_result_of_its_own(desk):
    market = small_market(*DAYS[:3])
    market["market_prices"][50]["usep"] = 4600
    desk.ingest(**market)
    entries = settled(desk, DAYS[:3])
    assert [entry.outcome for entry in entries] == ["done", "held", "done"]
    assert "usep is 4,600 in period 3" in entries[1].problems[0]


def test_a_suite_of_sums_is_never_run_on_several_days_at_once(desk):
    # A day's USEP sums to 4,800. Only two days together would pass.
    total = {
        "type": "expect_column_sum_to_be_between",
        "kwargs": {"column": "usep", "min_value": 5000},
    }
    (desk.root / "expectations" / "prices.json").write_text(json.dumps({"expectations": [total]}))
    desk.ingest(**small_market(MONDAY, TUESDAY))
    assert [entry.outcome for entry in settled(desk, DAYS[:2])] == ["held", "held"]

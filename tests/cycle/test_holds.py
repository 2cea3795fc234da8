"""What stops a day from being published, and what only warns."""

import json

import pytest

import gridsettle
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market


def without(table, *periods):
    return lambda t: t.update({table: [r for r in t[table] if r["period"] not in periods]})


def adding(**tables):
    return lambda t: t.update({name: t.get(name, []) + rows for name, rows in tables.items()})


def setting(table, **values):
    return lambda t: t[table][0].update(values)


RESERVE = {"facility": "UNIT", "reserve_group": "PRIRESA"}
METER = [{"meter": "M", "account": "RET"}]


def metered(reads):
    return lambda t: (t.pop("withdrawals"), t.update(meters=METER, meter_reads=reads))


HOLDS = {
    "USEP is missing in periods 3-4, 9.": without("market_prices", 3, 4, 9),
    "USEP is missing in period 1.": setting("market_prices", usep="-"),
    "The price of facility UNIT is missing in period 48.": without("facility_prices", 48),
    "The injection of facility UNIT is missing in period 2.": without("injections", 2),
    "The withdrawal of account RET is missing in period 1.": setting("withdrawals", weq_mwh=""),
    "Account RET has no withdrawals or meters in periods 1-48.": lambda t: t.pop("withdrawals"),
    "The reading of meter M is missing in period 1.": metered(
        every_period([MONDAY], meter="M", kwh=99_000)[1:]
    ),
    "The withdrawal given for account RET differs from its meter reads in period 1.": adding(
        meters=METER, meter_reads=[row(1, meter="M", kwh=1)]
    ),
    "Account WHO is not in accounts, but has withdrawals in period 5.": adding(
        withdrawals=[row(5, account="WHO", weq_mwh=1)]
    ),
    "Account WHO is not in accounts, but holds facilities.": setting("facilities", account="WHO"),
    "Facility X is not in facilities, but has injections in period 1.": adding(
        injections=[row(1, facility="X", ieq_mwh=1)]
    ),
    "Meter X is not in meters, but has readings in period 1.": adding(
        meter_reads=[row(1, meter="X", kwh=1)]
    ),
    "The regulation price (MFP) is missing in period 1.": adding(
        schedules=[row(1, facility="UNIT", energy_mw=200, regulation_mw=1)]
    ),
    "The reserve price (MRP) of PRIRESA is missing in period 1.": adding(
        reserve_schedules=[row(1, **RESERVE, reserve_mw=1)]
    ),
    "The PRIRESA reserve of facility UNIT is missing in period 1.": adding(
        reserve_schedules=[row(1, **RESERVE, reserve_mw="")]
    ),
    "No row of tariffs is in force in periods 1-48.": setting("tariffs", valid_from=TUESDAY),
    "USEP must lie within ±4,500, but usep is 4,500.01 in period 1 (expectations/prices.json).": (
        setting("market_prices", usep="4500.01")
    ),
    "Withdrawals must be between half and twice the injections, but withdrawn_percent_of_injected "
    "is 99,000 in period 1 (expectations/quantities.json).": setting("withdrawals", weq_mwh=99_000),
}


@pytest.mark.parametrize("blocker", HOLDS)
def test_a_gap_or_an_impossibility_holds_the_day_and_is_named_in_status(desk, blocker):
    tables = small_market()
    HOLDS[blocker](tables)
    desk.ingest(**tables)
    assert desk.settle().result == "held"
    assert gridsettle.status(desk.root)["blockers"].to_list() == [[blocker]]
    assert desk.sql("select count(*) from charges") == [(0,)]


def test_a_participant_with_no_published_rates_is_told_which_file_it_needs(tmp_path):
    desk = Desk(tmp_path, "participant")
    desk.ingest(market_prices=small_market()["market_prices"])
    assert desk.settle().problems == (
        "Published AFP, HEUC, MEUC, EMC fee, PSO fee (from the WEP file) missing in periods 1-48.",
        "No account is in force.",
    )


def test_a_held_day_is_not_tried_again_until_something_changes(desk):
    tables = small_market()
    tables["withdrawals"].append(row(1, account="TYPO", weq_mwh=1))
    desk.ingest(**tables)
    assert desk.settle().entry == desk.settle().entry
    desk.ingest(withdrawals=[row(1, account="TYPO", weq_mwh="")])
    assert desk.settle().result == "done"


def test_an_impossible_price_is_not_made_final_and_so_can_be_corrected(desk):
    tables = small_market()
    tables["facility_prices"][0]["mep"] = 99_999
    desk.ingest(**tables)
    assert desk.finalise().result == "held"
    desk.ingest(facility_prices=[row(1, facility="UNIT", mep=4500)])
    assert desk.finalise().result == "done"


def test_unusual_load_only_warns_and_the_result_is_in_the_journal(desk):
    tables = small_market(MONDAY, TUESDAY)
    tables["withdrawals"][50]["weq_mwh"] = "148.5"
    tables["injections"][50]["ieq_mwh"] = 150
    desk.ingest(**tables)
    assert desk.settle().warnings == ()
    outcome = desk.settle(day=TUESDAY)
    assert outcome.result == "done"
    assert "load_percent_of_recent is 150 in period 3" in outcome.warnings[0]
    kept = desk.workspace.journal.entry(outcome.entry).validation["suites"]
    assert kept["expectations/quantities.json"]["statistics"]["unsuccessful_expectations"] == 1


def edit_suite(desk, change):
    path = desk.root / "expectations" / "quantities.json"
    suite = json.loads(path.read_text())
    change(next(e for e in suite["expectations"] if e["kwargs"]["column"] == "loss_percent"))
    path.write_text(json.dumps(suite))


def test_an_operator_can_make_the_unusual_stop_a_run(desk):
    tables = small_market()
    tables["withdrawals"][0]["weq_mwh"] = 90
    desk.ingest(**tables)
    edit_suite(desk, lambda expectation: expectation.update(severity="critical"))
    assert "loss_percent is 10 in period 1" in desk.settle().problems[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda expectation: expectation.update(type="expect_miracles"),
        lambda expectation: expectation["kwargs"].update(column="losses"),
        lambda expectation: expectation["kwargs"].update(maximum=3),
    ],
)
def test_a_broken_suite_publishes_nothing(desk, change):
    desk.ingest(**small_market())
    edit_suite(desk, change)
    with pytest.raises(gridsettle.GridsettleError, match=r"expectations/quantities\.json"):
        desk.settle()


def test_days_run_up_to_the_clock_only_in_a_live_market(desk):
    desk.ingest(**small_market())
    assert gridsettle.status(desk.root, as_of="2021-07-08").height == 1
    desk.set("# expect_daily = false", "expect_daily = true")
    days = gridsettle.status(desk.root, as_of="2021-07-08")
    assert [len(blockers) for blockers in days["blockers"].to_list()] == [0, 1, 1, 0]


def test_an_account_that_withdrew_yesterday_is_not_taken_as_nothing_today(desk):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.ingest(withdrawals=every_period([MONDAY], account="GEN", weq_mwh="0.1"))
    desk.settle()
    assert desk.settle(day=TUESDAY).problems == (
        "Account GEN withdrew the day before, but has no withdrawals.",
    )


def test_days_outside_the_first_and_last_are_left_alone(desk):
    desk.ingest(
        **small_market(TUESDAY)
        | {"market_prices": every_period([MONDAY, TUESDAY, WEDNESDAY], usep=100)}
    )
    assert gridsettle.status(desk.root).height == 3
    desk.set("# first_trading_day = 2021-07-01", f"first_trading_day = {TUESDAY}")
    desk.set("# last_trading_day = 2021-07-31", f"last_trading_day = {TUESDAY}")
    desk.advance("2021-08-31")
    assert desk.sql("select trading_date::text, stage from trading_days") == [(TUESDAY, "final")]

"""SEM-09-100a, Appendix A, worked out step by step on the market in support.sem."""

import shutil
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.incidents import notices
from gridsettle.schedule import due_days
from gridsettle.settlement import statements
from support.files import read_rows
from support.markets import row
from support.sem import amounts, fail, metering, restore, schedule, settle

FIRST, FAILED, NEXT = "2010-06-01", "2010-06-02", "2010-06-03"


def administered(desk, option=2):
    desk.ingest(**schedule(FIRST, NEXT), **metering(FIRST, FAILED, NEXT))
    desk.approve(fail(desk, FAILED, FIRST, option).incident)


def of_period(desk, table, columns, period=5):
    return desk.sql(
        f"select {columns} from {table} where trading_date = '{FAILED}' and period = {period} order by all"
    )


def test_a_normal_day_settles_on_its_ep2_run_and_resettlement_pays_the_difference(desk):
    desk.ingest(**schedule(FIRST), **metering(FIRST))
    settle(desk, FIRST)
    # At 15: 50 × 0.98, 20 and 10 MWh are paid, and 80 × 1.05 is charged.
    assert amounts(desk, FIRST, 5) == {
        "GEN": "735.00",
        "PEAKER": "300.00",
        "TRADER": "150.00",
        "SUP": "-1260.00",
    }
    assert desk.sql(
        "select sum(amount) from charges where account = 'operator:balancing' and period = 5"
    ) == [(75,)]
    for run, mwh, change in (("m4", 82, "31.50"), ("m13", 83, "15.75")):
        desk.ingest(metered_quantities=[row(5, FIRST, unit="SUPPLY", metered_mwh=mwh)])
        page = (settle(desk, FIRST, run) / "SUP.html").read_text()
        assert f"Difference payable by you<strong>EUR {change}</strong>" in page
    assert (
        gridsettle.explain(desk.root, "GEN", FIRST, 5, "ENP")["working"]
        == "cents((50.00 × 0.98 × 15.00))"
    )


def test_option_2_follows_a9_to_a15(desk):
    administered(desk)
    assert of_period(desk, "system_prices", "run_type, smp") == [("EA", 16), ("EP2", 15)]
    assert of_period(desk, "market_schedules", "run_type, unit, msq_mw") == [
        ("EA", "BASE", 101),  # A.9
        ("EA", "LINK", 0),  # A.10
        ("EA", "PEAK", 41),
        ("EP2", "BASE", 100),  # A.12
        ("EP2", "LINK", 0),  # A.13
        ("EP2", "PEAK", 40),
    ]
    assert of_period(desk, "nominations", "unit, miun_mw") == [("LINK", 0)]  # A.11
    # A.14 is 48 and 15 MWh in half an hour. A.15 is the MSQ, and −7 + 12.
    assert of_period(desk, "dispatch_quantities", "unit, dq_mw") == [
        ("BASE", 96),
        ("LINK", 0),
        ("PEAK", 30),
        ("REST", 5),
    ]
    assert "prices are administered" in (settle(desk, FAILED) / "GEN.html").read_text()
    assert amounts(desk, FAILED, 5) == {"GEN": "735.00", "PEAKER": "300.00", "SUP": "-1260.00"}
    assert gridsettle.status(desk.root)["price_status"][1] == "administered"
    desk.commit(notices.write_notices(desk.workspace))
    notice = (desk.root / f"notices/{FAILED}/msp-failure-INC-1.html").read_text()
    assert "Tuesday 1 Jun 2010" in notice
    assert "MSP down" in notice


def test_option_1_keeps_the_interconnector(desk):
    administered(desk, 1)
    assert of_period(desk, "nominations", "unit, miun_mw") == [("LINK", 21)]
    assert ("LINK", 20) in of_period(desk, "dispatch_quantities", "unit, dq_mw")


def test_option_3_is_the_merit_order_against_the_days_own_load(desk):
    load = [
        row(p, FAILED, run_type="EA", system_load_mw=110 if p == 5 else 150) for p in range(1, 49)
    ]
    desk.ingest(**metering(FAILED), system_prices=load)
    opened = fail(desk, FAILED, None, 3)
    assert opened.warnings == ("These units made no offer, and are scheduled at zero: LINK",)
    desk.approve(opened.incident)
    assert [of_period(desk, "system_prices", "distinct smp", p) for p in (5, 6)] == [
        [(38,)],
        [(90,)],
    ]
    assert of_period(desk, "market_schedules", "distinct unit, msq_mw", 6) == [
        ("BASE", 130),
        ("LINK", 0),
        ("PEAK", 20),
    ]


@pytest.mark.parametrize(
    ("previous", "day", "sources"),
    [
        # Periods 39 and 40 are 01:00 to 02:00. March has no such hour, and October has it twice.
        ("2010-03-26", "2010-03-27", [37, 38, 41, 42, 43, 44]),
        ("2010-03-27", "2010-03-28", [37, 38, 38, 38, 39, 40]),
        ("2010-10-29", "2010-10-30", [37, 38, 39, 40, 39, 40]),
        ("2010-10-30", "2010-10-31", [37, 38, 39, 40, 43, 44]),
    ],
)
def test_days_of_different_length_are_matched_by_the_clock(desk, previous, day, sources):
    desk.ingest(**schedule(previous), **metering(day))
    desk.approve(fail(desk, day, previous).incident)
    copied = desk.sql(
        f"select smp from system_prices where trading_date = '{day}' and run_type = 'EP2' order by period"
    )
    assert [smp - int(previous[-2:]) * 10 for (smp,) in copied[36:42]] == sources
    lines = read_rows(settle(desk, day) / "SUP.csv")
    assert len(lines) == len(copied) == {"27": 46, "30": 50}.get(day[-2:], 48)


def test_a_unit_that_did_not_exist_gets_zero_and_is_named(desk):
    desk.ingest(
        **schedule(FIRST),
        units=[{"unit": "NEW", "account": "GEN", "kind": "generator", "valid_from": FAILED}],
    )
    opened = fail(desk, FAILED, FIRST)
    assert "did not exist on 1 Jun 2010, and are scheduled at zero: NEW" in opened.warnings[0]
    desk.approve(opened.incident)
    assert ("NEW", 0) in of_period(desk, "market_schedules", "unit, msq_mw")
    assert ("BASE", None) in of_period(desk, "dispatch_quantities", "unit, dq_mw")


@pytest.mark.long
def test_restored_prices_wait_for_approval_and_then_change_nothing_but_prices(desk):
    administered(desk)
    settle(desk, FAILED)
    with pytest.raises(RefusalError, match="have not all been ingested"):
        restore(desk, FAILED)
    desk.ingest(
        **schedule(FAILED), metered_quantities=[row(5, FAILED, unit="SUPPLY", metered_mwh=1)]
    )
    assert of_period(desk, "system_prices", "smp") == [(15,), (16,)]
    stale = restore(desk, FAILED).incident
    desk.ingest(system_prices=[row(6, FAILED, run_type="EP2", smp=77)])
    with pytest.raises(RefusalError, match="inputs have changed"):
        desk.approve(stale)
    desk.reject(stale)
    desk.approve(restore(desk, FAILED).incident)
    assert len(due_days.due(desk.workspace, "repriced", desk.workspace.calendar.clock())) == 1
    folder = settle(desk, FAILED, "repriced")
    assert amounts(desk, FAILED, 5) == {
        "GEN": "1225.00",
        "PEAKER": "500.00",
        "TRADER": "250.00",
        "SUP": "-2100.00",
    }
    assert read_rows(folder / "SUP.csv")[4]["change"] == "-840.00"
    assert desk.sql("from dispatch_quantities") == []
    assert gridsettle.status(desk.root).select("price_status", "stage").row(1) == (
        "final",
        "repriced",
    )

    # A checked run that is corrected later goes the same way, and leaves the first repricing alone.
    desk.ingest(system_prices=[row(5, FAILED, run_type="EP2", smp=26)])
    desk.approve(restore(desk, FAILED).incident)
    settle(desk, FAILED, "repriced")
    assert [
        read_rows(folder.with_name(name) / "SUP.csv")[4]["change"]
        for name in ("repriced", "repriced-2")
    ] == ["-840.00", "-84.00"]
    clock = desk.workspace.calendar.clock()
    assert due_days.due(desk.workspace, "repriced-statements", clock) == []
    shutil.rmtree(folder.with_name("repriced-2"))
    assert len(due_days.due(desk.workspace, "repriced-statements", clock)) == 1
    desk.step(statements.write_statements, FAILED, "repriced")
    settle(desk, FAILED, "m4")
    assert Decimal(amounts(desk, FAILED, 5)["SUP"]) == Decimal("-27.30")
    gridsettle.verify(desk.root)


def test_a_repricing_keeps_the_rules_of_the_run_before(desk):
    administered(desk)
    settle(desk, FAILED)
    (desk.root / "rules/fee.sql").write_text(
        "-- rule: FEE, a late fee\n-- kind: charge\n-- source: ours\n-- against: operator:fee\n"
        "-- formula: FEE = -1\nselect trading_date, period, 'SUP' as account, cents(-1) as amount from periods"
    )
    desk.ingest(**schedule(FAILED))
    desk.approve(restore(desk, FAILED).incident)
    for run, amount in (("repriced", "-2100.00"), ("m4", "-2101.00")):
        settle(desk, FAILED, run)
        query = f"select sum(amount)::text from charges where trading_date = '{FAILED}' and period = 5 and account = 'SUP'"
        assert desk.sql(query) == [(amount,)]


def test_a_day_that_had_no_prices_has_no_amounts_before(desk):
    administered(desk)
    desk.commit(notices.write_notices(desk.workspace))
    report = (desk.root / "incidents/INC-1.html").read_text()
    assert "SUP</td><td>could not be settled</td>" in report


def test_what_is_refused(desk):
    administered(desk)
    partial = {name: rows[:-2] for name, rows in schedule("2010-06-04").items()}
    desk.ingest(**partial)
    for day, previous, message in [
        ("2010-05-31", FIRST, "not earlier"),
        ("2010-06-05", "2010-06-04", "incomplete. The EP2 price is missing in period 48"),
        ("2010-06-05", FAILED, "itself administered"),
        ("2010-06-05", None, "needs --previous-day"),
        (NEXT, FIRST, "has a valid schedule"),
        (FAILED, FIRST, "already administered"),
    ]:
        with pytest.raises(RefusalError, match=message):
            fail(desk, day, previous)
    with pytest.raises(RefusalError, match="not administered"):
        restore(desk, NEXT)
    assert (
        "The suggested previous day is 3 Jun 2010" in desk.check_schedule("2010-06-04").problems[0]
    )


@pytest.mark.parametrize(
    ("table", "values", "problem"),
    [
        ("metered_quantities", {"unit": "WHO", "metered_mwh": 1}, "Unit WHO is not in units"),
        (
            "metered_quantities",
            {"unit": "SUPPLY", "metered_mwh": 80_000},
            "three times the scheduled",
        ),
        ("system_prices", {"run_type": "EP2", "smp": 99_999}, "SMP must lie within"),
    ],
)
def test_bad_data_holds_a_day(desk, table, values, problem):
    desk.ingest(**schedule(FIRST), **metering(FIRST))
    desk.ingest(**{table: [row(1, FIRST, **values)]})
    assert problem in desk.settle("initial", FIRST).problems[0]

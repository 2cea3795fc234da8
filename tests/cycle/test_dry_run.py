"""A dry run shows its own files' effect, says how it read them, and tells what they would hold.

One more MWh for RET on a final day costs it 100.00 + 1.00 + 0.50. A whole day costs it 482,328.00.
"""

import json
from datetime import date
from decimal import Decimal

import pytest

import gridsettle
from support import sem
from support.desk import Desk
from support.files import write_rows
from support.markets import MONDAY, TUESDAY, every_period, row, small_market


@pytest.fixture
def market(desk):
    """Monday is final. Tuesday lacks only its withdrawals."""
    tables = small_market(MONDAY, TUESDAY)
    desk.ingest(**tables | {"withdrawals": small_market()["withdrawals"]})
    desk.finalise()
    desk.settle()
    desk.settle("final")
    return desk


def file_of(desk, rows):
    return write_rows(desk.root.parent / "new.csv", rows)


def tried(desk, rows, **options):
    return gridsettle.ingest(desk.root, file_of(desk, rows), dry_run=True, **options)


def test_the_money_of_another_waiting_file_is_not_shown_as_this_ones(market):
    market.ingest(injections=[row(9, facility="UNIT", ieq_mwh=61_000)])
    market.ingest(withdrawals=[row(2, account="RET", weq_mwh=109)])
    money = tried(market, [row(3, account="RET", weq_mwh=100)])["money"]
    assert money.select("account", "before", "change").rows() == [
        ("RET", Decimal("-483343.00"), Decimal("-101.50"))
    ]


def test_a_correction_that_would_wait_for_an_approver_says_so(market):
    market.set("role = ", "approve_adjustments_above = 101.50\nrole = ")
    assert tried(market, [row(3, account="RET", weq_mwh=100)])["holds"].is_empty()
    found = tried(market, [row(3, account="RET", weq_mwh=101)])
    [(day, problem, is_new)] = found["holds"].rows()
    assert (str(day), is_new) == (MONDAY, True)
    assert "-203.00 for account RET, which is above approve_adjustments_above" in problem


def test_a_late_tariff_is_shown_apart_from_a_waiting_one(market):
    market.ingest(tariffs=[{"valid_from": "2021-01-01", "meuc": 3}])
    money = tried(market, [{"valid_from": "2021-01-01", "meuc": 4}])["money"]
    assert money.select("account", "change").rows() == [("RET", -99 * 48)]


def test_a_new_day_stands_beside_the_change_to_an_old_one(market, cli):
    rows = [row(3, account="RET", weq_mwh=100), *every_period([TUESDAY], account="RET", weq_mwh=99)]
    found = tried(market, rows)
    assert found["money"].row(0, named=True) == {
        "account": "RET",
        "before": -482_328,
        "change": Decimal("-101.50"),
        "newly_settled": -482_328,
        "after": Decimal("-964757.50"),
    }
    assert found["holds"].is_empty()
    said = cli("ingest", "--dry-run", file_of(market, rows), "-w", market.root).stdout
    assert "-101.50" in said
    assert "cannot be settled without these files: 6 Jul 2021" in said


@pytest.mark.parametrize(
    ("day", "account", "mwh", "why"),
    [
        (TUESDAY, "RET", 99_000, "between half and twice"),
        (TUESDAY, "RTE", 99, "Account RTE is not in accounts"),
        (MONDAY, "RTE", 99, "Account RTE is not in accounts"),
        (MONDAY, "RET", 99_000, "between half and twice"),
    ],
)
def test_a_file_that_would_hold_its_day_is_said_to(market, cli, day, account, mwh, why):
    file = file_of(market, every_period([day], account=account, weq_mwh=mwh))
    found = json.loads(cli("ingest", "--dry-run", file, "--json", "-w", market.root).stdout)
    assert found["files"][0]["held_days"] == [day]
    assert any(why in hold["problem"] for hold in found["holds"] if hold["is_new"])


def test_a_gap_that_the_file_did_not_make_is_not_blamed_on_it(market):
    found = tried(market, [row(1, TUESDAY, facility="UNIT", ieq_mwh=101)])
    assert found["files"]["held_days"].to_list() == [[]]
    assert found["holds"]["is_new"].to_list() == [False]


def test_a_new_day_in_kwh_is_doubted_before_the_rest_of_its_data_has_come(market):
    found = tried(market, every_period(["2021-07-07"], account="RET", weq_mwh=99_000))
    assert "averages 1,000 times what it did on 5 Jul 2021" in found["files"]["warnings"][0][0]


def test_a_header_alone_is_said_to_change_nothing(market, cli):
    said = cli("ingest", "--dry-run", market.root / "templates/withdrawals.csv", "-w", market.root)
    assert "a header and no rows" in said.output


def test_it_says_what_it_read_and_which_options_had_no_effect(market):
    rows = [row(3, account="RET", weq_mwh=100)]
    [file] = tried(market, rows, unit="kWh", stamp="end")["files"].to_dicts()
    assert file["read_as"] == [
        'Table withdrawals. Read "trading_date", "period", "account", "weq_mwh"; '
        "5 Jul 2021 period 3 to 5 Jul 2021 period 3; 100 MWh."
    ]
    assert "kWh was not used: weq_mwh of withdrawals is always read in MWh" in file["warnings"][0]
    assert "--stamp" in file["warnings"][1]
    assert "not used" not in str(tried(market, rows, unit="MWh")["files"].to_dicts())


def test_bad_lines_that_are_not_listed_are_counted(market, cli):
    file = file_of(market, every_period([MONDAY], account="RET", weq_mwh="much"))
    said = cli("ingest", "--dry-run", file, "-w", market.root, status=1).stderr
    assert (said.count("is not a number"), "and 23 more" in said) == (25, True)


def test_in_the_sem_too_a_file_shows_only_its_own_money(tmp_path):
    desk, day = Desk(tmp_path, market="sem"), "2010-10-04"
    desk.ingest(units=sem.UNITS, **sem.schedule(day), **sem.metering(day))
    desk.check_schedule(day)
    for run in ("initial", "m4", "m13"):
        assert desk.settle(run, day).result == "done"
    desk.ingest(metered_quantities=[row(2, day, unit="SUPPLY", metered_mwh=90)])
    found = tried(desk, [row(1, day, unit="SUPPLY", metered_mwh=81)])
    # One MWh, with a loss factor of 1.05, at 41.00.
    assert found["money"].select("account", "change").rows() == [("SUP", Decimal("-43.05"))]
    assert found["files"]["days"].to_list() == [[date(2010, 10, 4)]]

"""Files in the shapes that portals, spreadsheets and case libraries give. Each README has the right result."""

import csv
import io
import json
import re
import shlex
from decimal import Decimal

import pytest

from support.files import CASES, read_rows

FILES = CASES / "files"
ONE_TO_FOUR = {1: "0.1", 2: "0.2", 3: "0.3", 4: "0.4"}

# The figures of each column, by period.
READ = {
    "column_flag_unknown_name": {"kwh": {1: "0.35"}},
    "demand_over_usage": {"kwh": {1: 1, 2: 2}},
    "direction_column": {"kwh": {25: "0.2", 26: "0.3"}, "export_kwh": {25: "1.1", 26: "1.2"}},
    "end_column_ignored": {"kwh": dict.fromkeys(ONE_TO_FOUR)},
    "epoch_column": {"kwh": ONE_TO_FOUR},
    "export_column_choice": {"kwh": {25: "0.1", 26: "0.2"}, "export_kwh": {25: 1, 26: "1.5"}},
    "mep_node_column": {"mep": {1: "101.50", 2: "99.25"}},
    "nem12": {"kwh": dict.fromkeys(range(1, 49), "0.5")},
    "null_row_off_grid": {"kwh": {1: "0.2", 2: "0.3", 3: "0.4"}},
    "period_holds_timestamp": {"kwh": {1: "0.4", 2: "0.5"}},
    "range_with_dates": {"kwh": {1: "0.3"}},
    "rt_ancillary": {"mfp": {1: 14, 2: 15}},
    "short_rows": {"kwh": {1: "0.3", 2: "0.7"}},
    "skip_day_meter": {"kwh": {1: 3, 2: 4}},
    "spaced_unit": {"kwh": {1: "1.5", 2: "2.5"}},
    "total_row": {"kwh": {1: "0.4", 2: "0.5"}},
    "two_import_registers": {"kwh": {1: 1, 2: "0.5"}},
    "units_in_cells": {"kwh": {1: "1.5", 2: "2.5"}},
    "units_row": {"weq_mwh": {1: "967.182", 2: "1323.717"}},
    "wrong_time_column": {"kwh": {1: 1, 2: 2, 3: 3}},
}
DAYS = {"skip_day_meter": "2024-03-14", "units_row": "2021-07-12"}
NOTED = {
    "end_column_ignored": "4 half-hours have no reading",
    "export_column_choice": 'and not "Generation (kWh)"',
    "null_row_off_grid": "Left out 1 row with no reading",
    "total_row": "Left out the total at line 4, which agrees.",
    "wrong_time_column": 'and not from "Upload Time"',
}
REFUSED = {
    "account_column_lost": "looks like withdrawals, but the header has no column account",
    "generation_as_use": "exports only",
    "green_button_xml": "this is Green Button XML",
    "mg_as_meter": 'this is EMC\'s "MG" file. The ones that can be read are',
    "mp_code_ignored": "line 19: this changes the case by code",
    "multiplier_ignored": "--column multiplier=Multiplier",
    "prices_disagree": "13 Mar 2024 period 28",
    "register_total": "--readings register or --readings interval",
    "same_name_columns": "--column 2 or --column 5",
}
# The kWh of use and of exports, with any flags that the case's refusal names.
TOTALS = {
    "delivered_left_out": ("", "14.4", "2"),
    "direction_words": ("--export-word Jual", "14.4", "4.8"),
    "idle_register": ("--readings register", "0", "0.39"),
    "money_as_export": ("", "12", "0"),
    "nem12_other_channel": ("", "24", "0"),
    "nem12_padded_length": ("", "14.4", "0"),
    "signed_net_use": ("--negative-is-export", "12", "3.2"),
    "unknown_headings_no_hint": (
        "--column date=Tarikh --column time=Masa --column 'reading=Penggunaan (kWj)' --unit kWh",
        "12",
        "0",
    ),
}
BILLED = {
    "null_flag_zero": ({"total": "4.00", "unread": 2}, "periods 3-4"),
    "rt_forecast_rows": ({"total": "20.00"}, "2 rows whose prices are only forecast"),
    "wep_and_usep_mixed": ({"total": "48.48"}, "they have USEP only"),
    "wep_only": ({"total": "48.48", "usep": "48.00", "rounding": "0.48"}, ""),
    "zone_in_header": ({"total": "90.00"}, ""),
}
# The price, the cost, and each generator's MW.
CLEARED = {
    "mp_block_comment": (20, 2000, [100, 0]),
    "mp_coarse_tranches": (22, 2100, [60, 60]),
    "mp_dispatchable_load_only": (20, -38400, [80, -80]),
    "mp_matrix_twice": (30, 3000, [0, 100]),
    "mp_tap_ratio": (70, 2500, [90, 10]),
}


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Run the commands in a case's README, with any more flags. Gives each one's result."""

    def commands(case, *flags, status=0, without=""):
        monkeypatch.chdir(FILES / case)
        typed = re.search("`(.*?)`", (FILES / case / "README.md").read_text())[1]
        lines = typed.replace("OUT", tmp_path.as_posix()).replace(without, "").split("; ")
        return [cli(*shlex.split(line)[1:], *flags, status=status) for line in lines]

    return commands


def figures(result, column):
    rows = csv.DictReader(io.StringIO(result.stdout))
    return {int(row["period"]): Decimal(row[column]) if row[column] else None for row in rows}


def test_every_case_is_tested():
    assert {*READ, *REFUSED, *TOTALS, *BILLED, *CLEARED} == {path.name for path in FILES.iterdir()}


@pytest.mark.parametrize("case", READ)
def test_a_file_is_read_rightly(run, case):
    [result] = run(case)
    for column, wanted in READ[case].items():
        assert figures(result, column) == {p: own and Decimal(own) for p, own in wanted.items()}
    assert {line[:10] for line in result.stdout.splitlines()[1:]} == {DAYS.get(case, "2024-03-13")}
    assert NOTED.get(case, "") in result.stderr


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_is_refused_truthfully(run, case):
    for result in run(case, status=1):
        assert REFUSED[case] in result.stderr


@pytest.mark.parametrize("case", TOTALS)
def test_a_file_gives_its_totals_unaided_or_with_the_flags_that_its_refusal_names(run, case):
    flags, *wanted = TOTALS[case]
    if flags:
        assert flags in " ".join(run(case, status=1)[0].stderr.split())
    rows = list(csv.DictReader(io.StringIO(run(case, *shlex.split(flags))[0].stdout)))
    found = [sum(Decimal(row.get(name) or 0) for row in rows) for name in ("kwh", "export_kwh")]
    assert found == list(map(Decimal, wanted))


@pytest.mark.parametrize("case", BILLED)
def test_a_bill_is_right(run, case):
    found, (wanted, warning) = json.loads(run(case, "--json")[0].stdout), BILLED[case]
    assert {name: found[name] for name in wanted} == wanted
    assert warning in " ".join(found["warnings"])


@pytest.mark.parametrize("case", CLEARED)
def test_a_matpower_case_is_cleared_rightly(run, tmp_path, case):
    run(case)
    price, cost, mw = CLEARED[case]
    assert Decimal(read_rows(tmp_path / "market_prices.csv")[0]["usep"]) == price
    assert Decimal(read_rows(tmp_path / "solves.csv")[0]["cost_per_hour"]) == cost
    schedules = [float(row["energy_mw"]) for row in read_rows(tmp_path / "schedules.csv")]
    assert schedules == pytest.approx(mw, abs=0.01)


def test_the_flag_that_a_refusal_names_settles_it(run):
    [result] = run("same_name_columns", "--column", "5", without="--column Usage")
    assert figures(result, "kwh") == {1: Decimal("0.3"), 2: Decimal("0.7")}
    [result] = run("multiplier_ignored", "--column", "multiplier=Multiplier")
    assert figures(result, "kwh") == {1: 40, 2: 20}
    [result] = run("multiplier_ignored", "--column", "unused=Multiplier")
    assert figures(result, "kwh") == {1: Decimal("0.5"), 2: Decimal("0.25")}
    for readings, total in (("register", "9.40"), ("interval", "331.20")):
        [result] = run("register_total", "--readings", readings, "--json")
        assert json.loads(result.stdout)["total"] == total


def test_taps_are_ignored_with_a_note_unless_they_are_asked_for(run):
    # Two equal lines share the flow, so 80 MW cross before L1 binds: 80 × 20 + 20 × 70.
    found = json.loads(run("mp_tap_ratio", "--json", without="--line-model matpower")[0].stdout)
    assert found["cost_per_hour"] == "3000.00"
    assert "Ignored the tap ratio of 1 branch" in found["warnings"][0]


def test_one_line_says_what_was_understood(run):
    assert run("short_rows")[0].stderr == (
        'meter.csv: 2 rows of meter_reads. Read use from "USAGE (kWh)", time from "DATE" and "START TIME" '
        'to "END TIME", direction from "TYPE"; not used: "COST", "NOTES"; kWh every 15 minutes; '
        "zone Asia/Singapore; 13 Mar 2024 period 1 to 13 Mar 2024 period 2; 1 kWh.\n"
    )

"""Worked cases and published optima, through the command."""

import json
import re
from decimal import Decimal

import highspy
import pytest

import gridsettle
from support.files import CASES, DATA, needs_real_data, read_rows, write_tables
from support.networks import at, line, market, unit

TINY = """function mpc = tiny
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 90 0 10 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [
  1 0 0 0 0 1 100 1 200 0;   % cheap, behind the line
  2 0 0 0 0 1 100 1 60 20;
];
mpc.branch = [1, 2, 0, 0.1, 0, 70, 0, 0, 0, 0, 1];
mpc.gencost = [
  2 0 0 2 10 5 0 0 0 0;
  1 0 0 3 0 0 25 750 100 3750;
];
"""


@pytest.mark.parametrize("case", sorted((CASES / "clearing").iterdir()), ids=lambda path: path.name)
def test_a_worked_case_matches(case, cli, tmp_path):
    flags = re.search("Run with `(.*)`", (case / "README.md").read_text())
    cli("clear", case / "when", "--out", tmp_path, *(flags[1].split() if flags else []))
    for expected in (case / "then").iterdir():
        rows = read_rows(expected)
        found = [
            {name: row[name] for name in rows[0]} for row in read_rows(tmp_path / expected.name)
        ]
        assert [row for row in rows if row not in found] == []


@needs_real_data
@pytest.mark.parametrize(
    "name",
    ["5_pjm", "14_ieee", "118_ieee", "300_ieee", "500_goc", "588_sdet", "1354_pegase", "1888_rte"],
)
def test_a_pglib_network_costs_what_its_baseline_says(name):
    baseline = re.search(
        rf"case{name} \| \d+ \| \d+ \| (\S+)", (DATA / "pglib/BASELINE.md").read_text()
    )
    results = gridsettle.clear(DATA / f"pglib/pglib_opf_case{name}.m", losses=False)
    assert float(results["solves"]["cost_per_hour"][0]) == pytest.approx(
        float(baseline[1]), rel=1e-4
    )


@needs_real_data
def test_published_prices_and_costs_are_met_to_the_cent():
    five = gridsettle.clear(DATA / "pglib/pglib_opf_case5_pjm.m", losses=False)["bus_prices"]
    assert list(map(str, five["price"])) == ["16.98", "26.38", "30.00", "39.94", "10.00"]
    rts = gridsettle.clear(DATA / "rts-gmlc/RTS_GMLC.m", losses=False)["solves"]
    assert rts["cost_per_hour"][0] == Decimal("225806.07")


def test_a_matpower_case_counts_shunts_must_run_and_piecewise_costs(tmp_path):
    (case := tmp_path / "tiny.m").write_text(TINY)
    results = gridsettle.clear(case)
    # 70 MW at 10 with 5 fixed; then 25 MW at 30 and 5 MW at 40.
    assert results["solves"]["cost_per_hour"][0] == 705 + 750 + 200
    assert results["bus_prices"]["price"].to_list() == [10, 40]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 200 0;", "1 x 0;", "line 5"),
        ("[1, 2,", "[1, 7,", 'Line "L1" has to_bus "7"'),
        ("100 3750", "100 800", "marginal cost that falls"),
        ("mpc.baseMVA = 100;", "", "no mpc.baseMVA"),
        ("mpc.gencost", "mpc.bus(:, 3) = 0;\nmpc.gencost", "changes the case by code"),
    ],
)
def test_a_bad_matpower_case_is_refused(old, new, message, cli, tmp_path):
    (case := tmp_path / "tiny.m").write_text(TINY.replace(old, new))
    assert message in cli("clear", case, "--out", tmp_path / "out", status=1).stderr


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        (
            "units",
            unit("H", "NOWHERE", "A", facility="G", proportion=1),
            'Unit "H" has bus "NOWHERE"',
        ),
        ("lines", line("A", "NOWHERE"), 'Line "A-NOWHERE" has to_bus "NOWHERE"'),
        ("lines", line("B", "A", x=0), 'Line "B-A" has no impedance'),
        ("energy_offers", at(facility="G", price=1, quantity_mw=-5), 'of facility "G" is negative'),
        ("energy_offers", at(facility="Z", price=1, quantity_mw=5), 'facility "Z" in period 1'),
        (
            "energy_offers",
            at(2, facility="G", price=1, quantity_mw=5),
            "no load at any bus in service in period 2",
        ),
        ("loads", at(bus="A", load_mw=None), 'load at bus "A" is missing'),
        ("outages", at(kind="line", name="B-C"), 'outages names line "B-C"'),
        (
            "facilities",
            {"facility": "F", "account": "GEN", "kind": "GSF"},
            '"F" has no row in units',
        ),
    ],
)
def test_bad_input_is_refused_by_name(table, row, message, cli, tmp_path):
    tables = market([line("A", "B")], [unit("G", "A")], {"B": 10}, [("G", 20, 100)])
    tables[table].append(row)
    write_tables(tmp_path, tables)
    assert message in cli("clear", tmp_path, "--out", tmp_path / "out", status=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_periods_programme_can_be_written_out_and_solved_elsewhere(cli, tmp_path):
    done = cli(
        "clear", CASES / "clearing/loop_flow/when", "--out", tmp_path, "--write-lp", "1", "--json"
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(json.loads(done.stdout)["lp_files"][0])
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(60 * 25 + 120 * 65)

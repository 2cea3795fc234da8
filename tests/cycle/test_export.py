import csv
import json
from collections import Counter
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pytest

import gridsettle
from support.markets import MONDAY, TUESDAY, row, small_market
from support.money import example, pay

pytestmark = pytest.mark.long

STATED = """
select run_type, trading_date::text, account, sum(amount) from {charges} group by all
"""


def tables_in(folder, kind):
    """Each table's rows, in any order."""
    if kind == "duckdb":
        with duckdb.connect(folder / "export.duckdb", read_only=True) as database:
            names = [name for (name,) in database.sql("show tables").fetchall()]
            return {name: Counter(database.sql(f"from {name}").fetchall()) for name in names}
    reader = "read_csv('{}/*.csv', all_varchar = true)" if kind == "csv" else "'{}/*.parquet'"
    return {
        path.name: Counter(duckdb.sql(f"from {reader.format(path)}").fetchall())
        for path in folder.iterdir()
        if path.is_dir()
    }


def test_duckdb_and_pandas_find_the_statements_sums_in_every_run(desk, tmp_path, cli):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.advance("2021-07-14")
    desk.ingest(withdrawals=[row(1, account="RET", weq_mwh=97)])
    desk.advance("2021-07-22")
    out = tmp_path / "out"
    assert cli("export", "--out", out, "-w", desk.root).exit_code == 0
    stated = Counter()
    for path in desk.root.glob("statements/*/*/*.csv"):
        for line in csv.DictReader(path.read_text().splitlines()):
            if path.stem.partition(".")[0] == line.get("account") and "charge" in line:
                stated[path.parent.name, line["trading_date"], line["account"]] += Decimal(
                    line["amount"]
                )
    assert stated["preliminary", MONDAY, "RET"] != stated["final", MONDAY, "RET"]
    sums = duckdb.sql(STATED.format(charges=f"'{out}/charges/*.parquet'")).fetchall()
    assert {each[:3]: each[3] for each in sums if not each[2].startswith("operator:")} == stated
    frame = pd.read_parquet(out / "charges").query("account == 'RET' and run_type == 'final'")
    assert frame["amount"].sum() == stated["final", MONDAY, "RET"] + stated["final", TUESDAY, "RET"]
    manifest = json.loads((out / "manifest.json").read_text())
    assert cli("verify", "--anchor", manifest["hash"], "-w", desk.root).exit_code == 0
    assert len(manifest["runs"]) == 4


@pytest.mark.parametrize("market", ["nems", "sem"])
def test_an_export_since_the_last_adds_up_to_a_whole_one(tmp_path, market):
    desk, kinds = example(tmp_path, market), ("parquet", "csv", "duckdb")
    since = {kind: gridsettle.export(desk.root, tmp_path / kind, format=kind) for kind in kinds}
    if market == "nems":
        desk.ingest(withdrawals=[row(1, account="RA", weq_mwh=5, wcq_mwh=0)])
    pay(desk, ("=1+1", "2021-07-26", "A", 600), then="2021-07-28")
    for kind in kinds:
        with pytest.raises(gridsettle.GridsettleError, match=f"give --since {since[kind]}"):
            gridsettle.export(desk.root, tmp_path / kind, format=kind)
        before = tables_in(tmp_path / kind, kind)
        gridsettle.export(desk.root, tmp_path / kind, format=kind, since=since[kind])
        gridsettle.export(desk.root, tmp_path / f"whole-{kind}", format=kind)
        whole = tables_in(tmp_path / f"whole-{kind}", kind)
        assert before != tables_in(tmp_path / kind, kind) == whole
        assert whole["payouts"]
        assert bool(whole["adjustments"]) == (market == "nems")
    assert "'=1+1" in "".join(path.read_text() for path in tmp_path.glob("csv/*/*.csv"))


def test_an_empty_market_exports_and_a_folder_of_other_files_is_left_alone(desk, tmp_path):
    gridsettle.export(desk.root, tmp_path / "out")
    assert pd.read_parquet(tmp_path / "out/charges").empty
    with pytest.raises(gridsettle.GridsettleError, match="not empty"):
        gridsettle.export(desk.root, desk.root)
    with pytest.raises(gridsettle.GridsettleError, match="no entry 99"):
        gridsettle.export(desk.root, tmp_path / "other", since=99)


@pytest.mark.parametrize("market", ["nems", "sem"])
def test_a_table_has_the_same_columns_and_types_with_no_rows(tmp_path, market):
    desk, out = example(tmp_path, market), tmp_path / "out"
    pay(desk, ("R1", "2021-07-26", "A", 600), then="2021-07-28")
    since = gridsettle.export(desk.root, out)
    desk.ingest(participants=[{"participant": "A", "email": "a@example.org"}])
    gridsettle.export(desk.root, out, since=since)
    for folder in (path for path in out.iterdir() if path.is_dir()):
        full, empty = map(pl.read_parquet, sorted(folder.iterdir()))
        assert (empty.height, empty.schema) == (0, full.schema), folder.name


@pytest.mark.parametrize("kind", ["parquet", "duckdb"])
def test_an_export_that_stopped_before_its_manifest_is_not_counted_twice(desk, tmp_path, kind):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    since = gridsettle.export(desk.root, out := tmp_path / "out", format=kind)
    manifest = (out / "manifest.json").read_bytes()
    desk.advance("2021-07-13")
    gridsettle.export(desk.root, out, format=kind, since=since)
    (out / "manifest.json").write_bytes(manifest)
    desk.advance("2021-07-14")
    gridsettle.export(desk.root, out, format=kind, since=since)
    gridsettle.export(desk.root, tmp_path / "whole", format=kind)
    assert tables_in(out, kind) == tables_in(tmp_path / "whole", kind)
    assert tables_in(out, kind)["runs"].total() == 2


def test_nothing_is_added_to_an_export_that_has_lost_a_file(desk, tmp_path):
    desk.ingest(**small_market())
    since = gridsettle.export(desk.root, out := tmp_path / "out", format="duckdb")
    (out / "export.duckdb").unlink()
    desk.advance("2021-07-13")
    with pytest.raises(gridsettle.GridsettleError, match=r"has lost export\.duckdb"):
        gridsettle.export(desk.root, out, format="duckdb", since=since)


def test_an_export_can_go_in_the_present_folder_but_not_in_the_inbox(desk, tmp_path, monkeypatch):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    gridsettle.export(desk.root, ".")
    assert (here / "manifest.json").is_file()
    with pytest.raises(gridsettle.GridsettleError, match="in the workspace's inbox"):
        gridsettle.export(desk.root, desk.root / "inbox/out", format="csv")

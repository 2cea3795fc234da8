"""Our rupees against those that WRPC settled. The zips are read here without gridsettle."""

import csv
import io
import os
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest

import gridsettle

DATA = Path(os.environ.get("INDIA_DATA", Path(__file__).parents[4] / "shared/data/india"))
WEEKS = sorted(DATA.glob("week-*.zip"))


def published(path):
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.endswith("_DSM-2024_Data.csv")):
            for row in csv.DictReader(io.StringIO(archive.read(name).decode())):
                amount = Decimal(row["DSM Receivable (Rs.)"]) - Decimal(row["DSM Payable (Rs.)"])
                yield (row["Date"], int(row["Block"]), row["Constituents"]), amount


@pytest.mark.skipif(not WEEKS, reason="INDIA_DATA has no entities.csv and week-*.zip from WRPC")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_at_least_97_percent_of_blocks_that_are_not_zero_agree_to_the_paisa(tmp_path):
    gridsettle.init(root := tmp_path / "workspace", market="india-deviation")
    gridsettle.ingest(root, [DATA / "entities.csv", *WEEKS])
    gridsettle.run(root)
    gridsettle.stop(root)
    query = "select trading_date::text, period, account, amount from charges where amount <> 0"
    rows = gridsettle.query(root, f"{query} and account <> 'operator:pool'").rows()
    ours = {tuple(row[:3]): row[3] for row in rows}
    theirs = {block: amount for week in WEEKS for block, amount in published(week) if amount}
    equal, either = len(ours.items() & theirs.items()), len(ours.keys() | theirs.keys())
    print(f"{equal:,} agree: {equal / len(theirs):.2%} of theirs, {equal / either:.2%} of either's")
    assert equal / either >= 0.97

    listed = [gridsettle.reconcile(root, week).fill_null(0) for week in WEEKS]
    assert sum((rows["theirs"] != rows["ours"]).sum() for rows in listed) == either - equal

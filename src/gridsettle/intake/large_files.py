"""Storing what a streamed file changes, and finding a stored layer in it again."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from gridsettle.intake.likely_mistakes import NO_LEAPS, TIMES, leaps
from gridsettle.ledger.layers import Version
from gridsettle.readers.large.day_files import copy_rows
from gridsettle.readers.large.streaming import Streamed
from gridsettle.readers.meters.quality import FILLED
from gridsettle.validation.bulk import Bulk, columns_of, literal, reading, scan
from gridsettle.validation.table import LINE
from gridsettle.workspace.full import Workspace


def _alike(columns: list[str]) -> str:
    return " and ".join(f"new.{name} is not distinct from old.{name}" for name in columns)


def changes_in(current: Bulk, path: Path) -> Path:
    """The rows that are new or differ, in the file's order, so that a repair gets the same bytes.

    Filled gaps follow the rule of `taking_in.real_or_new`, which is for files small enough to load.
    """
    columns, changed = columns_of(path), path.with_suffix(".changed")
    cleared = ["quality"] * (
        "quality" not in columns and any("quality" in columns_of(file) for file in current.files)
    )
    blank = ", null::varchar as quality" * len(cleared)
    new = f"select *, file_row_number as row{blank} from {scan(path)}"
    if "quality" in columns:
        filled = f"quality is not distinct from {literal(FILLED)}"
        real = (
            f"select period, meter from ({current.query}) where kwh is not null and not ({filled})"
        )
        displacing = (
            f"from ({real}) semi join (from {scan(path)} where {filled}) using (period, meter)"
        )
        new += f" anti join ({displacing}) using (period, meter)"
    same = _alike([name for name in (*columns, *cleared) if name != LINE])
    wanted = np.zeros(pl.scan_parquet(path, glob=False).select(pl.len()).collect().item(), bool)
    with reading(path, *current.files) as database:
        found = f"select row from ({new}) as new anti join ({current.query}) as old on {same}"
        for numbers in database.sql(found).to_arrow_reader():
            wanted[numbers["row"].to_numpy()] = True
    copy_rows(path, changed, wanted, cleared)
    return changed


@dataclass(frozen=True)
class Change:
    """One day's layer. Of its `rows`, some are `added` and the rest replace others."""

    layer: Version
    rows: int
    added: int
    leaps: pl.DataFrame


def _replacing(current: Bulk, path: Path) -> tuple[int, pl.DataFrame]:
    """How many rows replace others, and a sample of those that moved most, to look for slips in."""
    table, key = current.table, ", ".join(current.table.key)
    value = next(column.name for column in table.values if column.dtype.is_decimal())
    both = f"from {scan(path)} as new join ({current.query}) as old using ({key})"
    new, old = f"abs(new.{value})", f"abs(old.{value})"
    far = f"least({new}, {old}) > 0 and greatest({new}, {old}) >= {TIMES} * least({new}, {old})"
    with reading(path, *current.files) as database:
        [(replacing,)] = database.execute(f"select count(*) {both}").fetchall()
        rows = database.sql(f"select new.* {both} where {far} limit 10000").pl()
    return replacing, leaps(table, current.named_by(rows), rows) if rows.height else NO_LEAPS


def store_changes(workspace: Workspace, streamed: Streamed) -> dict[date, Change]:
    tables, table, changed = workspace.tables, streamed.table, {}
    for day, path in streamed.days.items():
        replacing, leapt = 0, NO_LEAPS
        if earlier := tables.current([table.name], [day]):
            path = changes_in(current := tables.in_bulk(table.name, earlier), path)
            replacing, leapt = _replacing(current, path)
        if rows := pl.scan_parquet(path, glob=False).select(pl.len()).collect().item():
            layer = Version(
                name=table.name, trading_date=day, digest=workspace.store.adopt_table(path)
            )
            changed[day] = Change(layer, rows, rows - replacing, leapt)
    return changed


def is_within(layer: Path, original: Path) -> bool:
    same = _alike(columns_of(original))
    with reading(layer, original) as database:
        strays = f"from {scan(layer)} as new anti join {scan(original)} as old on {same} limit 1"
        return not database.execute(strays).fetchall()

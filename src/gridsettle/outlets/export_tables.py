"""The tables of an export, each with the rows that were published after some entry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from gridsettle.errors import DamagedFileError
from gridsettle.ledger.layers import Version
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.settlement.account_sums import every_run, holders_by_run
from gridsettle.validation.bulk import columns_of
from gridsettle.validation.table import Table
from gridsettle.workspace.full import Workspace


@dataclass(frozen=True)
class Source:
    """A table's `rows`, and more of them in stored files. `layers` has further columns for each file.

    The files are `mixed` if some may lack a column that a later release added.
    """

    name: str
    rows: pl.DataFrame
    layers: pl.DataFrame = field(default_factory=pl.DataFrame)
    is_mixed: bool = False

    @property
    def paths(self) -> list[Path]:
        return sorted(map(Path, set(self.layers["filename"]))) if self.layers.height else []


def _stored(
    workspace: Workspace, table: Table, layers: Sequence[Version], runs: pl.DataFrame | None
) -> Source:
    paths = [workspace.store.table_path(layer.digest) for layer in layers]
    if lost := next((path for path in paths if not path.is_file()), None):
        raise DamagedFileError(f"{lost} is missing.")
    schema = {"filename": pl.String(), "entry": pl.Int64()}
    files = pl.DataFrame(
        [list(map(str, paths)), [layer.seq for layer in layers]], schema, orient="col"
    )
    if runs is not None:
        files = files.join(runs.select(entry="seq", run_type="run"), on="entry")
    empty = table.empty().hstack(files.drop("filename").clear())
    return Source(table.name, empty, files, any(column.added_later for column in table.columns))


def _adjustments(workspace: Workspace, layers: Sequence[Version]) -> Iterator[Source]:
    """An adjustment is posted later than it is made, so that is a table of its own."""
    table, tables = workspace.tables.definitions[ADJUSTMENTS], workspace.tables
    made = [
        layer
        for layer in layers
        if "amount" in columns_of(workspace.store.checked_table(layer.digest))
    ]

    def rows(chosen: Sequence[Version]) -> pl.DataFrame:
        parts = (
            tables.assemble(ADJUSTMENTS, [v]).with_columns(entry=pl.lit(v.seq, pl.Int64))
            for v in chosen
        )
        return pl.concat([table.empty().with_columns(entry=pl.lit(0, pl.Int64)), *parts])

    yield Source(ADJUSTMENTS, rows(made).drop("posted_on"))
    posted = rows([layer for layer in layers if layer not in made])
    yield Source(
        "postings", posted.select("trading_date", "correction", "posted_on", "entry").unique()
    )


def _prices(workspace: Workspace, runs: pl.DataFrame) -> Source:
    """The market's prices as each run found them."""
    name, tables = workspace.market.headline.table, workspace.tables
    by_day: dict[object, list[Version]] = {}
    for layer in workspace.journal.versions([name], at=tables.at):
        by_day.setdefault(layer.trading_date, []).append(layer)
    known: dict[tuple[Version, ...], pl.DataFrame] = {}
    parts = [tables.definitions[name].empty().with_columns(entry=pl.lit(0, pl.Int64))]
    for day, seq in runs.select("trading_date", "seq").rows():
        if (stack := tuple(v for v in by_day.get(day, ()) if (v.seq or 0) <= seq)) not in known:
            known[stack] = tables.assemble(name, stack)
        parts.append(known[stack].with_columns(entry=pl.lit(seq, pl.Int64)))
    return Source("prices", pl.concat(parts))


def sources(workspace: Workspace, since: int) -> Iterator[Source]:
    journal, at, definitions = workspace.journal, workspace.tables.at, workspace.tables.definitions
    ledgers = [t for t in definitions.values() if t.group == "ledger" and not t.is_daily]
    all_runs = every_run(workspace)
    runs, hashes = (
        all_runs.filter(pl.col("seq") > since),
        journal.hashes(workspace.timetable.runs, since, at),
    )

    def new(name: str) -> list[Version]:
        return [layer for layer in journal.versions([name], at=at) if (layer.seq or 0) > since]

    digest = pl.Series([hashes[seq] for seq in runs["seq"]], dtype=pl.String)
    yield Source("runs", runs.select("trading_date", run_type="run", entry="seq", hash=digest))
    holders = holders_by_run(workspace, all_runs).filter("holds", pl.col("seq") > since)
    yield Source("holders", holders.select("account", "participant", entry="seq"))
    yield _prices(workspace, runs)
    for table in workspace.market.results:
        yield _stored(
            workspace, table, [layer for layer in new(table.name) if layer.seq in hashes], runs
        )
    yield from _adjustments(workspace, new(ADJUSTMENTS))
    for table in ledgers:
        yield _stored(workspace, table, new(table.name), None)

"""Which days a change to a standing table reaches, and marking them to be looked at again."""

from collections.abc import Collection
from datetime import date

import polars as pl

from gridsettle.ledger.layers import Version
from gridsettle.validation.estimates import GAP_ESTIMATES
from gridsettle.validation.table import Table
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def days_reached(
    table: Table, before: pl.DataFrame, after: pl.DataFrame, days: Collection[date]
) -> list[date]:
    """Those of some days on which different rows are in force. A name that is new reaches none."""
    if not days:
        return []
    if names := list(table.key[:-1]):
        differing = (
            pl.concat([before, after]).unique(keep="none").join(before, on=names, how="semi")
        )
        before, after = (rows.join(differing, on=names, how="semi") for rows in (before, after))

    def on(day: date, rows: pl.DataFrame) -> pl.DataFrame:
        return in_force(table, rows, day).drop("valid_from", "valid_to")

    return [day for day in sorted(days) if not on(day, before).equals(on(day, after))]


def marks(workspace: Workspace, name: str, days: Collection[date]) -> list[Version]:
    """An empty layer changes nothing, but shows that its day has new data."""
    empty = workspace.tables.definitions[name].empty()
    return [workspace.tables.put(name, day, empty, whole=False) for day in days]


def settled_from(workspace: Workspace) -> set[str]:
    """The input tables and estimates that a settlement run reads, under any version of the rules."""
    book, market, settings = workspace.book, workspace.market, workspace.settings
    results = [table.name for table in market.results]
    return {GAP_ESTIMATES.name} | {
        table.name
        for day in book.turning_days(settings) - {date.max}
        for _, table in book.in_force(day, settings).stored_tables(market, results).values()
        if table.is_input
    }

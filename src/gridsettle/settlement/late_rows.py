"""Naming the files and lines behind a change to a day that was already settled."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date

import polars as pl

from gridsettle.acts import Act, act
from gridsettle.formatting import count
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.retractions import origin_of
from gridsettle.settlement.inputs import StepInputs
from gridsettle.validation.table import LINE
from gridsettle.workspace.full import Workspace

FILES_NAMED, FILES_TRIED = 3, 12


def late_layers(
    workspace: Workspace, now: Sequence[Version], since: int
) -> Iterator[tuple[Version, Entry]]:
    """Each layer of rows that a file has brought since an entry, and that file's entry."""
    for layer in now:
        is_input = workspace.tables.definitions[layer.name].is_input
        if is_input and (layer.seq or 0) > since and workspace.store.rows_in(layer.digest):
            origin = origin_of(workspace.journal, layer)
            if origin.seq > since and origin.file:
                yield layer, origin


def largest_rows(
    workspace: Workspace, day: date, now: Sequence[Version], since: int
) -> list[tuple[str, Act]]:
    """For each late file of metering, the row with the largest value, since a slip stands out so.

    Each comes with the act that takes its file back.
    """
    found = []
    for layer, origin in late_layers(workspace, now, since):
        table = workspace.tables.definitions[layer.name]
        rows = pl.scan_parquet(workspace.store.checked_table(layer.digest), glob=False)
        value = next(
            (
                c.name
                for c in table.values
                if c.dtype.is_decimal() and c.name in rows.collect_schema()
            ),
            None,
        )
        if layer.trading_date != day or not value:
            continue
        row = rows.top_k(1, by=pl.col(value).abs().fill_null(0)).collect().row(0, named=True)
        whose = ", ".join(f"{name} {row[name]}" for name in table.key[:0:-1])
        others = workspace.store.rows_in(layer.digest) - 1
        amount = "blank" if row[value] is None else f"{row[value].normalize():,f}"
        file, line = FileTaken.of(origin).place(row[LINE])
        text = (
            f"{file}, line {line}, gives {value} {amount} for {whose}"
            + f", and changes {count(others, 'other row')}" * bool(others)
            + "."
        )
        size = abs(row[value] or 0) / (1000 if value == "kwh" else 1)
        found.append((size, text, act("withdraw", origin.file or "", file=origin.seq)))
    found.sort(key=lambda item: item[:2], reverse=True)
    return [(text, withdrawal) for _, text, withdrawal in found[:FILES_NAMED]]


def to_blame(
    inputs: StepInputs, late: Sequence[Version], problems_of: Callable[[StepInputs], Sequence[str]]
) -> list[Version]:
    """Those of some late layers without which a day has fewer problems. All, if no one of them tells.

    Each costs the day's checks once more, so only the latest few are tried.
    """
    if len(late) < 2:
        return list(late)
    found = len(problems_of(inputs))
    tried = sorted(late, key=lambda layer: layer.seq or 0)[-FILES_TRIED:]
    blamed = [layer for layer in tried if len(problems_of(inputs.without(layer))) < found]
    return blamed or list(late)

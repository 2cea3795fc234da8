"""Where each input of a step came from."""

from collections.abc import Iterator
from datetime import date
from functools import cache, partial
from itertools import islice
from typing import Any

import polars as pl

from gridsettle.ledger.details import Decision, FileTaken
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import NewPrices
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import INGEST
from gridsettle.rulebook.book import source_of
from gridsettle.rulebook.tracing import Row
from gridsettle.settlement.inputs import layers_for
from gridsettle.validation.table import LINE
from gridsettle.workspace.full import Workspace

Key = tuple[Any, ...]


class Origins:
    """Finds the layer, and so the file and line or the step, that gave each cell of an entry's inputs."""

    def __init__(self, workspace: Workspace, entry: Entry, day: date) -> None:
        self._workspace, self._inputs, self._day = workspace, entry.inputs, day
        self._entry, self._rows = cache(workspace.journal.entry), cache(self._read)
        self._origin = cache(partial(origin_of, workspace.journal))
        self._remark_on = partial(workspace.procedures.remark_on, entry)

    def _read(self, layer: Version, period: int | None) -> tuple[pl.DataFrame, dict[Key, int]]:
        """A layer's rows, and the place of each."""
        stored = pl.scan_parquet(self._workspace.store.checked_table(layer.digest), glob=False)
        rows = (stored.filter(period=period) if period else stored).collect(engine="streaming")
        keys = rows.select(self._workspace.tables.definitions[layer.name].key).iter_rows()
        return rows, {key: place for place, key in enumerate(keys)}

    def _given(
        self, layers: list[Version], key: Key, period: int | None, column: str
    ) -> Iterator[tuple[Version, Row]]:
        """Each layer that gives a cell, with its row. The newest is first."""
        for layer in reversed(layers):
            rows, places = self._rows(layer, period)
            if column in rows.columns and key in places and layer.seq:
                yield layer, rows.row(places[key], named=True)

    def __call__(self, name: str, row: Row, column: str) -> dict[str, Any]:
        if not (source := source_of(self._workspace.market, name)):
            return {}
        table = source[1]
        key = tuple(row[name] for name in table.key)
        found: dict[str, Any] = {
            "of": " ".join(part for part in key if isinstance(part, str)),
            "table": table.name,
        }
        if remark := self._remark_on(table.name, row, column):
            found["remark"] = remark
        layers = layers_for(*source, self._day, self._inputs)
        given = self._given(layers, key, row.get("period"), column)
        for layer, last in islice(given, 1):
            found |= {"entry": layer.seq} | self._publisher(layer, last.get(LINE))
            earlier = (own[column] for _, own in given if own[column] not in (None, last[column]))
            if "arrived" in found and (was := next(earlier, None)) is not None:
                found["corrected_from"] = was
        return found

    def _publisher(self, layer: Version, line: int | None) -> dict[str, Any]:
        entry = self._origin(layer)
        if entry.step == INGEST:
            came = entry.attempt.as_of
            file, line = FileTaken.of(entry).place(line)
            return {"entry": entry.seq, "file": file, "line": line, "arrived": came}
        if not isinstance(decision := entry.details, Decision):
            return {"made_by": f"the {entry.step} step"}
        proposal = self._entry(decision.opened).details
        source = proposal.files.get(layer.digest) if isinstance(proposal, NewPrices) else None
        return {"made_by": entry.incident} | (
            {"file": source, "line": line, "source_entry": decision.opened} if source else {}
        )

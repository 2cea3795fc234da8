"""Where each input of a step came from."""

from datetime import date
from functools import cache, partial
from typing import Any

import polars as pl

from gridsettle.ledger.details import Decision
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


class Origins:
    """Finds the layer, and so the file and line or the step, that gave each cell of an entry's inputs."""

    def __init__(self, workspace: Workspace, entry: Entry, day: date) -> None:
        self._workspace, self._inputs, self._day = workspace, entry.inputs, day
        self._entry, self._rows = cache(workspace.journal.entry), cache(self._read)
        self._origin = cache(partial(origin_of, workspace.journal))
        self._remark_on = partial(workspace.procedures.remark_on, entry)

    def _read(
        self, layer: Version, period: int | None
    ) -> tuple[list[str], dict[tuple[Any, ...], int | None]]:
        stored = pl.scan_parquet(self._workspace.store.checked_table(layer.digest), glob=False)
        rows = (stored.filter(period=period) if period else stored).collect(engine="streaming")
        key = self._workspace.tables.definitions[layer.name].key
        lines = rows[LINE] if LINE in rows.columns else [None] * rows.height
        keyed = rows.select(key).with_columns(pl.Series(LINE, lines, pl.Int64))

        return rows.columns, {row[:-1]: row[-1] for row in keyed.rows()}

    def __call__(self, name: str, row: Row, column: str) -> dict[str, Any]:
        if not (source := source_of(self._workspace.market, name)):
            return {}
        table = source[1]
        key = tuple(row[name] for name in table.key)
        found = {"of": " ".join(part for part in key if isinstance(part, str)), "table": table.name}
        if remark := self._remark_on(table.name, row, column):
            found["remark"] = remark
        for layer in reversed(layers_for(*source, self._day, self._inputs)):
            columns, lines = self._rows(layer, row.get("period"))
            if column in columns and key in lines and layer.seq:
                return found | {"entry": layer.seq} | self._publisher(layer, lines[key])
        return found

    def _publisher(self, layer: Version, line: int | None) -> dict[str, Any]:
        entry = self._origin(layer)
        if entry.step == INGEST:
            return {"entry": entry.seq, "file": entry.file, "line": line}
        if not isinstance(decision := entry.details, Decision):
            return {"made_by": f"the {entry.step} step"}
        proposal = self._entry(decision.opened).details
        file = proposal.files.get(layer.digest) if isinstance(proposal, NewPrices) else None
        return {"made_by": entry.incident} | (
            {"file": file, "line": line, "source_entry": decision.opened} if file else {}
        )

"""Explaining an estimate: its method's working, down to the actual values on its source days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from typing import Any

import polars as pl

from gridsettle.audit.origins import Origins
from gridsettle.formatting import day_name
from gridsettle.intake import gap_filling
from gridsettle.intake.read_files import as_it_came
from gridsettle.ledger.details import EstimatedDay, FileTaken
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.estimates import OF_FILES, OF_GAPS, maker_of
from gridsettle.ledger.layers import Version
from gridsettle.reports.estimates import source_names
from gridsettle.rulebook.book import RuleSet, source_of
from gridsettle.rulebook.explainer import Explainer
from gridsettle.rulebook.figures import Figure
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.tracing import Row, TracedEvaluation
from gridsettle.settlement.estimate_methods import NEW_ESTIMATES, Surroundings, tables_by_quantity
from gridsettle.settlement.estimating import surroundings_in
from gridsettle.settlement.inputs import estimates_in, stored_rules
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def _holder(workspace: Workspace, table: Table, name: str, day: date) -> str | None:
    """The participant whose a meter, facility, account or unit was on a day."""
    tables, column = workspace.tables, table.key[-1]

    def row_of(standing: str, **key: object) -> dict[str, Any]:
        rows = in_force(tables.definitions[standing], tables.read(standing).filter(**key), day)
        return rows.row(0, named=True) if rows.height else {}

    register = next(t for t in workspace.market.inputs if t.key == (column, "valid_from"))
    holders, holder = workspace.market.holders
    account = row_of(register.name, **{column: name}).get("account")
    return account and row_of(holders, account=account).get(holder)


def _inputs_of(figure: Figure) -> Iterator[Figure]:
    """The metering and schedules beneath a figure."""
    if "table" in figure.origin:
        yield figure
    for part in figure.parts():
        yield from _inputs_of(part)


class _Estimate:
    """One estimate, which is worked out again when its working is first asked for."""

    def __init__(self, workspace: Workspace, layer: Version, row: Row) -> None:
        self._workspace, self._row, self._day = workspace, row, row["trading_date"]
        self._table = tables_by_quantity(workspace.market)[row["quantity"]]
        self.entry = maker_of(workspace.journal, layer)

    @cached_property
    def _rules(self) -> RuleSet:
        if isinstance(self.entry.details, FileTaken):
            return gap_filling.rules_in(self._workspace, self.entry, self._day)
        return stored_rules(self._workspace, self.entry)

    @property
    def rule(self) -> Rule:
        """Its method's, by name. That of a user's own method may have any name."""
        rules = self._rules.rules
        return rules.get(f"estimate_by_{self._row['method']}", rules[NEW_ESTIMATES])

    @cached_property
    def _around(self) -> Surroundings:
        workspace, entry = self._workspace, self.entry
        if not (isinstance(entry.details, FileTaken) and entry.details.filling):
            return surroundings_in(workspace, entry)
        [reading] = as_it_came(workspace, entry)
        filling = entry.details.filling
        return gap_filling.surroundings_of(workspace, self._rules, self._day, reading, filling)

    def _origin(self, origins: Origins, name: str, row: Row, column: str) -> dict[str, Any]:
        source = source_of(self._workspace.market, name)
        if not source or not source[1].is_input:
            return {}
        table, day, found = source[1], row["trading_date"], origins(name, row, column)
        if (arriving := self._around.arriving.get(table.name)) is not None:
            for line in arriving.filter(**{key: row[key] for key in table.key})[LINE]:
                found |= {"entry": self.entry.seq, "file": self.entry.file, "line": line}
        then, now = (
            _holder(self._workspace, self._table, self._row["name"], d) for d in (day, self._day)
        )
        # What another participant metered is not shown to the one that now has the meter.
        other = {"names": {"participant": then}} if then and then != now else {}
        return found | other | {"remark": f"{day_name(day)}, period {row['period']}"}

    @cached_property
    def method(self) -> Figure:
        """The figure of the rule that gave the value."""
        around, key = self._around, {name: self._row[name] for name in ESTIMATES.key}
        gap = pl.DataFrame([key], {name: ESTIMATES.dtypes[name] for name in key})
        gap = gap.with_columns(follows_dispatch=self._row["method"] != "like_days")
        *_, (span, _) = around.rounds(self._table, gap)
        relation = TracedEvaluation(span.rules, span.table, span.known).relation(NEW_ESTIMATES)
        as_read = self.entry.model_copy(update={"inputs": around.layers})
        origins = Origins(self._workspace, as_read, self._day)
        explainer = Explainer(lambda *cell: self._origin(origins, *cell))
        figure = explainer.figure(relation, relation.places_where(**key)[0], "value")
        chosen = [part for part in figure.parts() if part.rule and part.value == figure.value]
        return chosen[0] if len(figure.parts()) == len(chosen) == 1 else figure

    def sources(self) -> list[Figure]:
        return list(dict.fromkeys(_inputs_of(self.method)))


class WithEstimates:
    """Explains the cells of a step's inputs that are estimates, which came in no file."""

    def __init__(self, workspace: Workspace, entry: Entry, rules: RuleSet, day: date) -> None:
        self._workspace, self._inputs = workspace, entry.inputs
        self._standing = estimates_in(workspace, rules, day, entry.inputs)
        self._rows = cache(workspace.store.table)

    def _has(self, layer: Version, row: Row) -> bool:
        same = {name: row[name] for name in (*ESTIMATES.key, "value")}
        return bool(self._rows(layer.digest).filter(**same).height)

    def _layer_of(self, row: Row) -> Version:
        """The layer in which an estimate was first made. A run may have kept an approved one."""
        name = OF_FILES if row["in_file"] else OF_GAPS
        layer = next(v for v in reversed(self._inputs) if v.name == name and self._has(v, row))
        made = maker_of(self._workspace.journal, layer).details
        kept = made.kept if isinstance(made, EstimatedDay) and not made.kept_if_same else None
        return kept if kept and self._has(kept, row) else layer

    def __call__(self, name: str, row: Row, figure: Figure) -> Figure:
        """An input's figure, or in its place that of the estimate which it is."""
        table = self._workspace.market.tables.get(name)
        if not table or figure.name not in table.estimated or self._standing.is_empty():
            return figure
        found = self._standing.filter(
            period=row["period"], quantity=figure.name, name=row[table.key[-1]]
        )
        if found.is_empty():
            return figure
        layer = self._layer_of(made := found.row(0, named=True))
        estimate, published = _Estimate(self._workspace, layer, made), layer.seq or 0
        entry = self._workspace.journal.entry(published)
        sources = f" from {source_names(made['source_days'])}" * bool(made["source_days"])
        return replace(
            figure,
            rule=estimate.rule,
            work=lambda: estimate.method.working,
            parts=cache(estimate.sources),
            origin={
                "table": name,
                "entry": published,
                "made_by": entry.incident or f"the {entry.step} step",
                "remark": f"estimated by {made['method']}{sources}",
                "method": made["method"],
                "source_days": (made["source_days"] or "").split(),
            },
        )

"""Explaining an estimate: its method's working, down to the actual values on its source days."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial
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
from gridsettle.rulebook.compute import Span
from gridsettle.rulebook.explainer import Explainer
from gridsettle.rulebook.figures import Figure
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.tracing import Relation, Row, TracedEvaluation
from gridsettle.settlement.estimate_methods import NEW_ESTIMATES, Surroundings, tables_by_quantity
from gridsettle.settlement.estimating import surroundings_in
from gridsettle.settlement.inputs import stored_rules
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def _inputs_of(figure: Figure) -> Iterator[Figure]:
    """The metering and schedules beneath a figure."""
    if "table" in figure.origin:
        yield figure
    for part in figure.parts():
        yield from _inputs_of(part)


def _sources_of(method: Callable[[], Figure]) -> list[Figure]:
    return list(dict.fromkeys(_inputs_of(method())))


class _Workings:
    """A layer's estimates of one quantity in one period, worked out again when one is first opened."""

    def __init__(self, workspace: Workspace, layer: Version, quantity: str, period: int) -> None:
        self._workspace, self._day = workspace, layer.trading_date or date.min
        self._table = tables_by_quantity(workspace.market)[quantity]
        self._rows = workspace.store.table(layer.digest).filter(quantity=quantity, period=period)
        self._traced, self._standing = cache(self._trace), cache(workspace.tables.read)
        self.values: dict[str, Decimal] = dict(self._rows.select("name", "value").rows())
        self.maker = maker_of(workspace.journal, layer)
        self.publisher = workspace.journal.entry(layer.seq or 0)

    @cached_property
    def _rules(self) -> RuleSet:
        if isinstance(self.maker.details, FileTaken):
            return gap_filling.rules_in(self._workspace, self.maker, self._day)
        return stored_rules(self._workspace, self.maker)

    def rule_of(self, method: str) -> Rule:
        """A method's rule, by name. That of a user's own method may have any name."""
        rules = self._rules.rules
        return rules.get(f"estimate_by_{method}", rules[NEW_ESTIMATES])

    @cached_property
    def _around(self) -> Surroundings:
        workspace, entry = self._workspace, self.maker
        if not (isinstance(entry.details, FileTaken) and entry.details.filling):
            return surroundings_in(workspace, entry)
        [reading] = as_it_came(workspace, entry)
        filling = entry.details.filling
        return gap_filling.surroundings_of(workspace, self._rules, self._day, reading, filling)

    def _holder(self, name: str, day: date) -> str | None:
        """The participant whose a meter, facility, account or unit was on a day."""
        market, column = self._workspace.market, self._table.key[-1]

        def row_of(table: Table, **key: object) -> dict[str, Any]:
            rows = in_force(table, self._standing(table.name).filter(**key), day)
            return rows.row(0, named=True) if rows.height else {}

        register = next(table for table in market.inputs if table.key == (column, "valid_from"))
        holders, holder = market.holders
        account = row_of(register, **{column: name}).get("account")
        return account and row_of(market.tables[holders], account=account).get(holder)

    def _origin(self, origins: Origins, name: str, row: Row, column: str) -> dict[str, Any]:
        source = source_of(self._workspace.market, name)
        if not source or not source[1].is_input:
            return {}
        table, found = source[1], origins(name, row, column)
        if not (day := row.get("trading_date")):
            return found
        if (arriving := self._around.arriving.get(table.name)) is not None:
            for line in arriving.filter(**{key: row[key] for key in table.key})[LINE]:
                found |= {"entry": self.maker.seq, "file": self.maker.file, "line": line}
        whose = row.get(self._table.key[-1])
        # What another participant metered is not shown to the one that now has the meter.
        if whose and (then := self._holder(whose, day)) and then != self._holder(whose, self._day):
            found["names"] = {"participant": then}
        return found | {"remark": f"{day_name(day)}, period {row.get('period')}"}

    @cached_property
    def _rounds(self) -> list[tuple[Span, set[str]]]:
        gaps = self._rows.select(*ESTIMATES.key, follows_dispatch=pl.col("method") != "like_days")
        return [(span, set(rows["name"])) for span, rows in self._around.rounds(self._table, gaps)]

    def _trace(self, number: int) -> tuple[Relation, Explainer]:
        span, _ = self._rounds[number]
        as_read = self.maker.model_copy(update={"inputs": self._around.layers})
        origins = Origins(self._workspace, as_read, self._day)
        relation = TracedEvaluation(span.rules, span.table, span.known).relation(NEW_ESTIMATES)
        return relation, Explainer(partial(self._origin, origins))

    def method(self, name: str) -> Figure:
        """The figure of the rule that gave a name its value."""
        last = max(number for number, (_, names) in enumerate(self._rounds) if name in names)
        relation, explainer = self._traced(last)
        figure = explainer.figure(relation, relation.places_where(name=name)[0], "value")
        chosen = [part for part in figure.parts() if part.rule and part.value == figure.value]
        return chosen[0] if len(figure.parts()) == len(chosen) == 1 else figure


class WithEstimates:
    """Explains the cells of a step's inputs that are estimates, which came in no file."""

    def __init__(self, workspace: Workspace, entry: Entry, estimates: pl.DataFrame) -> None:
        self._workspace, self._inputs = workspace, entry.inputs
        self._workings = cache(partial(_Workings, workspace))
        self._standing = {
            (row["quantity"], row["period"], row["name"]): row for row in estimates.to_dicts()
        }

    def _workings_of(self, made: Row) -> _Workings:
        """Those of the layer in which an estimate was first made. A run may have kept an approved one."""

        def having_it(layers: Iterable[Version]) -> Iterator[_Workings]:
            found = (self._workings(layer, made["quantity"], made["period"]) for layer in layers)
            return (each for each in found if each.values.get(made["name"]) == made["value"])

        table = OF_FILES if made["in_file"] else OF_GAPS
        last = next(having_it(layer for layer in reversed(self._inputs) if layer.name == table))
        how = last.maker.details
        kept = how.layers if isinstance(how, EstimatedDay) and not how.kept_if_same else []
        return next(having_it(kept), last)

    def __call__(self, name: str, row: Row, figure: Figure) -> Figure:
        """An input's figure, or in its place that of the estimate which it is."""
        table = self._workspace.market.tables.get(name)
        if not table or figure.name not in table.estimated:
            return figure
        if not (made := self._standing.get((figure.name, row["period"], row[table.key[-1]]))):
            return figure
        workings = self._workings_of(made)
        method, entry = cache(partial(workings.method, made["name"])), workings.publisher
        sources = f" from {source_names(made['source_days'])}" * bool(made["source_days"])
        return replace(
            figure,
            rule=workings.rule_of(made["method"]),
            work=lambda: method().working,
            parts=cache(partial(_sources_of, method)),
            origin={
                "table": name,
                "entry": entry.seq,
                "made_by": entry.incident or f"the {entry.step} step",
                "remark": f"estimated by {made['method']}{sources}",
                "method": made["method"],
                "source_days": (made["source_days"] or "").split(),
            },
        )

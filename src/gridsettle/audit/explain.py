"""`explain`: a published figure, worked out again under the rules and inputs of its own run."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any

import polars as pl

from gridsettle.audit.invoice_figures import (
    INVOICES,
    invoice_codes,
    invoice_figure,
    require_published,
    run_of,
    sum_of,
)
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, quoted
from gridsettle.ledger.details import Decision
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import NewPrices
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import ADJUST, INGEST
from gridsettle.rulebook.book import ADJUSTMENTS, BOOKS, CHARGES, RuleSet, source_of
from gridsettle.rulebook.figures import Explainer, Figure, number_text
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.tracing import Row, TracedEvaluation
from gridsettle.settlement.inputs import layers_for, span_of, stored_rules
from gridsettle.settlement.postings import posted_in, resettlements_in
from gridsettle.validation.table import LINE
from gridsettle.workspace.full import Workspace


class _Origins:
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


def _total(name: str, of: str, parts: list[Figure], sign: int = 1) -> Figure:
    terms = " + ".join(number_text(part.value) for part in parts) or "nothing"
    rule, working = parts[0].rule if parts else None, terms if sign > 0 else f"-({terms})"
    return Figure(name, of, sign * sum_of(parts), rule, working, parts=lambda: parts)


def _trace(
    workspace: Workspace,
    entry: Entry,
    rules: RuleSet,
    rule: Rule,
    account: str,
    day: date,
    period: int,
    alone: bool,
) -> Figure:
    """Work one rule out again, keeping the working. With `alone`, only the one period is loaded."""
    tables, sources = workspace.tables, rules.stored_tables(workspace.market, [rule.name])
    alone |= any(tables.is_large(table.name, entry.inputs) for _, table in sources.values())
    numbers = [period] if alone else list(range(1, workspace.calendar.periods_in(day) + 1))

    def load(name: str, layers: list[Version]) -> pl.DataFrame:
        if tables.is_large(name, layers):
            rows = tables.in_bulk(name, layers).fetch("*", f"period = {period:d}")
            return rows.sort(tables.definitions[name].key)
        rows = tables.assemble(name, layers)
        return rows.filter(pl.col("period").is_in(numbers)) if "period" in rows.columns else rows

    span = span_of(workspace, entry, rules, [rule.name], load=load)
    span = replace(span, periods=span.periods.filter(pl.col("period").is_in(numbers)))
    relation = TracedEvaluation(rules, span.table).relation(rule.name)
    explainer = Explainer(_Origins(workspace, entry, day))

    def cells(column: str, owner: str | None) -> list[Figure]:
        return [
            explainer.figure(relation, place, column)
            for place, row in enumerate(relation.rows)
            if row.get("period", period) == period and owner in (None, row.get("account", owner))
        ]

    if rule.kind not in BOOKS.values():
        numeric = [
            n for n in relation.columns if any(isinstance(row[n], Decimal) for row in relation.rows)
        ]
        found = [figure for column in numeric for figure in cells(column, account)]
        if not found:
            raise GridsettleError(
                f"{rule.code} has no figure for {quoted(account)} in period {period}."
            )
        if len(found) == 1:
            return found[0]
        return Figure(rule.code, account, None, rule, parts=lambda: found)
    shares = [name for name in relation.columns if name.startswith("operator:")]
    if account in shares:
        return _total(rule.code, account, cells(account, None), -1)
    if account == rule.against:
        others = [_total(rule.code, name, cells(name, None), -1) for name in shares]
        return _total(rule.code, account, [*cells("amount", None), *others], -1)
    if len(found := cells("amount", account)) == 1:
        return found[0]
    return Figure(rule.code, account, Decimal("0.00"), rule, "no row of the rule applies")


def _in_entry(
    workspace: Workspace, entry: Entry, account: str, period: int, code: str
) -> Figure | None:
    day = entry.trading_date or date.min
    rules = stored_rules(workspace, entry)
    if not (rule := rules.rules.get(code.lower())):
        return None
    if (table := workspace.tables.definitions.get(rule.name)) and "period" not in table.key:
        raise GridsettleError(
            f"{rule.code} is a sum over the whole day. Explain one of its figures: "
            f"{', '.join(invoice_codes(rules))}."
        )
    trace = partial(_trace, workspace, entry, rules, rule, account, day, period)
    if rule.kind in BOOKS.values():
        book = workspace.tables.assemble(
            CHARGES if rule.kind == "charge" else ADJUSTMENTS, entry.outputs or entry.proposed
        )
        published = book.filter(account=account, period=period, charge=rule.code)["amount"].sum()
        # A rule that looks across periods comes out right only with all of them.
        if (figure := trace(True)).value != published:
            figure = trace(False)
        require_published(entry, figure, published)
    else:
        figure = trace(False)
    figure.origin |= run_of(entry, period)
    return figure


def _resettled(
    workspace: Workspace, entry: Entry, account: str, period: int, code: str
) -> Figure | None:
    """A resettlement's difference: the charge as it is now, less all that was settled before."""
    cell = {"account": account, "period": period, "charge": code.upper()}
    if (rows := workspace.tables.assemble(ADJUSTMENTS, entry.proposed).filter(**cell)).is_empty():
        return None
    change, now = rows["amount"][0], _in_entry(workspace, entry, account, period, code)
    amount = Decimal(now.value or 0) if now else Decimal("0.00")
    parts = [*filter(None, [now]), Figure("settled before", account, amount - change)]
    origin = run_of(entry, period)
    working = f"{number_text(amount)} - ({number_text(amount - change)})"
    return Figure(
        f"{code.upper()} resettled", account, change, None, working, origin, lambda: parts
    )


def explain(
    workspace: Workspace, account: str, day: date, period: int, code: str, run: str | None = None
) -> Figure:
    runs = workspace.timetable.runs
    if run is not None and run not in runs:
        raise GridsettleError(f"{quoted(run)} is not a run. The runs are {', '.join(runs)}.")
    if not (entry := workspace.journal.latest(day, [run] if run else runs)):
        raise GridsettleError(f"{day_name(day)} has no {run or 'settlement'} run yet.")
    return explain_run(workspace, entry, account, period, code, latest=not run)


def explain_run(
    workspace: Workspace,
    entry: Entry,
    account: str,
    period: int,
    code: str,
    *,
    latest: bool = False,
) -> Figure:
    """Explain a figure of a run. An adjustment is the statement's, or else the day's `latest`."""
    day = entry.trading_date or date.min
    if not 1 <= period <= (last := workspace.calendar.periods_in(day)):
        raise GridsettleError(f"Period {period} does not exist; {day_name(day)} has {last}.")
    rules = stored_rules(workspace, entry)
    for name in invoice_codes(rules):
        own_rule = rules.rules.get(name.lower())
        if name.lower() == code.lower() and (not own_rule or own_rule.name == INVOICES):
            return invoice_figure(
                workspace,
                entry,
                rules,
                account,
                name,
                period,
                _Origins(workspace, entry, day),
                lambda owner, charge: _in_entry(workspace, entry, owner, period, charge),
            )
    posted = posted_in(workspace, entry)
    later = workspace.journal.search(1000, step=ADJUST, trading_date=day) if latest else []
    corrected = [run for run in reversed(later) if run.outputs]
    cell = {"account": account, "period": period, "charge": code.upper()}
    on_statement = [
        e for e in posted if workspace.tables.assemble(ADJUSTMENTS, e.outputs).filter(**cell).height
    ]
    adjusted = on_statement or corrected or posted
    known = {
        name
        for run in (entry, *adjusted)
        for book in {output.name for output in run.outputs} & BOOKS.keys()
        for name in workspace.tables.assemble(book, run.outputs)["account"].unique()
    }
    if account not in known:
        raise GridsettleError(f"Account {quoted(account)} has no charges on {day_name(day)}.")
    resettled = [
        figure
        for approval in on_statement
        for day_entry in resettlements_in(workspace, approval)
        if (figure := _resettled(workspace, day_entry, account, period, code))
    ]
    if figure := _in_entry(workspace, entry, account, period, code):
        return _total(figure.name, account, [figure, *resettled]) if resettled else figure
    found = resettled + [
        figure
        for run in adjusted
        if run.rules and (figure := _in_entry(workspace, run, account, period, code))
    ]
    if not found:
        codes = ", ".join(rule.code for rule in rules.of_kind("charge"))
        raise GridsettleError(
            f"There is no {quoted(code)} on {day_name(day)}. Its {entry.step} run keeps the rules "
            f"that it was made under, whose charges are {codes}."
        )
    return found[0] if len(found) == 1 else _total(found[0].name, account, found)

"""`explain`: a published figure, worked out again under the rules and inputs of its own run."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl

from gridsettle.audit.estimate_figures import WithEstimates
from gridsettle.audit.invoice_figures import (
    INVOICES,
    invoice_codes,
    invoice_figure,
    require_published,
    run_of,
    sum_of,
)
from gridsettle.audit.origins import Origins
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, quoted
from gridsettle.ledger.details import LEFT_OUT, RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.steps import ADJUST
from gridsettle.rulebook.book import ADJUSTMENTS, BOOKS, CHARGES, RuleSet
from gridsettle.rulebook.explainer import Explainer
from gridsettle.rulebook.figures import Figure, number_text
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.tracing import TracedEvaluation
from gridsettle.settlement.holders import holders_in
from gridsettle.settlement.inputs import estimates_in, span_of, stored_rules
from gridsettle.settlement.postings import posted_in, resettlements_in
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.workspace.full import Workspace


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

    estimates = estimates_in(workspace, rules, day, entry.inputs)
    known = {ESTIMATES.name: estimates.filter(pl.col("period").is_in(numbers))}
    span = span_of(workspace, entry, rules, [rule.name], known=known, load=load)
    span = replace(span, periods=span.periods.filter(pl.col("period").is_in(numbers)))
    relation = TracedEvaluation(rules, span.table, span.known).relation(rule.name)
    explainer = Explainer(
        Origins(workspace, entry, day), WithEstimates(workspace, entry, known[ESTIMATES.name])
    )

    def cells(column: str, owner: str | None) -> list[Figure]:
        places = relation.places_where(period=period, **{"account": owner} if owner else {})
        return [explainer.figure(relation, place, column) for place in places]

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


def _adjusted_for(
    workspace: Workspace, step: Entry, holder: str | None, **cell: object
) -> set[str | None]:
    """Whose some of a step's adjustments are. Any that names no one is the `holder`'s."""
    rows = workspace.tables.assemble(ADJUSTMENTS, step.outputs or step.proposed).filter(**cell)
    return {name or holder for name in rows["participant"]}


def explain(
    workspace: Workspace,
    account: str,
    day: date,
    period: int,
    code: str,
    run: str | None = None,
    participant: str | None = None,
) -> Figure:
    runs = workspace.timetable.runs
    if run is not None and run not in runs:
        raise GridsettleError(f"{quoted(run)} is not a run. The runs are {', '.join(runs)}.")
    if not (entry := workspace.journal.latest(day, [run] if run else runs)):
        raise GridsettleError(f"{day_name(day)} has no {run or 'settlement'} run yet.")
    return explain_run(
        workspace, entry, account, period, code, latest=not run, participant=participant
    )


def explain_run(
    workspace: Workspace,
    entry: Entry,
    account: str,
    period: int,
    code: str,
    *,
    latest: bool = False,
    participant: str | None = None,
    disclose: Callable[[Entry, Figure], Figure] = lambda step, figure: figure,
) -> Figure:
    """Explain a figure of a run. An adjustment is the statement's, or else the day's `latest`.

    With a `participant`, it has only that holder's part. `disclose` may cut short each part's tree,
    and is given the step that worked the part out.
    """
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
                participant or account,
                name,
                period,
                Origins(workspace, entry, day),
                lambda owner, charge: _in_entry(workspace, entry, owner, period, charge),
            )
    posted = posted_in(workspace, entry)
    later = workspace.journal.search(1000, step=ADJUST, trading_date=day) if latest else []
    corrected = [run for run in reversed(later) if run.outputs]
    cell = {"account": account, "period": period, "charge": code.upper()}
    holder = holders_in(workspace, entry).get(account)

    def is_asked(names: set[str | None]) -> bool:
        return participant in names if participant else bool(names)

    on_statement = [e for e in posted if is_asked(_adjusted_for(workspace, e, holder, **cell))]
    adjusted = on_statement or corrected or posted
    known = {
        name
        for run in (entry, *adjusted)
        for book in {output.name for output in run.outputs} & BOOKS.keys()
        for name in workspace.tables.assemble(book, run.outputs)["account"].unique()
    }
    if RunDetails.of(entry).left_out and not on_statement:
        rows = workspace.tables.assemble(LEFT_OUT, entry.outputs)
        for cause in rows.filter(account=account, period=period)["cause"]:
            raise GridsettleError(
                f"{cause}, so {quoted(account)} was not settled in period {period} of "
                f"{day_name(day)}. It has no amount, which is not the same as zero."
            )
    if account not in known:
        raise GridsettleError(f"Account {quoted(account)} has no charges on {day_name(day)}.")
    is_days_own = code.lower() in rules.rules
    found = []
    if is_asked({holder}) and (figure := _in_entry(workspace, entry, account, period, code)):
        found.append(disclose(entry, figure))
    steps = [(step, _resettled) for e in on_statement for step in resettlements_in(workspace, e)]
    steps += [(e, _in_entry) for e in adjusted if e.rules and not is_days_own]
    for step, work_out in steps:
        whose = _adjusted_for(workspace, step, holder, account=account) or {holder}
        if is_asked(whose) and (figure := work_out(workspace, step, account, period, code)):
            if not participant and whose != {holder}:
                figure.of = f"{account}, when {whose.pop()} held it"
            found.append(disclose(step, figure))
    if not found and participant:
        raise GridsettleError(
            f"{quoted(participant)} has no {quoted(code)} of account {quoted(account)} "
            f"in period {period} of {day_name(day)}."
        )
    if not found:
        codes = ", ".join(rule.code for rule in rules.of_kind("charge"))
        raise GridsettleError(
            f"There is no {quoted(code)} on {day_name(day)}. Its {entry.step} run keeps the rules "
            f"that it was made under, whose charges are {codes}."
        )
    return found[0] if len(found) == 1 else _total(found[0].name, account, found)

"""Indicative runs: a day's money from its price check until its first run, on estimates.

They are for credit checks and accruals. They have no statement or invoice, and hold nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

import polars as pl

from gridsettle.finance.open_days import covered_days, is_checked
from gridsettle.formatting import first_few
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.finance import INDICATIVE_CHARGES, Indicative
from gridsettle.ledger.layers import Version
from gridsettle.ledger.steps import INDICATIVE
from gridsettle.ledger.store import content_digest
from gridsettle.rulebook.book import CHARGES, RuleSet
from gridsettle.rulebook.compute import INPUT_STAGES, as_table, tables_of
from gridsettle.rulebook.rule import Rule
from gridsettle.schedule.timetable import Day
from gridsettle.settlement.day_results import DayResult, Days, compute_span
from gridsettle.settlement.estimate_steps import last_change_around
from gridsettle.settlement.estimating import estimates_for_all_gaps
from gridsettle.settlement.inputs import StepInputs, load_span, stored_rules
from gridsettle.settlement.postings import held_by
from gridsettle.system.files import sha256
from gridsettle.validation.table import QUANTITY
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


@dataclass(frozen=True)
class Prepared:
    """A day's inputs with its `estimates` laid in, and the accounts that still lack a quantity."""

    inputs: StepInputs
    estimates: Sequence[Version]
    lacking: frozenset[str]


def _inputs(workspace: Workspace, day: date, laid_over: Sequence[Version] = ()) -> StepInputs:
    tables = [CHARGES, *workspace.procedures.invoice_tables]
    return StepInputs(workspace, INDICATIVE, day, INPUT_STAGES, tables, laid_over)


def _is_outdated(workspace: Workspace, day: date) -> bool:
    last = workspace.journal.latest(day, [INDICATIVE])
    if not last or last.seq < last_change_around(workspace, day):
        return True
    inputs = _inputs(workspace, day)
    now = {file: sha256(text) for file, text in (inputs.rule_texts | inputs.settings).items()}
    return last.rules | last.settings != now


def days_due(workspace: Workspace, as_of: datetime) -> list[Day]:
    """Those that are checked and have had no run, unless their last indicative one still holds."""
    runs = workspace.timetable.runs
    return [
        day
        for day in covered_days(workspace, as_of)
        if is_checked(workspace, day) and not day.done.keys() & runs
        if _is_outdated(workspace, day.trading_date)
    ]


def prepared(workspace: Workspace, day: date, laid_over: Sequence[Version] = ()) -> Prepared:
    layers, found = estimates_for_all_gaps(workspace, day)
    inputs, lacking = _inputs(workspace, day, [*laid_over, *layers]), frozenset[str]()
    if (unfilled := found.unfilled).height:
        # Only their accounts are wanted, so any value will do.
        lacking = frozenset(
            found.energy_of(unfilled.with_columns(value=0).cast({"value": QUANTITY}))["account"]
        )
    return Prepared(inputs, layers, lacking)


def apply_rules(span: Days) -> Days:
    """Missing metering does not stop a day. Whatever else would stop a calculation does."""
    metering = span[min(span)].inputs.workspace.timetable.metering_checks

    def stops(check: Rule) -> bool:
        return check.stops_calculation() and check.name not in metering

    return compute_span(span, INPUT_STAGES, results=True, stops=stops)


def _holders(workspace: Workspace, day: date, versions: Sequence[Version]) -> dict[str, str]:
    name, column = workspace.market.holders
    rows = in_force(
        workspace.tables.definitions[name], workspace.tables.assemble(name, versions), day
    )
    return dict(rows.select("account", holder=column).rows())


def _usable(workspace: Workspace, charges: pl.DataFrame, *, is_whole: bool) -> pl.DataFrame:
    """With a quantity missing, the charges that balance the market would put all its money on others."""
    left_out = (
        ()
        if is_whole or workspace.settings.role != "operator"
        else workspace.procedures.uplift_charges
    )
    rows = charges.filter(~pl.col("charge").is_in(left_out)).drop_nulls("amount")
    return as_table(rows, workspace.market.tables[CHARGES])


def _amounts(
    workspace: Workspace,
    rules: RuleSet,
    day: date,
    versions: Sequence[Version],
    tables: Mapping[str, pl.DataFrame],
) -> dict[str, tuple[Decimal, Decimal]]:
    """Each participant's net amount and tax, from the charges among some `tables`."""
    if wanted := [name for name in workspace.procedures.invoice_tables if name not in tables]:
        tables = tables_of(
            load_span(workspace, rules, {day: versions}, wanted, {CHARGES: tables[CHARGES]}), wanted
        ) | dict(tables)
    if (rows := workspace.procedures.invoice_amounts(tables.__getitem__)) is None:
        lines = tables[CHARGES].with_columns(
            participant=held_by(_holders(workspace, day, versions))
        )
        sums = lines.drop_nulls("participant").group_by("participant").agg(pl.sum("amount"))
        rows = sums.with_columns(tax=pl.lit(Decimal("0.00")))
    return {name: (net, tax) for name, net, tax in rows.sort("participant").rows()}


def figures(result: DayResult, lacking: frozenset[str]) -> tuple[pl.DataFrame, Indicative]:
    """A day's charges, and what they come to. A day that could not be worked out has none."""
    inputs, workspace = result.inputs, result.inputs.workspace
    holders = _holders(workspace, inputs.day, inputs.versions)
    if CHARGES not in result.tables:
        return workspace.market.tables[CHARGES].empty(), Indicative(amounts={}, incomplete=holders)
    all_rows = result.tables[CHARGES]
    lacking |= set(all_rows.filter(pl.col("amount").is_null())["account"]) & holders.keys()
    charges = _usable(workspace, all_rows, is_whole=not lacking)
    tables = {CHARGES: charges} if lacking else {**result.tables, CHARGES: charges}
    amounts = _amounts(workspace, inputs.rules, inputs.day, inputs.versions, tables)
    incomplete = {account: holders[account] for account in sorted(lacking & holders.keys())}
    known = {
        name: pair for name, pair in amounts.items() if pair[0] or name not in incomplete.values()
    }
    return charges, Indicative(amounts=known, incomplete=incomplete)


def indicative_entry(result: DayResult, ready: Prepared) -> Draft:
    workspace, (charges, details) = result.inputs.workspace, figures(result, ready.lacking)
    warnings = []
    if CHARGES not in result.tables:
        warnings = [f"It has no indicative figure. {text}" for text in result.problems[:1]]
    elif details.incomplete:
        names = ", ".join(first_few(list(details.incomplete), 8)).rstrip(".")
        warnings = [
            f"The indicative figure of {names} is incomplete: a quantity could not be estimated."
        ]
    outputs = workspace.tables.put_results(result.inputs.day, {INDICATIVE_CHARGES: charges})
    said = replace(result, problems=(), warnings=warnings)
    return said.draft(outputs=outputs, proposed=list(ready.estimates), details=details)


def worked_again(
    workspace: Workspace, entry: Entry
) -> tuple[pl.DataFrame, dict[str, tuple[Decimal, Decimal]]]:
    """An entry's charges and amounts, from its stored inputs, estimates and rules."""
    then, day, details = (
        workspace.as_before(entry),
        entry.trading_date or date.min,
        Indicative.of(entry),
    )
    if not details.amounts:
        return workspace.tables.assemble(INDICATIVE_CHARGES, entry.outputs).clear(), {}
    rules = stored_rules(workspace, entry)
    rows = tables_of(load_span(then, rules, {day: entry.inputs}, [CHARGES]), [CHARGES])[CHARGES]
    charges = _usable(then, rows, is_whole=not details.incomplete)
    return charges, _amounts(then, rules, day, entry.inputs, {CHARGES: charges})


def faults_in(workspace: Workspace, entry: Entry) -> list[str]:
    charges, amounts = worked_again(workspace, entry)
    is_same = Indicative.of(entry).amounts.items() <= amounts.items()
    is_same &= not amounts or content_digest(charges) == entry.outputs[0].digest
    return [] if is_same else ["its indicative charges come out differently."]

"""Settling a closed day again on today's data and rules, and booking the difference.

The difference is from all that the day has been settled for, its adjustments included. So a metering
adjustment is taken back here, under its own code, and is never counted twice.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, time_name
from gridsettle.ledger.details import LEFT_OUT, ResettledDay
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.layers import Version, in_effect
from gridsettle.ledger.steps import RESETTLEMENT, TITLES
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.rulebook.compute import GATE_STAGES, INPUT_STAGES
from gridsettle.settlement.day_results import DayResult, compute_day, second_look
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.late_rows import largest_rows, late_layers, to_blame
from gridsettle.settlement.left_out import accounts_by_cause
from gridsettle.settlement.postings import layers_of, next_correction, posted_in, with_holders
from gridsettle.validation.bulk import columns_of
from gridsettle.validation.schemas import checked
from gridsettle.workspace.full import Workspace

_KEY = ["trading_date", "period", "account", "charge"]


def closing_run(workspace: Workspace, day: date) -> Entry:
    timetable = workspace.timetable
    if run := workspace.journal.latest(day, [timetable.closing_run]):
        return run
    due = timetable.milestone(
        timetable.closing_run, day, workspace.calendar, workspace.settings
    ).opens
    raise RefusalError(
        f"{day_name(day)} has not had its {TITLES[timetable.closing_run]}, which is due from "
        f"{time_name(due)}. Its runs up to that one settle on the latest data, so it needs no resettling."
    )


def _metering_has_changed(
    workspace: Workspace, run: Entry, proposed: Sequence[Version], at: int | None
) -> bool:
    names, days = workspace.procedures.adjusted_tables, [run.trading_date or date.min]

    def rows(layers: Iterable[Version]) -> set[str]:
        metering = (
            layer
            for layer in in_effect(layers)
            if layer.name in names and layer.trading_date in days
        )
        return {layer.digest for layer in metering if workspace.store.rows_in(layer.digest)}

    return rows(run.inputs) != rows([*workspace.tables.current(names, days, at), *proposed])


def _inputs(
    workspace: Workspace,
    day: date,
    stages: Sequence[str],
    proposed: Sequence[Version],
    *,
    gate: bool,
    metered_at: int | None = None,
) -> StepInputs:
    run, tables = (
        closing_run(workspace, day),
        [CHARGES, LEFT_OUT, *workspace.procedures.adjustment_basis],
    )
    # Corrected metering is settled at the final rates (B.4.2), so it must not move them here either.
    fixed = (
        not gate
        and workspace.settings.role == "operator"
        and _metering_has_changed(workspace, run, proposed, metered_at)
    )
    rules = workspace.book.in_force(day, workspace.settings, at_final_rates=fixed)
    laid_over = [*layers_of(posted_in(workspace, run)), *proposed]
    pinned = dict.fromkeys(workspace.procedures.adjusted_tables, metered_at) if metered_at else {}
    return StepInputs(
        workspace, RESETTLEMENT, day, stages, tables, laid_over, rules=rules, pinned=pinned
    )


def settled_layers(workspace: Workspace, day: date) -> list[Version]:
    """The day's last run's charges, and every adjustment to it, without the marks of their posting."""
    layers = workspace.tables.current([CHARGES, ADJUSTMENTS], [day])
    return [
        layer
        for layer in layers
        if "amount" in columns_of(workspace.store.checked_table(layer.digest))
    ]


def lines_in(workspace: Workspace, layers: Sequence[Version]) -> pl.DataFrame:
    books = (workspace.tables.assemble(name, layers) for name in (CHARGES, ADJUSTMENTS))
    return pl.concat(rows.select(*_KEY, "amount", "quantity_mwh") for rows in books)


def difference(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Each line that changes, with the change in its amount, and in its quantity if it has one."""
    figures = pl.col("amount", "quantity_mwh")
    both = pl.concat(
        [after.select(before.columns), before.with_columns(-figures)], how="vertical_relaxed"
    )
    summed = both.group_by(_KEY).agg(figures.sum()).filter(pl.col("amount") != 0)
    quantity = pl.col("quantity_mwh")
    return summed.with_columns(pl.when(quantity != 0).then(quantity)).cast(before.schema).sort(_KEY)


def todays_inputs(
    workspace: Workspace, day: date, proposed: Sequence[Version] = (), metered_at: int | None = None
) -> StepInputs:
    """The closed day's data and rules as they are now, or with its metering as it was at an entry."""
    stages = [*INPUT_STAGES, "results"]
    return _inputs(workspace, day, stages, proposed, gate=False, metered_at=metered_at)


def settled_again(day: StepInputs | DayResult) -> DayResult:
    """The day's charges on today's inputs. Any problem means that it cannot be settled."""
    return replace(compute_day(day, INPUT_STAGES, ["results"], results=True), warnings=())


def changes_to(day: DayResult) -> pl.DataFrame:
    workspace = day.inputs.workspace
    before = lines_in(workspace, settled_layers(workspace, day.inputs.day))
    return difference(before, day.table(CHARGES))


def looked_at_again(workspace: Workspace, day: date) -> DayResult:
    """Its problems are what would have held the day before its closing run."""
    inputs = _inputs(workspace, day, [*INPUT_STAGES, *GATE_STAGES], (), gate=True)
    return second_look(DayResult(inputs))


def booked_differences(
    workspace: Workspace, day: date, charges: pl.DataFrame, inputs: Sequence[Version]
) -> list[Version]:
    """Store the adjustments that take a day from what it is settled for to some charges, if any do."""
    if (
        changes := difference(lines_in(workspace, settled_layers(workspace, day)), charges)
    ).is_empty():
        return []
    book, number = workspace.market.tables[ADJUSTMENTS], next_correction(workspace, day)
    rows = book.complete(changes.with_columns(correction=pl.lit(number, pl.Int32)))
    rows = with_holders(workspace, day, rows, closing_run(workspace, day), inputs)
    return [workspace.tables.put(ADJUSTMENTS, day, checked(book, rows), whole=False)]


def resettled(result: DayResult, gate: DayResult) -> Draft:
    """The day's entry. It publishes nothing: an approval publishes what it proposes."""
    inputs, workspace, day = result.inputs, result.inputs.workspace, result.inputs.day
    proposed, run = result.store(inputs.tables), closing_run(workspace, day)
    proposed += booked_differences(workspace, day, result.table(CHARGES), inputs.versions)
    if failed := first_few(list(gate.problems), 10):
        late = [layer for layer, _ in late_layers(workspace, gate.inputs.versions, run.seq)]
        blamed = to_blame(gate.inputs, late, lambda fewer: second_look(DayResult(fewer)).problems)
        failed += [text for text, _ in largest_rows(workspace, day, blamed, run.seq)]
    details = ResettledDay(settled_before=settled_layers(workspace, day), failed=failed)
    if unsettled := accounts_by_cause(result.tables):
        details = details.model_copy(update={"left_out": unsettled})
    checks = {**result.checks_run, **gate.checks_run}
    return replace(result, checks_run=checks, suites_run=gate.suites_run).draft(
        proposed=proposed, details=details
    )

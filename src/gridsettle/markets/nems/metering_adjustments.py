"""Metering errors: settling corrections after a final statement, if they pass the gate."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from typing import Any

import polars as pl

from gridsettle.acts import act
from gridsettle.errors import RecordError
from gridsettle.formatting import count, day_name, first_few, money
from gridsettle.incidents.authorisation import files_adjusted, is_for, last_request, once_approved
from gridsettle.incidents.senders import files_behind, last_settled
from gridsettle.ledger.details import Publication
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.layers import Version
from gridsettle.ledger.outcome import StepEnded, StepResult
from gridsettle.ledger.proposals import RESETTLE
from gridsettle.ledger.steps import ADJUST, FINAL
from gridsettle.markets.nems.adjustment_limit import (
    moved_by,
    over_the_limit,
    unapproved_adjustments,
    would_move,
)
from gridsettle.markets.nems.timetable import ADJUSTED_FOR
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.rulebook.compute import ADJUSTED, ADJUSTMENT_STAGES, GATE_STAGES
from gridsettle.schedule.timetable import estimate_warning
from gridsettle.settlement.day_results import DayResult, compute_day, second_look
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.late_rows import largest_rows, late_layers, to_blame
from gridsettle.settlement.postings import (
    layers_of,
    nets_of,
    next_correction,
    posted_in,
    with_holders,
)
from gridsettle.validation.schemas import checked
from gridsettle.workspace.full import Workspace

# The stage that checks a correction's size, and the tables that it is measured against.
_PLAUSIBILITY = "corrections"
_YARDSTICKS = ("settled_injections", "settled_withdrawals", "facilities")


def _final_run(workspace: Workspace, day: date) -> Entry:
    if final := workspace.journal.latest(day, [FINAL]):
        return final
    raise RecordError(f"{day_name(day)} has no final run to adjust.")


def corrected_inputs(
    workspace: Workspace, day: date, proposed: Sequence[Version] = ()
) -> StepInputs:
    """The day's latest metering, under the settings and contracts of its final run."""
    final = _final_run(workspace, day)
    rules = workspace.book.in_force(day, workspace.settings_of(final))
    laid_over = [*layers_of(posted_in(workspace, final)), *proposed]
    stages = [*ADJUSTMENT_STAGES, *GATE_STAGES]
    pinned = {
        table.name: final.seq for table in workspace.market.inputs if table.group == "contracts"
    }
    return StepInputs(
        workspace, ADJUST, day, stages, ADJUSTED, laid_over, rules=rules, pinned=pinned
    )


def _corrections(inputs: StepInputs) -> tuple[list[Version], int]:
    """The layers that an adjustment can rest on, and the entry that last settled the day."""
    journal, day = inputs.workspace.journal, inputs.day
    last = journal.latest(day, [FINAL, ADJUST])
    since = max(last.seq if last else 0, approvals(journal, RESETTLE).get(day, 0))
    return [layer for layer in inputs.versions if layer.name in ADJUSTED_FOR], since


def _naming_files(
    result: DayResult, problems_of: Callable[[StepInputs], Sequence[str]]
) -> DayResult:
    """A day's problems, if it has any, with the late files that are to blame, and their withdrawal."""
    if not result.problems:
        return result
    inputs, workspace = result.inputs, result.inputs.workspace
    layers, since = _corrections(inputs)
    late = [layer for layer, _ in late_layers(workspace, layers, since)]
    rows = largest_rows(workspace, inputs.day, to_blame(inputs, late, problems_of), since)
    problems = [*first_few(list(result.problems), 20), *(text for text, _ in rows)]
    return replace(result, problems=problems, remedies=[withdrawal for _, withdrawal in rows])


def validate_corrections(inputs: StepInputs) -> DayResult:
    """It gives no warnings, since the final run has given the day's."""
    result = replace(compute_day(inputs, ADJUSTMENT_STAGES), warnings=())
    return _naming_files(result, lambda fewer: compute_day(fewer, ADJUSTMENT_STAGES).problems)


def preview(workspace: Workspace, day: date, proposed: Sequence[Version]) -> pl.DataFrame | None:
    result = compute_day(
        corrected_inputs(workspace, day, proposed), ADJUSTMENT_STAGES, results=True
    )
    return None if result.problems else result.table(ADJUSTMENTS, correction=0)


def _came_at(inputs: StepInputs, as_of: datetime) -> datetime:
    """A correction is in time if it came before the cut-off, however long it then waits for approval.

    With users, only the time at which it really came counts, and not one that `--as-of` asserted.
    """
    journal, day = inputs.workspace.journal, inputs.day
    latest = max(
        v.seq or 0 for v in inputs.versions if v.trading_date == day and v.name in ADJUSTED_FOR
    )
    if inputs.workspace.approved:
        return journal.entry(latest).recorded_at.astimezone(inputs.workspace.calendar.zone)
    tries = [
        entry for entry in journal.search(100, trading_date=day, step=ADJUST) if entry.seq > latest
    ]
    return min(as_of, *(entry.attempt.as_of for entry in (journal.entry(latest), *tries)))


def _cut_off(inputs: StepInputs) -> datetime:
    workspace = inputs.workspace
    return workspace.timetable.metering_cut_off(inputs.day, workspace.calendar, workspace.settings)


def _draft(result: DayResult, **fields: Any) -> Draft:
    """The cut-off is stored, since holidays that are announced later would move it."""
    dates = {"cut_off": _cut_off(result.inputs).date()}
    return result.draft(details=Publication(dates=dates), **fields)


def within_cut_off(result: DayResult, as_of: datetime) -> DayResult:
    """The adjustment, unless it changes nothing or came too late. Then the step ends."""
    inputs, calendar, day = result.inputs, result.inputs.workspace.calendar, result.inputs.day
    if (changes := result.tables[ADJUSTMENTS]).is_empty():
        raise StepEnded(result.draft(reason="No quantity that was settled has changed."))
    cut_off, came_at = _cut_off(inputs), _came_at(inputs, as_of)
    # Each estimated holiday can move the cut-off by one business day.
    estimated = calendar.estimated_holidays(day, cut_off.date())
    if estimated and calendar.business_days_after(came_at.date(), len(estimated)) >= cut_off.date():
        result = result.noting(warnings=[estimate_warning("The cut-off", day) for day in estimated])
    if came_at > cut_off:
        warning = (
            f"Corrected metering came after the cut-off of {day_name(cut_off)}. It is kept, but is "
            f"not settled. It would have adjusted {_in_sum(changes)}."
        )
        unsettled = replace(result.noting(warnings=[warning]), remedies=[act("resettle", days=day)])
        raise StepEnded(_draft(unsettled))
    return result


def _in_sum(changes: pl.DataFrame) -> str:
    nets = nets_of(changes)
    return f"{count(len(nets), 'account')}, {money(sum(nets.values(), Decimal()))} net"


def _last_approved(workspace: Workspace, day: date) -> int:
    """The last entry to settle the day that one person could not have brought about by a correction."""
    adjustments = workspace.journal.done([ADJUST], after=(since := last_settled(workspace, day)))
    approved = (e for e in adjustments if e.trading_date == day and Publication.of(e).authorised_by)
    return max([since, *(entry.seq for entry in approved)])


def _through_the_gate(adjustment: DayResult) -> DayResult:
    """Put a corrected day through its final run's gate.

    It must also be plausible beside the history and capacities of its last approval. Otherwise each
    small correction, or a new capacity, would widen what the next may do.
    """
    result, inputs = second_look(adjustment), adjustment.inputs
    workspace, day = inputs.workspace, inputs.day
    since = _last_approved(workspace, day)
    if all((layer.seq or 0) <= since for layer in inputs.versions if layer.name in _YARDSTICKS):
        return result
    pinned = dict.fromkeys(_YARDSTICKS, since)
    then = StepInputs(workspace, ADJUST, day, [_PLAUSIBILITY], rules=inputs.rules, pinned=pinned)
    for layer in inputs.left_out:
        then = then.without(layer)
    found = compute_day(then, [_PLAUSIBILITY]).problems
    return replace(result, problems=list(dict.fromkeys([*result.problems, *found])))


def checked_correction(adjustment: DayResult) -> DayResult:
    """The adjustment, with all that its gate finds, and the files that are to blame."""
    return _naming_files(
        _through_the_gate(adjustment), lambda fewer: _through_the_gate(DayResult(fewer)).problems
    )


def _doubts_before(workspace: Workspace, day: date, draft: Draft) -> list[str]:
    """Figures that were held stay so under the same settings, whatever else has been approved since."""
    request = last_request(workspace, day, ADJUST)
    if not request or not is_for(request, draft):
        return []
    same_settings = request.opened.settings == workspace.stored_settings()
    return request.opened.warnings if same_settings or request.state == "approved" else []


def publication(result: DayResult) -> StepResult:
    """The adjustment's entry; or a request for a second user, if it failed a check or is large."""
    inputs, workspace, day = result.inputs, result.inputs.workspace, result.inputs.day
    tables, number = workspace.tables, next_correction(workspace, day)
    failed = result.problems
    results = {name: result.table(name, correction=number) for name in ADJUSTED}
    known = (_final_run(workspace, day), inputs.versions)
    results[ADJUSTMENTS] = with_holders(workspace, day, results[ADJUSTMENTS], *known)
    # Each correction adds rows of its own, and replaces the quantities that are now settled.
    outputs = [
        tables.put(
            name,
            day,
            checked(tables.definitions[name], rows),
            whole=tables.definitions[name].group == "result",
        )
        for name, rows in results.items()
    ]
    rows, earlier = results[ADJUSTMENTS], unapproved_adjustments(workspace)
    reason = f"Correction {number}: {_in_sum(rows)}."
    draft = _draft(replace(result, problems=()), reason=reason, outputs=outputs)
    doubts = [*failed, f"{would_move(workspace, rows)}."] if failed else []
    doubts = (
        doubts or over_the_limit(workspace, earlier, rows) or _doubts_before(workspace, day, draft)
    )
    if not doubts:
        return draft
    if not failed:
        late = largest_rows(workspace, day, *_corrections(inputs))
        doubts = list(dict.fromkeys([*doubts, *(text for text, _ in late)]))
        draft = draft.model_copy(update={"remedies": [withdrawal for _, withdrawal in late]})
    files = chain(
        files_behind(
            workspace.journal, _corrections(inputs)[0], day, _last_approved(workspace, day)
        ),
        files_adjusted(workspace, earlier),
    )
    return once_approved(workspace, day, draft, files, doubts, moved_by(workspace, earlier))

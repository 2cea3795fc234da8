"""Metering errors: settling corrections after a final statement, if they pass the gate."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle.errors import RecordError
from gridsettle.formatting import count, day_name, first_few, money
from gridsettle.incidents.authorisation import authorised
from gridsettle.ledger.entry import Draft, Entry, Version
from gridsettle.ledger.incidents import RESETTLE, approvals
from gridsettle.ledger.outcome import Outcome, StepEnded, StepResult
from gridsettle.ledger.steps import ADJUST, FINAL
from gridsettle.markets.nems.timetable import ADJUSTED_FOR
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.rulebook.settlement import ADJUSTED, ADJUSTMENT_STAGES, GATE_STAGES
from gridsettle.schedule.timetable import estimate_warning
from gridsettle.settlement.inputs import StepInputs, posted_in
from gridsettle.settlement.late_rows import largest_rows, late_layers
from gridsettle.settlement.postings import layers_of, nets_of, next_correction, with_holders
from gridsettle.settlement.stored_dates import DATES
from gridsettle.validation.schemas import checked
from gridsettle.workspace.full import Workspace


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
    pinned = {own.name: final.seq for own in workspace.market.inputs if own.group == "contracts"}
    return StepInputs(
        workspace, ADJUST, day, stages, ADJUSTED, laid_over, rules=rules, pinned=pinned
    )


def _late(inputs: StepInputs) -> list[tuple[Version, Entry]]:
    """The files that have come since the day was last settled."""
    workspace, day = inputs.workspace, inputs.day
    last = workspace.journal.latest(day, [FINAL, ADJUST])
    since = max(last.seq if last else 0, approvals(workspace.journal, RESETTLE).get(day, 0))
    return list(
        late_layers(workspace, [own for own in inputs.versions if own.name in ADJUSTED_FOR], since)
    )


def validate_corrections(inputs: StepInputs) -> None:
    earlier = inputs.already_tried()
    if earlier and earlier.outcome == "held" and "awaiting" not in earlier.details:
        raise StepEnded(Outcome.as_before(earlier))
    inputs.run_checks(*ADJUSTMENT_STAGES)
    # The final run has already given the day's warnings.
    inputs.warnings.clear()
    if inputs.problems:
        inputs.problems += largest_rows(inputs.workspace, inputs.day, _late(inputs))
    inputs.end_if_held()


def preview(workspace: Workspace, day: date, proposed: Sequence[Version]) -> pl.DataFrame | None:
    with corrected_inputs(workspace, day, proposed) as inputs:
        inputs.run_checks(*ADJUSTMENT_STAGES)
        return None if inputs.problems else inputs.result(ADJUSTMENTS, correction=0)


def _came_at(inputs: StepInputs, as_of: datetime) -> datetime:
    """A correction is in time if it came before the cut-off, however long it then waits for approval."""
    journal, day = inputs.workspace.journal, inputs.day
    latest = max(
        v.seq or 0 for v in inputs.versions if v.trading_date == day and v.name in ADJUSTED_FOR
    )
    tries = [own for own in journal.search(100, trading_date=day, step=ADJUST) if own.seq > latest]
    return min(as_of, *(entry.attempt.as_of for entry in (journal.entry(latest), *tries)))


def _cut_off(inputs: StepInputs) -> datetime:
    calendar, settings = inputs.workspace.calendar, inputs.workspace.settings.calendar
    return calendar.end_of(
        calendar.business_days_after(inputs.day, settings.adjustment_business_days)
    )


def _draft(inputs: StepInputs, **fields: Any) -> Draft:
    """The cut-off is stored, since holidays that are announced later would move it."""
    return inputs.draft(details={DATES: {"cut_off": str(_cut_off(inputs).date())}}, **fields)


def work_out(inputs: StepInputs, as_of: datetime) -> dict[str, pl.DataFrame]:
    """What has changed since the day was last settled, at its final statement's rates."""
    workspace, day = inputs.workspace, inputs.day
    results = {
        name: inputs.result(name, correction=next_correction(workspace, day)) for name in ADJUSTED
    }
    if results[ADJUSTMENTS].is_empty():
        raise StepEnded(inputs.draft(reason="No quantity that was settled has changed."))
    calendar, cut_off, came_at = workspace.calendar, _cut_off(inputs), _came_at(inputs, as_of)
    # Each estimated holiday can move the cut-off by one business day.
    estimated = calendar.estimated_holidays(day, cut_off.date())
    if estimated and calendar.business_days_after(came_at.date(), len(estimated)) >= cut_off.date():
        inputs.warnings += [estimate_warning("The cut-off", holiday) for holiday in estimated]
    if came_at > cut_off:
        inputs.warnings.append(
            f"Corrected metering came after the cut-off of {day_name(cut_off)}. It is kept, but is "
            f"not settled. It would have adjusted {_in_sum(results)}. To settle it even so: "
            f"gridsettle resettle {day} --reason TEXT."
        )
        raise StepEnded(_draft(inputs))
    known = (_final_run(workspace, day), inputs.versions)
    return results | {ADJUSTMENTS: with_holders(workspace, day, results[ADJUSTMENTS], *known)}


def _in_sum(results: dict[str, pl.DataFrame]) -> str:
    nets = nets_of(results[ADJUSTMENTS])
    return f"{count(len(nets), 'account')}, {money(sum(nets.values(), Decimal()))} net"


def failed_checks(inputs: StepInputs) -> list[str]:
    """What would have held the corrected day before its final run, or is beyond belief now."""
    failed = inputs.second_look(*GATE_STAGES)
    return failed and [
        *first_few(failed, 20),
        *largest_rows(inputs.workspace, inputs.day, _late(inputs)),
    ]


def publication(
    inputs: StepInputs, results: dict[str, pl.DataFrame], failed: Sequence[str]
) -> StepResult:
    """The adjustment's entry; or a request for a second user, if it failed a check or is large."""
    workspace, day, tables = inputs.workspace, inputs.day, inputs.workspace.tables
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
    account, amount = max(nets_of(results[ADJUSTMENTS]).items(), key=lambda pair: abs(pair[1]))
    moved = f"It would move {workspace.market.currency} {money(amount)} for account {account}"
    doubts = [*failed, f"{moved}."] if failed else []
    if (
        not failed
        and (most := workspace.settings.approve_adjustments_above) is not None
        and abs(amount) > most
    ):
        doubts = [f"{moved}, which is above approve_adjustments_above ({money(most)})."]
    reason = f"Correction {next_correction(workspace, day)}: {_in_sum(results)}."
    senders = {origin.actor.user for _, origin in _late(inputs)} if doubts else ()
    return authorised(
        workspace, day, _draft(inputs, reason=reason, outputs=outputs), doubts, senders
    )

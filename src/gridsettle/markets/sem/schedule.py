"""Checking that a day has a valid schedule, and keeping it as it was once it has."""

from datetime import date, datetime

import polars as pl

from gridsettle.formatting import day_name, first_few, time_name
from gridsettle.incidents.previous_day import candidates
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.outcome import Outcome, StepEnded
from gridsettle.ledger.steps import CHECK_EX_ANTE, CHECK_SCHEDULE
from gridsettle.markets.sem.timetable import TIMETABLE
from gridsettle.settlement.inputs import StepInputs
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission


def schedule_inputs(workspace: Workspace, day: date) -> StepInputs:
    return StepInputs(workspace, CHECK_SCHEDULE, day, ["prices"])


def _end_if_ex_ante_will_do(ex_post: StepInputs, due: datetime) -> None:
    """Until the EP2 run is due, a whole EA run is a valid schedule (A.5 and A.6)."""
    workspace, day = ex_post.workspace, ex_post.day
    with StepInputs(workspace, CHECK_EX_ANTE, day, ["ex_ante"]) as inputs:
        inputs.run_checks("ex_ante")
    if inputs.problems:
        return
    # What the EP2 run lacks is no fault yet.
    ex_post.problems.clear()
    ex_post.checks_run.clear()
    if earlier := workspace.journal.latest(day, [CHECK_EX_ANTE]):
        raise StepEnded(Outcome.as_before(earlier))
    reason = f"The EA run is whole. The EP2 run is due at {time_name(due)}."
    details = {"dates": {"ex_post_due": due.isoformat()}}
    raise StepEnded(inputs.draft(once=f"{CHECK_EX_ANTE}:{day}", reason=reason, details=details))


def validate_schedule(inputs: StepInputs, as_of: datetime | None = None) -> None:
    """Raise a day that has no whole run, or no whole EP2 run once that is due.

    With no `as_of` it is due. The choice of a previous day is the operator's (A.3).
    """
    inputs.end_if_already_tried()
    inputs.run_checks("prices")
    if inputs.problems:
        due = TIMETABLE.ex_post_due(inputs.day, inputs.workspace.settings)
        if as_of and as_of < due:
            _end_if_ex_ante_will_do(inputs, due)
        best = [own.trading_date for own in candidates(inputs.workspace, inputs.day)[:1]]
        suggestion = f"The suggested previous day is {day_name(best[0])}." if best else ""
        failure = (
            "There is no valid schedule. If the MSP has failed, use gridsettle "
            "administer msp-failure."
        )
        inputs.problems = [f"{failure} {suggestion}".strip(), *first_few(inputs.problems, 5)]
    inputs.end_if_held()


def checked_schedule(inputs: StepInputs) -> Draft:
    inputs.run_suites()
    return inputs.draft(once=None if inputs.problems else f"{CHECK_SCHEDULE}:{inputs.day}")


def admit(workspace: Workspace, admission: Admission) -> None:
    """A change to an EP2 run that has been checked is set aside, for a repricing."""
    table, journal = admission.table, workspace.journal
    locked = [c.name for c in table.values if c.locks and c.name in admission.rows.columns]
    for day, layer in list(admission.layers.items()):
        if day and locked and journal.latest(day, [CHECK_SCHEDULE]):
            both = layer.filter(run_type="EP2").join(
                workspace.tables.read(table.name, [day]), on=table.key
            )
            differs = (
                pl.col(n).ne_missing(pl.col(f"{n}_right")) & pl.col(f"{n}_right").is_not_null()
                for n in locked
            )
            if both.filter(pl.any_horizontal(differs)).height:
                admission.set_aside(day)

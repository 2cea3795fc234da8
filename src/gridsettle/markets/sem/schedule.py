"""Checking that a day has a valid schedule, and keeping it as it was once it has."""

from dataclasses import replace
from datetime import date, datetime

import polars as pl

from gridsettle.formatting import day_name, first_few, time_name
from gridsettle.incidents.previous_day import candidates
from gridsettle.ledger.details import ExAnteCheck
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_EX_ANTE, CHECK_SCHEDULE
from gridsettle.markets.sem.timetable import TIMETABLE
from gridsettle.settlement.day_results import DayResult, compute_day
from gridsettle.settlement.inputs import StepInputs
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission


def schedule_inputs(workspace: Workspace, day: date) -> StepInputs:
    return StepInputs(workspace, CHECK_SCHEDULE, day, ["prices"])


def ex_ante_check(ex_post: DayResult, as_of: datetime) -> Draft | Outcome | None:
    """Until the EP2 run is due, a whole EA run is a valid schedule (A.5 and A.6). None if it won't do."""
    workspace, day = ex_post.inputs.workspace, ex_post.inputs.day
    if not ex_post.problems or as_of >= (due := TIMETABLE.ex_post_due(day, workspace.settings)):
        return None
    result = compute_day(StepInputs(workspace, CHECK_EX_ANTE, day, ["ex_ante"]), ["ex_ante"])
    if result.problems:
        return None
    if earlier := workspace.journal.latest(day, [CHECK_EX_ANTE]):
        return Outcome.as_before(earlier)
    reason = f"The EA run is whole. The EP2 run is due at {time_name(due)}."
    details = ExAnteCheck(dates={"ex_post_due": due.isoformat()})
    return result.draft(once=f"{CHECK_EX_ANTE}:{day}", reason=reason, details=details)


def with_suggestion(result: DayResult) -> DayResult:
    """Raise a day that has no whole run. The choice of a previous day is the operator's (A.3)."""
    if not result.problems:
        return result
    best = candidates(result.inputs.workspace, result.inputs.day)[:1]
    suggestion = f" The suggested previous day is {day_name(best[0].trading_date)}." if best else ""
    failure = (
        "There is no valid schedule. If the MSP has failed, use gridsettle administer msp-failure."
    )
    return replace(result, problems=[failure + suggestion, *first_few(list(result.problems), 5)])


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

"""Checking that a day has a valid schedule, and keeping it as it was once it has."""

from dataclasses import replace
from datetime import date, datetime
from functools import partial

import polars as pl

from gridsettle.acts import act
from gridsettle.formatting import day_name, first_few, time_name
from gridsettle.incidents.previous_day import candidates
from gridsettle.incidents.pricing_runs import gaps_in, has_ended, leading_run
from gridsettle.ledger.administered import EX_ANTE, EX_POST, days_with_administered
from gridsettle.ledger.details import ExAnteCheck
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_EX_ANTE, CHECK_SCHEDULE
from gridsettle.markets.sem.timetable import TIMETABLE
from gridsettle.settlement.day_results import DayResult, compute_day
from gridsettle.settlement.inputs import StepInputs
from gridsettle.validation.table import LINE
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


def standing_verdict(inputs: StepInputs, as_of: datetime) -> Entry | None:
    """The day's last check, if it still holds. Once the day ends, another run is lacking."""
    earlier, ended = inputs.standing_verdict(), partial(has_ended, inputs.workspace, inputs.day)
    return earlier if earlier and ended(earlier.attempt.as_of) == ended(as_of) else None


def with_suggestion(result: DayResult, as_of: datetime) -> DayResult:
    """Raise a day that has no whole run. The choice of a previous day is the operator's (A.3)."""
    if not result.problems:
        return result
    workspace, day = result.inputs.workspace, result.inputs.day
    run = leading_run(workspace, day, as_of)
    best = candidates(workspace, day, run)[:1]
    suggestion = f" The suggested previous day is {day_name(best[0].trading_date)}." if best else ""
    failure = "There is no valid schedule. If the MSP has failed, administer the prices."
    gaps = gaps_in(workspace, day, run=run) if run == EX_ANTE else list(result.problems)
    administer = act("msp-failure", day=day, previous_day=best and best[0].trading_date)
    problems = [failure + suggestion, *first_few(gaps, 5)]
    return replace(result, problems=problems, remedies=[administer])


def _keep_administered_ex_ante(workspace: Workspace, admission: Admission) -> None:
    """Set aside a file's EA rows for a day whose EA run is administered. Its EP2 rows go in."""
    for day in days_with_administered(workspace.journal, EX_ANTE) - admission.aside.keys():
        # Rows with no line are those of a withdrawal, which cannot reach the administered ones.
        rows = admission.rows.filter(trading_date=day, run_type=EX_ANTE).drop_nulls(LINE)
        if rows.is_empty():
            continue
        admission.aside[day] = rows
        admission.partly_aside.add(day)
        if (ex_post := admission.layers.pop(day, rows).filter(run_type=EX_POST)).height:
            admission.layers[day] = ex_post
        admission.warnings.append(
            f"The EA run of {day_name(day)} is administered, so the file's EA rows for it are kept, "
            "with no effect. Its EP2 rows are taken as usual, and need no incident."
        )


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
    if locked:
        _keep_administered_ex_ante(workspace, admission)

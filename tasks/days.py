"""Tasks that settle one trading day."""

from datetime import date, datetime

from gridsettle.cycle import adjusting, statements, steps
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import ADJUST, CHECK_INPUTS, statements_step
from gridsettle.tasks.attempt import attempt, step_task
from gridsettle.workspace import Workspace


@step_task("check-day-inputs", "check inputs {day}")
def check_day_inputs(workspace: Workspace, as_of: datetime, day: date) -> Outcome:
    """Name whatever would hold the day's next run."""
    return attempt(workspace, as_of, CHECK_INPUTS, day, lambda: steps.check_inputs(workspace, day))


@step_task("settle-day", "{run} run {day}")
def settle_day(workspace: Workspace, as_of: datetime, day: date, run: str) -> Outcome:
    """Apply the rule book, run the checks and suites, and publish the charges."""
    return attempt(workspace, as_of, run, day, lambda: steps.settle_day(workspace, day, run))


@step_task("adjust-day", "adjust {day}")
def adjust_day(workspace: Workspace, as_of: datetime, day: date) -> Outcome:
    """Settle what corrected metering has changed since the day was last settled."""
    return attempt(
        workspace, as_of, ADJUST, day, lambda: adjusting.adjust_day(workspace, day, as_of)
    )


@step_task("write-statements", "{run} statements {day}")
def write_statements(workspace: Workspace, as_of: datetime, day: date, run: str) -> Outcome:
    """Write each account's statement for a published run."""
    return attempt(
        workspace,
        as_of,
        statements_step(run),
        day,
        lambda: statements.write_statements(workspace, day, run),
    )

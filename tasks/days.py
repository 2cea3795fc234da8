"""Tasks that move one trading day on."""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial

from gridsettle.cycle import adjusting, statements, steps, timetable
from gridsettle.cycle.basis import offering
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.ledger.entry import Draft
from gridsettle.nems import clearing_step, price_steps
from gridsettle.sem import schedule
from gridsettle.tasks.ahead import Ahead
from gridsettle.tasks.attempt import attempt, step_task
from gridsettle.workspace import Workspace

DayTask = Callable[[Workspace, datetime, date, Ahead | None], Outcome]

# Steps that have something of their own to say of a day that has no data.
SEES_NO_DATA = {timetable.CHECK_SCHEDULE}


def _with_help(ahead: Ahead | None, work: Callable[[], Step]) -> Callable[[], Step]:
    def helped() -> Step:
        if isinstance(done := ahead() if ahead else None, Draft):
            return done
        with offering(done):
            return work()

    return helped


def _task(step: str, work: Callable[[Workspace, date], Step]) -> DayTask:
    def take(workspace: Workspace, as_of: datetime, day: date, ahead: Ahead | None) -> Outcome:
        return attempt(
            workspace, as_of, step, day, _with_help(ahead, partial(work, workspace, day))
        )

    take.__doc__ = work.__doc__
    return step_task(step, f"{step.replace('-', ' ')} {{day}}")(take)


@step_task(timetable.ADJUST, "adjust {day}")
def _adjust(workspace: Workspace, as_of: datetime, day: date, _ahead: Ahead | None) -> Outcome:
    """Settle what corrected metering has changed since the day was last settled."""
    work = partial(adjusting.adjust_day, workspace, day, as_of)
    return attempt(workspace, as_of, timetable.ADJUST, day, work)


@step_task("settle-day", "{run} run {day}")
def _settle(
    workspace: Workspace, as_of: datetime, day: date, ahead: Ahead | None, run: str
) -> Outcome:
    """Apply the rule book, run the checks and suites, and publish the charges."""
    work = partial(steps.settle_day, workspace, day, run)
    return attempt(workspace, as_of, run, day, _with_help(ahead, work))


@step_task("write-statements", "{run} statements {day}")
def _write_statements(
    workspace: Workspace, as_of: datetime, day: date, ahead: Ahead | None, run: str
) -> Outcome:
    """Write each account's statement for a published run."""
    work = partial(statements.write_statements, workspace, day, run)
    return attempt(workspace, as_of, timetable.statements_step(run), day, _with_help(ahead, work))


_TASKS: dict[str, tuple[str, DayTask]] = {
    step: (activity, _task(step, work))
    for step, activity, work in (
        (timetable.CLEAR, "Clearing", clearing_step.clear_day),
        (timetable.CHECK_PRICES, "Checking prices", price_steps.check_prices),
        (timetable.PROVISIONALISE, "Declaring provisional prices", price_steps.declare_flagged),
        (timetable.FINALISE_PRICES, "Finalising prices", price_steps.finalise_prices),
        (timetable.CHECK_SCHEDULE, "Checking schedules", schedule.check_schedule),
        (timetable.CHECK_INPUTS, "Checking inputs", steps.check_inputs),
    )
} | {timetable.ADJUST: ("Adjusting for metering errors", _adjust)}


def task_for(step: str) -> tuple[str, DayTask]:
    """What to call a step while it is under way, and its task. Any other step is a run's."""
    if step in _TASKS:
        return _TASKS[step]
    run = step.removesuffix(timetable.statements_step(""))
    if run != step:
        return f"{run.capitalize()} statements", partial(_write_statements, run=run)
    return f"{run.capitalize()} run", partial(_settle, run=run)

"""The tasks of the SEM's own step: the check that a day has a valid schedule."""

from gridsettle.ledger.outcome import StepEnded
from gridsettle.ledger.steps import CHECK_SCHEDULE
from gridsettle.markets.sem import schedule
from gridsettle.settlement.day_results import DayResult, compute_day, run_suites
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("validate schedule")
def validate_schedule(step: Step) -> DayResult:
    """Check that the day has a whole schedule, and suggest a previous day if it has not."""
    inputs = schedule.schedule_inputs(step.workspace, step.day)
    if earlier := schedule.standing_verdict(inputs, step.as_of):
        raise StepEnded(logs.as_before(earlier))
    result = compute_day(inputs, ["prices"], summaries=True)
    if instead := schedule.ex_ante_check(result, step.as_of):
        raise StepEnded(instead)
    return schedule.with_suggestion(logs.computed_day(inputs, result), step.as_of).unless_held()


@step_task("check prices")
def check_scheduled_prices(step: Step, day: DayResult) -> None:
    """Put the day's prices through their Great Expectations suite, and journal the schedule check."""
    checked = logs.computed_day(day, run_suites(day)).unless_held()
    step.commit(checked.draft(once=f"{CHECK_SCHEDULE}:{step.day}"))

"""The tasks of the SEM's own step: the check that a day has a valid schedule."""

from gridsettle.markets.sem import schedule
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("validate schedule")
def validate_schedule(step: Step) -> StepInputs:
    """Check that the day has a whole schedule, and suggest a previous day if it has not."""
    inputs = step.using(schedule.schedule_inputs(step.workspace, step.day))
    with logs.checking(inputs):
        schedule.validate_schedule(inputs, step.as_of)
    logs.sources(step.workspace, inputs.versions)
    return inputs


@step_task("record schedule check")
def record_schedule_check(step: Step, inputs: StepInputs) -> None:
    """Put the prices through their suite, and commit the check's journal entry."""
    with logs.checking(inputs):
        checked = schedule.checked_schedule(inputs)
    step.commit(checked)

"""The tasks of a settlement run, and of the check that comes before one."""

from gridsettle.ledger.outcome import Outcome
from gridsettle.schedule.due_days import NO_DATA
from gridsettle.settlement import input_check, runs, statements
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.runs import PendingRun
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("wait for data")
def wait_for_data(step: Step) -> None:
    """Hold a day that has no data at all. There is nothing to journal."""
    step.commit(Outcome(step.name, "held", step.day, problems=(NO_DATA,)))


@step_task("validate inputs")
def validate_inputs(step: Step) -> PendingRun:
    """Hold the day's tables to their Pandera schemas, and look for gaps and unknown names."""
    run = runs.begin_run(step.workspace, step.day, step.name, step.ahead())
    step.using(run.inputs)
    with logs.checking(run.inputs):
        runs.validate_inputs(run)
    logs.sources(step.workspace, run.inputs.versions)
    return run


@step_task("apply rules")
def apply_rules(step: Step, run: PendingRun) -> PendingRun:
    """Run the SQL rule book in DuckDB, and check that the books balance."""
    if run.repeats:
        logs.say(f"The data and rules are those of entry {run.repeats.seq}, so its charges stand.")
    logs.rules(run.inputs)
    with logs.checking(run.inputs):
        runs.apply_rules(run)
    return run


@step_task("check charges")
def check_charges(step: Step, run: PendingRun) -> PendingRun:
    """Put the day through the workspace's Great Expectations suites."""
    if run.repeats:
        logs.say(f"The same figures passed the same checks in entry {run.repeats.seq}.")
    with logs.checking(run.inputs):
        runs.check_charges(run)
    return run


@step_task("publish charges")
def publish_charges(step: Step, run: PendingRun) -> None:
    """Store the results, and commit the run's one journal entry."""
    step.commit(runs.publication(run))


@step_task("write statements")
def write_statements(step: Step, run: str) -> None:
    """Write each account's statement for a published run."""
    step.commit(step.ahead() or statements.write_statements(step.workspace, step.day, run))


@step_task("look for gaps")
def look_for_gaps(step: Step) -> StepInputs:
    """Look for gaps and unknown names while there is still time to mend them."""
    inputs = step.using(input_check.inputs_to_check(step.workspace, step.day, step.ahead()))
    with logs.checking(inputs):
        input_check.look_for_gaps(inputs)
    logs.sources(step.workspace, inputs.versions)
    return inputs


@step_task("record check")
def record_check(step: Step, inputs: StepInputs) -> None:
    """Put the day's prices through their suite, and journal what the check found."""
    with logs.checking(inputs):
        inputs.run_suites()
    step.commit(inputs.draft())

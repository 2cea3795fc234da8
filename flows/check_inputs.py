"""Gaps are found ahead of their deadline."""

from pathlib import Path

from prefect import flow

from gridsettle.flows.cycle_run import cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_INPUTS
from gridsettle.settlement import working_ahead
from gridsettle.settlement.input_check import inputs_to_check
from gridsettle.tasks.settlement_tasks import look_for_gaps, record_check


@flow(name="check-inputs", flow_run_name="input check", persist_result=False)
def check_inputs(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check the data of every day that is waiting for a run.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        for day in run.each_day(CHECK_INPUTS, ahead=working_ahead.rules_of(inputs_to_check)):
            with day as step:
                inputs = look_for_gaps(step)
                record_check(step, inputs)
    return run.outcomes

"""Gaps are found ahead of their deadline."""

from datetime import date
from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.flows.spans import batches, each_of
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_INPUTS
from gridsettle.rulebook.compute import INPUT_STAGES
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks.settlement_tasks import (
    check_price_suite,
    hold_day,
    look_for_gaps,
    record_check,
)
from gridsettle.workspace.full import Workspace


def _inputs(workspace: Workspace, day: date) -> StepInputs:
    return StepInputs(workspace, CHECK_INPUTS, day, INPUT_STAGES)


def check_waiting_days(run: CycleRun) -> None:
    for spans in batches(run, CHECK_INPUTS, _inputs):
        submitted = [check_price_suite.submit(look_for_gaps.submit(span)) for span in spans]
        for day, span in each_of(run, CHECK_INPUTS, submitted):
            with day as step:
                inputs = span.of(step)
                if inputs.problems:
                    hold_day(step, inputs)
                record_check(step, inputs)


@cycle_flow("check-inputs", "input check")
def check_inputs(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check the data of every day that is waiting for a run.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        check_waiting_days(run)
    return run.outcomes

"""Gaps are found ahead of their deadline."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_INPUTS
from gridsettle.flows.ordering import taking_turn


@flow(name="check-inputs", persist_result=False)
def check_inputs(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check the data of every day that is waiting for a run.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(CHECK_INPUTS))

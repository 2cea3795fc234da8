"""The first settlement of a SEM day."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import INITIAL
from gridsettle.flows.ordering import taking_turn


@flow(name="initial-run", persist_result=False)
def initial_run(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Settle every day that is due its initial statement.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(INITIAL))

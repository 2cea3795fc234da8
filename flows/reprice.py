"""A settled day takes its real prices."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import REPRICED
from gridsettle.flows.ordering import taking_turn


@flow(name="reprice", persist_result=False)
def reprice(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Settle the difference for every day whose prices have been restored since it was paid.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(REPRICED))

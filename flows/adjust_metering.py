"""Metering that was corrected after a final statement is settled."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import ADJUST
from gridsettle.flows.ordering import taking_turn


@flow(name="adjust-metering", persist_result=False)
def adjust_metering(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Work out the adjustments for every final day whose metering has changed.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(ADJUST))

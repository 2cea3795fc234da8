"""A day with no valid schedule is raised."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_SCHEDULE
from gridsettle.flows.ordering import taking_turn


@flow(name="check-schedule", persist_result=False)
def check_schedule(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check that each day that is due has a whole EP2 run, and suggest a previous day if not.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(CHECK_SCHEDULE))

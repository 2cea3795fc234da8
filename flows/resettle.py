"""SEM days are settled again, four and thirteen months on."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import M4, M13
from gridsettle.flows.ordering import taking_turn


@flow(name="resettle", persist_result=False)
def resettle(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Settle, on the latest data, every day that is due M+4 or M+13, and pay the difference.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(M4, M13))

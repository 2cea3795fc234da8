"""Offers become prices and schedules."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CLEAR
from gridsettle.flows.ordering import taking_turn


@flow(name="clear-market", persist_result=False)
def clear_market(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Clear, oldest first, every day that has offers and no imported or checked prices.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(CLEAR))

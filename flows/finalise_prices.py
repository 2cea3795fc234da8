"""Prices become final."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import FINALISE_PRICES
from gridsettle.flows.ordering import taking_turn


@flow(name="finalise-prices", persist_result=False)
def finalise_prices(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Make final the prices of every day that has been checked, unless something holds them.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.take(FINALISE_PRICES) + turn.write_notices())

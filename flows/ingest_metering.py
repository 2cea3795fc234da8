"""Metering comes in."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.flows.ordering import taking_turn
from gridsettle.settings import ReadOptions


@flow(name="ingest-metering", persist_result=False)
def ingest_metering(
    workspace: Path, paths: list[Path], options: ReadOptions | None = None, as_of: str | None = None
) -> list[Outcome]:
    """Take in meter reads, injections and withdrawals.

    Args:
        workspace: The workspace's folder.
        paths: The files, earlier versions first.
        options: What the files do not say of themselves.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.each_file("Ingesting metering", paths, options))

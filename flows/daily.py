"""The whole cycle."""

from importlib import import_module
from pathlib import Path

from prefect import flow

from gridsettle.cycle import inbox
from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.outcome import Outcome
from gridsettle.flows.ingest import ingest
from gridsettle.flows.ordering import taking_turn
from gridsettle.server.cluster import on_dask


@flow(name="daily", persist_result=False)
def daily(workspace: Path, as_of: str | None = None, dask: str | None = None) -> list[Outcome]:
    """Take in the inbox, then do all that is due.

    What is due comes from the journal and the calendar, so a missed day, a crash and a late file
    all have the same remedy: run this again.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        dask: Spread the days over a Dask cluster: "local", or a scheduler's address.
    """
    with taking_turn(workspace, as_of) as turn, on_dask(dask):
        turn.workspace.check_rules()
        paths, outcomes = inbox.waiting(turn.workspace)
        if paths:
            outcomes += turn.call(ingest, paths=paths)
        for name, steps in cycle_of(turn.workspace).agenda:
            if turn.is_due(*steps):
                outcomes += turn.call(getattr(import_module(f"gridsettle.flows.{name}"), name))
        return turn.conclude(outcomes + turn.write_notices())

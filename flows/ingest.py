"""Files of any kind come in."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle import inbox
from gridsettle.cycle.outcome import Outcome
from gridsettle.flows.import_prices import import_prices
from gridsettle.flows.ingest_metering import ingest_metering
from gridsettle.flows.ordering import taking_turn
from gridsettle.settings import ReadOptions
from gridsettle.tasks.files import sort_files


@flow(name="ingest", persist_result=False)
def ingest(
    workspace: Path, paths: list[Path], options: ReadOptions | None = None, as_of: str | None = None
) -> list[Outcome]:
    """Take in standing data and offers, and hand prices and metering to their own flows.

    Args:
        workspace: The workspace's folder.
        paths: The files, earlier versions first.
        options: What the files do not say of themselves.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        subflows = {"prices": import_prices, "metering": ingest_metering}
        outcomes: list[Outcome] = []
        for group, files in inbox.batches(paths, sort_files(turn.workspace, paths)):
            if waiting := inbox.behind_a_fault(outcomes, files):
                outcomes += waiting
            elif group in subflows:
                outcomes += turn.call(subflows[group], paths=files, options=options)
            else:
                activity = "Loading standing data, offers and contracts"
                outcomes += turn.each_file(activity, files, options)
        return turn.conclude(outcomes)

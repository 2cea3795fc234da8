"""Files of any kind come in."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run
from gridsettle.flows.import_prices import import_prices
from gridsettle.flows.ingest_metering import ingest_metering
from gridsettle.flows.review_late_changes import review_days
from gridsettle.flows.take_in import hand_over, name_for_files, take_in_files
from gridsettle.intake import inbox
from gridsettle.intake.file_lists import files_in
from gridsettle.intake.taking_in import group_of
from gridsettle.ledger.outcome import Outcome
from gridsettle.settings import ReadOptions


@cycle_flow("ingest", "ingest")
def ingest(
    workspace: Path,
    paths: list[Path],
    options: ReadOptions | None = None,
    as_of: str | None = None,
    requested_by: str = "",
) -> list[Outcome]:
    """Take in standing data and offers, and hand prices and metering to their own flows.

    Args:
        workspace: The workspace's folder.
        paths: Files or folders on the machine that runs the flow, earlier versions first.
        options: What the files do not say of themselves, such as their unit. Most need nothing.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        requested_by: Your user name, for the record. By default, the login that runs the flow.
    """
    with cycle_run(workspace, as_of, requested_by.strip()) as run:
        name_for_files(run, paths := files_in(paths))
        for group, files in inbox.batches(paths, [group_of(run.workspace, path) for path in paths]):
            if waiting := inbox.behind_a_fault(run.outcomes, files):
                run.outcomes += waiting
            elif group == "prices":
                hand_over(run, import_prices, files, options)
            elif group == "metering":
                hand_over(run, ingest_metering, files, options)
            else:
                take_in_files(run, "Loading standing data, offers and contracts", files, options)
        # The daily flow does this itself, once it has adjusted what it can.
        if not run.is_subflow:
            review_days(run)
    return run.outcomes

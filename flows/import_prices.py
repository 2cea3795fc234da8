"""Prices come in."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run
from gridsettle.flows.take_in import name_for_files, take_in_files
from gridsettle.intake.file_lists import files_in
from gridsettle.ledger.outcome import Outcome
from gridsettle.settings import ReadOptions


@cycle_flow("import-prices", "import prices from")
def import_prices(
    workspace: Path, paths: list[Path], options: ReadOptions | None = None, as_of: str | None = None
) -> list[Outcome]:
    """Take in prices, and the schedules that go with them.

    Args:
        workspace: The workspace's folder.
        paths: The files, earlier versions first.
        options: What the files do not say of themselves.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        name_for_files(run, paths := files_in(paths))
        take_in_files(run, "Importing prices", paths, options)
    return run.outcomes

"""Tasks that take files in."""

from datetime import datetime
from pathlib import Path

from gridsettle.cycle import intake
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import INGEST
from gridsettle.settings import ReadOptions
from gridsettle.tasks.attempt import attempt, step_task
from gridsettle.workspace import Workspace


@step_task("sort-files", "sort files")
def sort_files(workspace: Workspace, paths: list[Path]) -> list[str | None]:
    """Tell each file's kind from its header. This stores nothing, so it has no entry."""
    return [intake.group_of(workspace, path) for path in paths]


@step_task("ingest-file", "ingest {path.name}")
def ingest_file(
    workspace: Workspace, as_of: datetime, path: Path, options: ReadOptions | None
) -> Outcome:
    """Read a file, check it against its schema, and store the rows that it changes."""
    return attempt(
        workspace, as_of, INGEST, path.name, lambda: intake.take_in(workspace, path, options)
    )

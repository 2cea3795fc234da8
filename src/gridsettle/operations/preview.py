"""`ingest --dry-run`: what some files would change. It stores nothing, and needs no server."""

from collections.abc import Iterable
from pathlib import Path

from gridsettle.intake.dry_run import DryRun, dry_run
from gridsettle.readers.folders import files_under
from gridsettle.settings import ReadOptions
from gridsettle.workspace.loading import Folder, open_workspace


def preview(folder: Folder, paths: Iterable[Path], options: ReadOptions | None) -> DryRun:
    workspace = open_workspace(folder)
    return dry_run(workspace, files_under(paths), options, workspace.calendar.clock())

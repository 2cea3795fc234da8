"""`export`, as a function."""

from pathlib import Path

from gridsettle.outlets import export as _export
from gridsettle.workspace.loading import Folder, open_workspace


def export(
    workspace: Folder, out: Folder, *, format: _export.Format = "parquet", since: int = 0
) -> int:
    """Write every run's figures for other systems. Gives the last entry, which is the next `since`."""
    return _export.export(open_workspace(workspace), Path(out), format, since).entry

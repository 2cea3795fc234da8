"""The list of needs, as functions."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from gridsettle import operations
from gridsettle.operations import status as _status
from gridsettle.operations.cautions import warn_caller
from gridsettle.operations.frames import finished, needs_frame
from gridsettle.workspace.loading import Folder


def needs(workspace: Folder, *, as_of: str | date | None = None) -> pl.DataFrame:
    """A row for each thing that needs a person, with the earliest deadline first."""
    found = _status.status(workspace, as_of)
    warn_caller(map(str, found.undelivered))
    return needs_frame(found)


def set_aside(
    workspace: Folder, keys: str | Iterable[str], *, reason: str, as_of: str | date | None = None
) -> None:
    """Take items off the list of needs, by their keys. It goes on the record."""
    chosen = [keys] if isinstance(keys, str) else list(keys)
    finished(operations.flow_calls.set_aside(workspace, chosen, reason, as_of))

"""How long the workspace's own Prefect server keeps its history."""

from contextlib import suppress
from pathlib import Path

from sqlalchemy.exc import SQLAlchemyError

from gridsettle.errors import GridsettleError
from gridsettle.settings import settings_beside
from gridsettle.workspace.loading import open_light_workspace


def history_days(root: Path | None) -> int | None:
    """The setting in force, which with users is the approved one. In any doubt, all is kept."""
    with suppress(GridsettleError, SQLAlchemyError, OSError):
        if root and settings_beside(root).server.keep_history_days:
            return open_light_workspace(root).settings.server.keep_history_days
    return None

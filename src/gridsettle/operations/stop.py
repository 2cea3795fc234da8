"""`stop`: ending the server that stays between commands."""

from pathlib import Path

from gridsettle.errors import GridsettleError
from gridsettle.paths import PREFECT_HOME
from gridsettle.server import background, launch
from gridsettle.server.access import posted_addresses
from gridsettle.server.state_files import history_home
from gridsettle.system.locks import only_writer
from gridsettle.workspace.loading import Folder


def stop(folder: Folder) -> bool:
    """Stop the server, and give whether there was one. A command that is using it finishes first.

    It reads neither the settings nor the journal, so that a fault in them cannot keep a server alive.
    """
    root = Path(folder).resolve()
    if not launch.is_workspace(root):
        raise GridsettleError(f"{root} is not a workspace. Name one with -w.")
    with only_writer(root):
        if "api" in posted_addresses(root / PREFECT_HOME):
            raise GridsettleError(
                "This workspace's server belongs to gridsettle serve, which keeps the schedules. "
                "Stop that with Ctrl-C, or through the service manager that started it."
            )
        return background.stop(history_home(root))

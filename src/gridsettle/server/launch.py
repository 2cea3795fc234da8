"""How a Prefect server's process is started, whoever starts it."""

import os
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from gridsettle.errors import DiskFullError, GridsettleError
from gridsettle.paths import RECORD
from gridsettle.server.access import past_any_proxy
from gridsettle.server.child import last_line
from gridsettle.server.state_files import DATABASE, LOG
from gridsettle.system.disks import lack_of_room
from gridsettle.version import VERSION

MODULE = "gridsettle.server.keeper"
START_SECONDS = 180

# A background server stays until it is idle. The others end with the process that started them:
# a lasting one has Prefect's scheduler, and a plain one has neither that nor its pages.
Kind = Literal["background", "lasting", "plain"]


@cache
def versions() -> str:
    return f"gridsettle {VERSION}, Prefect {version('prefect')}"


def is_workspace(root: Path) -> bool:
    return (root / RECORD).is_dir()


def command(home: Path, port: int, kind: Kind, root: Path | None) -> list[str]:
    """The module that runs a server, and its arguments."""
    return [MODULE, str(home), str(port), kind, *([str(root)] if root else [])]


def without_passphrases() -> dict[str, str]:
    """This process's variables, for one that acts as the service."""
    return {k: v for k, v in os.environ.items() if not re.fullmatch("GRIDSETTLE_.*PASSPHRASE", k)}


def without_prefect_settings() -> dict[str, str]:
    """This process's variables, for one that is to use only the workspace's own server."""
    inherited = {k: v for k, v in without_passphrases().items() if not k.startswith("PREFECT_")}
    return inherited | past_any_proxy() | {"DO_NOT_TRACK": "1"}


def environment(secret: str) -> dict[str, str]:
    """A server's variables. It outlives the command, so it gets none of the user's own passwords."""
    kept = {
        name: value
        for name, value in without_prefect_settings().items()
        if name == "GRIDSETTLE_HOME" or not name.startswith(("GRIDSETTLE_", "PGPASS"))
    }
    if kept.get("GRIDSETTLE_HOME"):
        kept["GRIDSETTLE_HOME"] = str(Path(kept["GRIDSETTLE_HOME"]).absolute())
    return kept | {"PREFECT_SERVER_API_AUTH_STRING": secret}


def did_not_start(home: Path) -> GridsettleError:
    if said := lack_of_room([home]):
        return DiskFullError(f"The Prefect server did not start. {said}")
    return GridsettleError(
        f"The Prefect server did not start. {home / LOG} ends: {last_line(home / LOG)}\n"
        f"If its database is at fault, move {home / DATABASE}* away. The journal does not need it."
    )

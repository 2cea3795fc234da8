"""Where a workspace's Prefect server keeps its history, and what it posts there about itself."""

import json
import os
import socket
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

from gridsettle.paths import PREFECT_HOME
from gridsettle.system.disks import is_on_network_disk
from gridsettle.system.files import sha256, write_whole
from gridsettle.system.locks import is_held

DATABASE = "prefect.db"
LOG = "server.log"
# The server holds this for as long as it lives, so a notice that outlasts it is never trusted.
LOCK = "server.lock"
NOTICE = "server.json"
# The server stops when this appears. Unlike a signal, it works on Windows and between logins.
STOP_REQUEST = "server.stop"
# Each command writes here how many seconds the server may then be idle.
LAST_USED = "last-used"
# There while a command's flows run, and so still there if the command was killed.
UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Notice:
    """What a server posts of itself. `version` is ours and Prefect's; `home` shows if it was moved."""

    origin: str
    pid: int
    machine: str
    home: str
    version: str
    background: bool
    ready: bool = False

    @property
    def api_url(self) -> str:
        return f"{self.origin}/api"

    def post(self) -> None:
        write_whole(Path(self.home) / NOTICE, json.dumps(asdict(self)).encode(), durable=False)


def notice_in(home: Path) -> Notice | None:
    """The notice of the server that is alive in `home`. Fields of a later version are ignored."""
    try:
        fields = json.loads((home / NOTICE).read_bytes()) if is_held(home / LOCK) else {}
        return Notice(**{name: fields[name] for name in Notice.__annotations__})
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _user_folder(variable: str, on_linux: str, on_macos: str) -> Path:
    if chosen := os.environ.get("GRIDSETTLE_HOME"):
        return Path(chosen).absolute()
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - Path.home() raises if there is none
    usual = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local",
        "darwin": home / "Library" / on_macos,
    }.get(sys.platform, os.environ.get(variable) or home / on_linux)
    return Path(usual) / "gridsettle"


def user_cache() -> Path:
    """The user's folder for what can be made again."""
    return _user_folder("XDG_CACHE_HOME", ".cache", "Caches") / "cache"


def history_home(root: Path) -> Path:
    """The workspace's own `.prefect`, unless its database would be reached over a network.

    Prefect's database uses a write-ahead log, which only the machine that has the disk can do safely.
    """
    inside = root / PREFECT_HOME
    running = notice_in(inside)
    if is_on_network_disk(root) or (running and running.machine != socket.gethostname()):
        name = f"{root.name}-{sha256(os.fsencode(root))[:12]}"
        state = _user_folder("XDG_STATE_HOME", ".local/state", "Application Support")
        return state / "history" / socket.gethostname() / name
    return inside


def own_server_address(root: Path) -> str | None:
    """The address of the workspace's own server, if one is running on this machine."""
    running = notice_in(home := history_home(root))
    return running.origin if running and running.home == str(home) else None

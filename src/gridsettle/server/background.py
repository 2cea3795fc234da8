"""The server that stays between commands: finding it, starting it and stopping it.

Nothing here is slow to import, so that a server can start while a command loads its libraries.
"""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from gridsettle import progress
from gridsettle.errors import GridsettleError
from gridsettle.paths import PREFECT_HOME
from gridsettle.server import launch, state_files
from gridsettle.server.access import answers, is_serving, secret_in
from gridsettle.server.child import GRACE_SECONDS, open_log
from gridsettle.server.state_files import Notice, notice_in
from gridsettle.settings import ServerSettings, settings_beside
from gridsettle.system.apart import APART
from gridsettle.system.locks import is_held
from gridsettle.system.sharing import make_folder, writing_for_group

# A server that has started, and then does not answer for this long, is replaced.
SILENT_SECONDS = 20
_POLL_SECONDS = 0.05


def idle_seconds_of(root: Path) -> float:
    """How long the server may be idle. It moves no money, so the setting need not be approved."""
    try:
        return settings_beside(root).server.idle_seconds
    except GridsettleError:
        return ServerSettings().idle_seconds


def note_use(home: Path, idle_seconds: float) -> None:
    """Tell the server that it was used now, and how long it may be idle."""
    (home / state_files.LAST_USED).write_text(str(idle_seconds))


def _spawn(root: Path, home: Path) -> "subprocess.Popen[bytes]":
    """Start the server's process. It shares no pipe, terminal or working folder with the command."""
    with open_log(home / state_files.LOG) as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", *launch.command(home, 0, "background", root)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            cwd=home.anchor,
            env=launch.environment(secret_in(root / PREFECT_HOME)),
            **APART,
        )
    # In a Python program that outlives it, the server would otherwise remain as a zombie.
    threading.Thread(target=process.wait, daemon=True).start()
    return process


def _may_have_other_server() -> bool:
    """Guess if Prefect is set to use a server. Only Prefect can be sure, and it is slow to import."""
    folder = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", folder / "profiles.toml"))
    signs = {
        profiles: b"PREFECT_API_URL",
        Path(".env"): b"PREFECT_",
        Path("prefect.toml"): b"",
        Path("pyproject.toml"): b"tool.prefect",
    }
    if "PREFECT_API_URL" in os.environ:
        return bool(os.environ["PREFECT_API_URL"])
    return any(path.is_file() and sign in path.read_bytes() for path, sign in signs.items())


def start_early(folder: Path, *, new: bool = False) -> None:
    """Start the server if it is sure to be wanted. Any trouble is left for the command to report.

    With `new`, a workspace is about to be made in the folder.
    """
    root = folder.resolve()
    with suppress(GridsettleError, OSError, RuntimeError), writing_for_group(root):
        wanted = new or launch.is_workspace(root)
        if "prefect" in sys.modules or not wanted or _may_have_other_server():
            return
        idle_seconds, home = idle_seconds_of(root), state_files.history_home(root)
        if (
            idle_seconds
            and not is_held(home / state_files.LOCK)
            and not is_serving(root / PREFECT_HOME)
        ):
            make_folder(home, 0o700)
            note_use(home, idle_seconds)
            _spawn(root, home)


def _is_usable(running: Notice, home: Path) -> bool:
    return running.version == launch.versions() and running.home == str(home)


def is_ready(home: Path) -> bool:
    running = notice_in(home)
    return bool(running and running.ready and _is_usable(running, home))


def start(root: Path, home: Path) -> "subprocess.Popen[bytes] | None":
    """Start a server unless one is there. One of another version, or from before a move, is replaced."""
    if (running := notice_in(home)) and not _is_usable(running, home):
        stop(home)
    return None if is_held(home / state_files.LOCK) else _spawn(root, home)


def wait_until_ready(root: Path, home: Path, started: "subprocess.Popen[bytes] | None") -> Notice:
    """Wait for the server to answer. One that dies or falls silent is replaced, though not for ever."""
    deadline, starts_left = time.monotonic() + launch.START_SECONDS, 2
    while time.monotonic() < deadline:
        running = notice_in(home)
        if running and running.ready and _is_usable(running, home):
            if answers(running.api_url, SILENT_SECONDS):
                return running
            stop(home)
        elif started is None or started.poll() is not None:
            if not starts_left and not is_held(home / state_files.LOCK):
                break
            started = start(root, home)
            starts_left -= started is not None
        time.sleep(_POLL_SECONDS)
    raise launch.did_not_start(home)


def _is_gone_within(home: Path, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while is_held(home / state_files.LOCK):
        if time.monotonic() > deadline:
            return False
        # Asked each time round, because a server that is just starting clears an old request.
        (home / state_files.STOP_REQUEST).touch()
        time.sleep(_POLL_SECONDS)
    return True


def stop(home: Path) -> bool:
    """Stop the server, and give whether there was one. The caller is the workspace's only writer."""
    if not is_held(home / state_files.LOCK):
        return False
    progress.announce("Stopping the workspace's Prefect server")
    process = None
    if running := notice_in(home):
        with suppress(psutil.Error):
            found = psutil.Process(running.pid)
            process = found if running.home in found.cmdline() else None
    if not _is_gone_within(home, GRACE_SECONDS + 2) and process:
        with suppress(psutil.Error):
            process.kill()
    if not _is_gone_within(home, 2):
        raise GridsettleError(
            f"The Prefect server in {home} does not stop. Ask whoever started it to end "
            f"process {running.pid if running else launch.MODULE}."
        )
    # It lets go of its lock a moment before it is gone.
    with suppress(psutil.Error):
        if process:
            process.wait(0.2)
    return True

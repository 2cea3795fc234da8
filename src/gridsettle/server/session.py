"""Connecting a command's flows to a Prefect server."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gridsettle import progress
from gridsettle.paths import PREFECT_HOME
from gridsettle.server import abandoned_runs, background, state_files
from gridsettle.server.access import SECRET, answers, posted_addresses, secret_in
from gridsettle.server.client import configured_url, connected
from gridsettle.system.sharing import make_folder

# How long `serve` is given to bring back a server that has died.
RESTART_SECONDS = 60

_in_session = ContextVar("in_prefect_session", default=False)


@contextmanager
def _reporting(url: str, secret: str | None, mark: Path, root: Path) -> Iterator[None]:
    """Report to a server within. `mark` outlasts a killed command, so that its runs are closed later."""
    with connected(url, secret):
        if mark.exists():
            abandoned_runs.close_those_of_commands(None if secret else root)
        mark.touch()
        yield
    mark.unlink(missing_ok=True)


def _wait_for_serve(root: Path) -> str | None:
    """The address of the server of `serve`, if that is running on this machine."""
    deadline = time.monotonic() + RESTART_SECONDS
    while (url := posted_addresses(root / PREFECT_HOME).get("api")) and not answers(url, 5):
        if time.monotonic() > deadline:
            break
        progress.announce("Waiting for serve to start its Prefect server again")
        time.sleep(0.2)
    return url


@contextmanager
def _background_server(root: Path, home: Path, meanwhile: Callable[[], object]) -> Iterator[str]:
    idle_seconds = background.idle_seconds_of(root)
    background.note_use(home, idle_seconds)
    try:
        started = background.start(root, home)
        if not background.is_ready(home):
            progress.announce("Starting a Prefect server for this workspace")
            meanwhile()
        yield background.wait_until_ready(root, home, started).api_url
    finally:
        with suppress(OSError):
            background.note_use(home, idle_seconds)
        # After a failure the server first closes any abandoned runs, and then stops by itself.
        if not idle_seconds and not (home / state_files.UNFINISHED).exists():
            background.stop(home)


@contextmanager
def _server_for(root: Path, meanwhile: Callable[[], object]) -> Iterator[None]:
    local, home, given = root / PREFECT_HOME, state_files.history_home(root), configured_url()
    make_folder(home, 0o700)
    if given and given.rstrip("/") != posted_addresses(local).get("api"):
        with _reporting(given, None, home / f"{state_files.UNFINISHED}-elsewhere", root):
            yield
    elif url := _wait_for_serve(root):
        with _reporting(url, secret_in(local), home / state_files.UNFINISHED, root):
            yield
    else:
        # The secret was deleted so as to change it, and a running server still has the old one.
        if not (local / SECRET).exists():
            background.stop(home)
        with (
            _background_server(root, home, meanwhile) as url,
            _reporting(url, secret_in(local), home / state_files.UNFINISHED, root),
        ):
            yield


@contextmanager
def prefect_session(home: Path, meanwhile: Callable[[], object] = object) -> Iterator[None]:
    """Use the server that Prefect is set to use, else that of `serve`, else the background one.

    `home` is the workspace's `.prefect`, and the caller is its only writer. `meanwhile` is called
    while a server starts. Nested sessions share one server.
    """
    if _in_session.get():
        yield
        return
    token = _in_session.set(True)
    try:
        with _server_for(home.parent, meanwhile):
            yield
    finally:
        _in_session.reset(token)

"""Sending alerts between runs, since a deadline nears and a mail server returns with no one acting."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsettle.alerts import addresses
from gridsettle.alerts.sending import send_alerts
from gridsettle.errors import describe
from gridsettle.paths import WRITER_LOCK
from gridsettle.system.locks import is_held
from gridsettle.workspace.loading import open_light_workspace

EVERY_SECONDS = 30.0


def _look(root: Path) -> None:
    """A command that is under way may be about to end an item, and sends alerts itself."""
    try:
        if not is_held(root / WRITER_LOCK):
            workspace = open_light_workspace(root)
            send_alerts(workspace, workspace.calendar.clock())
    except Exception as error:
        logging.getLogger(__name__).warning("Alerts could not be sent: %s", describe(error))


@contextmanager
def watching(root: Path, every_seconds: float = EVERY_SECONDS) -> Iterator[None]:
    """Look at the list of needs again and again within, if there is anyone to tell."""
    stopped = threading.Event()

    def watch() -> None:
        while not stopped.wait(every_seconds):
            _look(root)

    if addresses.are_given():
        threading.Thread(target=watch, name="alerts", daemon=True).start()
    try:
        yield
    finally:
        stopped.set()

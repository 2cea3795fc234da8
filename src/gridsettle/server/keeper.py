"""The process of a workspace's Prefect server, and the watch that ends it when it is not wanted.

It is started as: keeper HOME PORT KIND [WORKSPACE]. `launch.Kind` lists the kinds.
"""

import gc
import os
import socket
import sys
import threading
import time
import traceback
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from gridsettle.paths import PREFECT_HOME, WRITER_LOCK
from gridsettle.server import launch, state_files
from gridsettle.server.access import LOOPBACK, SECRET, answers, listen
from gridsettle.server.child import GRACE_SECONDS
from gridsettle.server.tuning import server_settings
from gridsettle.system.sharing import writing_for_group

if TYPE_CHECKING:
    from gridsettle.server.prefect_app import PrefectApp

_POLL_SECONDS = 0.1


class Keeper:
    """Watches a server, and ends it when it is not wanted. Made once the process holds the lock."""

    def __init__(self, notice: state_files.Notice, root: Path | None) -> None:
        self.notice, self.home, self.root = notice, Path(notice.home), root
        self.app: PrefectApp | None = None
        self._lock_file = (self.home / state_files.LOCK).stat()
        self._last_use, self._idle_since, self._idle_seconds = 0, time.monotonic(), 0.0

    def _is_displaced(self) -> bool:
        """Whether the workspace has been deleted, moved, or replaced by another."""
        try:
            same = os.path.samestat(self._lock_file, (self.home / state_files.LOCK).stat())
            # The demo's server starts while its workspace is being made.
            is_made = self.root is None or launch.is_workspace(self.root)
            return not same or (self.app is not None and not is_made)
        except OSError:
            return True

    def _has_old_secret(self, root: Path) -> bool:
        with suppress(OSError):
            secret = (root / PREFECT_HOME / SECRET).read_text("utf-8").strip()
            return secret != os.environ["PREFECT_SERVER_API_AUTH_STRING"]
        return True

    def _is_idle(self) -> bool:
        with suppress(OSError, ValueError):
            path = self.home / state_files.LAST_USED
            if (used := path.stat().st_mtime_ns) != self._last_use:
                self._idle_seconds = float(path.read_text())
                self._last_use, self._idle_since = used, time.monotonic()
        return time.monotonic() - self._idle_since >= self._idle_seconds

    def _warm_up(self) -> None:
        """Send a first request, at which FastAPI prepares its routes and SQLAlchemy its tables."""
        secret = os.environ["PREFECT_SERVER_API_AUTH_STRING"]
        answers(self.notice.api_url, 10, "admin/storage", secret)

    def _stop(self) -> None:
        if self.app and self.notice.ready:
            self.app.stop()
            time.sleep(GRACE_SECONDS)
        os._exit(0)

    def _tidy_between_commands(self, root: Path) -> None:
        """Close abandoned runs, and stop if idle. It holds the writer's lock, so no command runs."""
        unfinished = self.home / state_files.UNFINISHED

        def is_unwanted() -> bool:
            return self.notice.background and (self._is_idle() or self._has_old_secret(root))

        if not is_unwanted() and not (self.notice.ready and unfinished.exists()):
            return
        with suppress(Timeout), FileLock(root / WRITER_LOCK).acquire(blocking=False):
            if self.app and self.notice.ready and unfinished.exists():
                try:
                    self.app.close_abandoned_runs()
                finally:
                    unfinished.unlink(missing_ok=True)
            if is_unwanted():
                self._stop()

    def watch(self) -> None:
        while True:
            try:
                # At once: an orderly end would write to files that may now be another workspace's.
                if self._is_displaced():
                    os._exit(0)
                if (self.home / state_files.STOP_REQUEST).exists():
                    self._stop()
                if self.app and self.app.is_ready and not self.notice.ready:
                    self._warm_up()
                    (ready := replace(self.notice, ready=True)).post()
                    self.notice = ready
                if self.root:
                    self._tidy_between_commands(self.root)
            except Exception:
                traceback.print_exc()
                time.sleep(1)
            time.sleep(_POLL_SECONDS)


def _take(lock: FileLock, home: Path, *, background: bool) -> bool:
    """Take the server's lock. A background server gives way to its holder; any other asks it to go."""
    deadline = time.monotonic() + (0 if background else GRACE_SECONDS + 2)
    while home.is_dir():
        with suppress(Timeout):
            lock.acquire(timeout=0.5)
            return True
        if time.monotonic() > deadline:
            break
        (home / state_files.STOP_REQUEST).touch()
    return False


def main(home: Path, port: int, kind: str, root: Path | None) -> None:
    lock, background = FileLock(home / state_files.LOCK), kind == "background"
    if not _take(lock, home, background=background):
        sys.exit("Another server has this history.")
    for stale in (state_files.NOTICE, state_files.STOP_REQUEST):
        (home / stale).unlink(missing_ok=True)
    listener = listen(port)
    origin = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    machine, version = socket.gethostname(), launch.versions()
    keeper = Keeper(
        state_files.Notice(origin, os.getpid(), machine, str(home), version, background), root
    )
    keeper.notice.post()
    threading.Thread(target=keeper.watch, daemon=True).start()

    # Prefect reads its settings as it is imported. Nothing that it makes meanwhile is garbage.
    gc.disable()
    from gridsettle.server.history_limit import history_days

    os.environ.update(server_settings(home, origin, kind, history_days(root)))
    from gridsettle.server.prefect_app import PrefectApp

    keeper.app = PrefectApp(home, root)
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    gc.enable()
    keeper.app.run(listener)
    sys.exit(0 if keeper.app.is_ready else 1)


if __name__ == "__main__":
    _root = Path(sys.argv[4]) if len(sys.argv) > 4 else None
    with writing_for_group(_root) if _root else nullcontext():
        main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3], _root)

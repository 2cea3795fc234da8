"""Running a module in a process that ends, with all that it has started, when its parent does.

The child watches its parent's process, so it ends however the parent does. Every process below it
inherits a mark, by which it is found even after those between have died.
"""

import os
import runpy
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

import psutil

from gridsettle.system.apart import APART

GRACE_SECONDS = 10
_MARK = "GRIDSETTLE_PROCESS_TREE"
_LOG_BYTES = 1_000_000


def open_log(path: Path) -> BinaryIO:
    """Open a log to add to, so that a restart keeps the cause. A long one starts afresh."""
    return path.open("wb" if path.exists() and path.stat().st_size > _LOG_BYTES else "ab")


def last_line(log: Path) -> str:
    with suppress(OSError):
        return log.read_text("utf-8", "replace").strip().rpartition("\n")[2][:300]
    return ""


class Child:
    def __init__(self, command: Sequence[str], log: Path, environment: Mapping[str, str]) -> None:
        self.log, self._mark = log, secrets.token_hex(16)
        with open_log(log) as file:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(os.getpid()), *command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                env={**environment, _MARK: self._mark},
                **APART,
            )

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(GRACE_SECONDS)
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        _kill_marked(self._mark)
        self._process.wait(GRACE_SECONDS)


def _kill_marked(mark: str) -> None:
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and process.environ().get(_MARK) == mark:
                process.kill()


def _stop_with_parent(pid: int, mark: str) -> None:
    """End all marked processes with the parent. It polls, as on Windows a blocked pipe hangs numpy."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    _kill_marked(mark)
    signal.raise_signal(signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    _kill_marked(mark)
    os._exit(1)


if __name__ == "__main__":
    _watched = (int(sys.argv.pop(1)), os.environ[_MARK])
    threading.Thread(target=_stop_with_parent, args=_watched, daemon=True).start()
    runpy.run_module(sys.argv.pop(1), run_name="__main__")

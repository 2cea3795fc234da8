"""Running a module in a process that ends, with all that it has started, when its parent does.

The parent holds the child's standard input open. However the parent ends, even by SIGKILL, the pipe
closes and the child shuts down.
"""

import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

GRACE_SECONDS = 10


class Child:
    def __init__(self, command: Sequence[str], log: Path, environment: Mapping[str, str]) -> None:
        self.log = log
        with log.open("wb") as file:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, *command],
                stdin=subprocess.PIPE,
                stdout=file,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                # Ctrl-C must reach the command first, so that it can tell the server what stopped.
                start_new_session=True,
                env=environment,
            )

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=GRACE_SECONDS + 5)
        self.kill()

    def kill(self) -> None:
        _signal_group(self._process.pid, forced=True)
        self._process.wait()


def _signal_group(leader: int, *, forced: bool) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            os.kill(leader, signal.SIGTERM)
        else:
            os.killpg(leader, signal.SIGKILL if forced else signal.SIGTERM)


def _stop_with_parent(pipe: int) -> None:
    while os.read(pipe, 1024):
        pass
    _signal_group(os.getpid(), forced=False)
    time.sleep(GRACE_SECONDS)
    _signal_group(os.getpid(), forced=True)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, args=[sys.stdin.fileno()], daemon=True).start()
    runpy.run_module(sys.argv.pop(1), run_name="__main__")

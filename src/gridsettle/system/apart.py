"""Doing work in another process, with limits of time and memory, so that it cannot take this one down.

A worker takes most of a second to start, so it is kept for a while for the next job.
"""

import atexit
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import psutil

from gridsettle import progress
from gridsettle.system import worker
from gridsettle.system.guest import POLARS_SETTINGS
from gridsettle.system.stopping import stop_if_asked

R = TypeVar("R")

IDLE_SECONDS, START_SECONDS, _POLL_SECONDS = 60, 300, 0.02
# A worker that holds more than this after a job is not kept.
_KEPT_BYTES = 400 * 2**20
_START = "import sys; from gridsettle.system.worker import serve; serve(*sys.argv[1:])"
_NO_MEMORY = ("memory allocation", "MemoryError", "bad_alloc", "out of memory")

# Ctrl-C must reach the command alone, so that it can say what stopped.
APART: dict[str, Any]
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
else:
    APART = {"start_new_session": True}


@dataclass(frozen=True)
class Allowance:
    seconds: float
    memory_bytes: int


class CutShortError(Exception):
    """Work that passed a limit, or crashed. `part` is the last that it named with `worker.begin`."""

    def __init__(
        self, why: Literal["time", "memory", "crash"], part: str, detail: str = ""
    ) -> None:
        super().__init__(why, part, detail)
        self.why, self.part, self.detail = why, part, detail


class _Worker:
    def __init__(self) -> None:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("GRIDSETTLE_")}
        found_in = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path if folder)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._scratch = tempfile.mkdtemp(prefix="gridsettle-")
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(os.getpid()), self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=POLARS_SETTINGS | inherited | {"PYTHONPATH": found_in, "RUST_BACKTRACE": "0"},
            **APART,
        )
        self._process = psutil.Process(self._child.pid)
        self._messages: queue.SimpleQueue[tuple[str, bytes] | None] = queue.SimpleQueue()
        self.idle_timer: threading.Timer | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._child.stdout
        with suppress(Exception), self._child.stdout as answers:
            while True:
                self._messages.put(pickle.load(answers))
        self._messages.put(None)

    def _use(self) -> tuple[float, int]:
        """Its seconds of processor time so far, and its bytes of memory."""
        with suppress(psutil.Error):
            # On Windows, a virtual environment's Python only starts the real one.
            process = self._process
            if sys.platform == "win32":
                process = [process, *process.children()][-1]
            return sum(process.cpu_times()[:2]), process.memory_info().rss
        return 0, 0

    @property
    def is_fit(self) -> bool:
        return self._child.poll() is None and self._use()[1] < _KEPT_BYTES

    def close(self) -> None:
        if sys.platform == "win32":
            with suppress(psutil.Error):
                for real in self._process.children():
                    real.kill()
        self._child.kill()
        self._child.wait()
        self._log.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        with suppress(OSError):
            assert self._child.stdin
            self._child.stdin.close()

    def _death(self, part: str | None) -> Exception:
        """Why it died. That is no fault of the work if it had not begun, or was told to end."""
        self._child.kill()
        status = self._child.wait()
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 2000, 0))
        said = self._log.read().decode(errors="replace").strip()
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        if part is None or -status in (signal.SIGTERM, signal.SIGINT):
            last = said.rpartition("\n")[2]
            return ChildProcessError(f"A helper process could not do its work: {last or how}.")
        if any(sign in said for sign in _NO_MEMORY):
            return CutShortError("memory", part)
        return CutShortError("crash", part, how or "")

    def do(self, job: bytes, allowance: Allowance) -> tuple[str, Any]:
        """The result or the error, and which it is."""
        assert self._child.stdin
        with suppress(BrokenPipeError):
            pickle.dump((allowance.seconds, Path.cwd(), job), self._child.stdin)
            self._child.stdin.flush()
        part: str | None = None
        began, worked_before = time.monotonic(), 0.0
        while True:
            stop_if_asked()
            with suppress(queue.Empty):
                if (message := self._messages.get(timeout=_POLL_SECONDS)) is None:
                    raise self._death(part)
                kind, value = message[0], pickle.loads(message[1])
                if kind == worker.BEGAN:
                    part, began, worked_before = value, time.monotonic(), self._use()[0]
                elif kind == worker.PROGRESS:
                    progress.announce(*value)
                elif kind == worker.CRASH:
                    raise CutShortError("crash", part or "", value)
                else:
                    return kind, value
            (worked, held), passed = self._use(), time.monotonic() - began
            if part is None:
                if passed > START_SECONDS:
                    raise self._death(part)
            elif held > allowance.memory_bytes:
                raise CutShortError("memory", part)
            elif (
                max(min(passed, worked - worked_before), passed / worker.PATIENCE)
                > allowance.seconds
            ):
                raise CutShortError("time", part)


_idle: list[_Worker] = []
_choosing = threading.Lock()


def _take() -> _Worker:
    with _choosing:
        while _idle:
            if (found := _idle.pop()).idle_timer:
                found.idle_timer.cancel()
            if found.is_fit:
                return found
            found.close()
    return _Worker()


def _retire(unused: _Worker) -> None:
    with _choosing:
        if unused in _idle:
            _idle.remove(unused)
            unused.close()


def _keep(used: _Worker) -> None:
    if not used.is_fit:
        used.close()
        return
    used.idle_timer = timer = threading.Timer(IDLE_SECONDS, _retire, [used])
    timer.daemon = True
    timer.start()
    with _choosing:
        _idle.append(used)


@atexit.register
def _retire_all() -> None:
    for unused in list(_idle):
        _retire(unused)


def run(work: Callable[[], R], allowance: Allowance) -> R:
    """Give what `work` gives, or raise what it raises. Both it and its result must pickle.

    Raises `CutShortError` if it passes its allowance, or ends its process. Time spent waiting for a
    busy machine hardly counts.
    """
    job, chosen = pickle.dumps(work), _take()
    try:
        kind, value = chosen.do(job, allowance)
    except BaseException:
        chosen.close()
        raise
    _keep(chosen)
    if kind == worker.ERROR:
        raise value
    result: R = value
    return result

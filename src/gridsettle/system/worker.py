"""The process in which `apart` has work done. It takes pickled jobs, and answers each in turn."""

import faulthandler
import os
import pickle
import shutil
import sys
import tempfile
import threading
import time
import traceback
from contextlib import suppress
from typing import IO, Any

import psutil

from gridsettle import progress

# The kinds of message that it sends.
BEGAN, PROGRESS, RESULT, ERROR, CRASH = "began", "progress", "result", "error", "crash"
# Work that mostly waits, as on a busy machine, is given this many times its seconds.
PATIENCE = 10

_answers: IO[bytes] | None = None
_seconds = 0.0
_sending = threading.Lock()


def _send(kind: str, value: object) -> None:
    if _answers:
        message = kind, pickle.dumps(value)
        with _sending:
            pickle.dump(message, _answers)
            _answers.flush()


def is_this_process() -> bool:
    return _answers is not None


def begin(part: str) -> None:
    """Name the part of a job that starts now, which has the whole time limit. Elsewhere, do nothing."""
    if _answers:
        # This ends it even if its parent has died and the work never lets another thread run.
        faulthandler.dump_traceback_later(PATIENCE * _seconds + 60, exit=True)
        _send(BEGAN, part)


def _do(job: bytes) -> None:
    try:
        work = pickle.loads(job)
        begin("")
        with progress.listening(lambda *said: _send(PROGRESS, said)):
            _send(RESULT, work())
    except Exception as error:
        error.add_note(traceback.format_exc())
        try:
            _send(ERROR, pickle.loads(pickle.dumps(error)))
        except Exception:
            _send(CRASH, f"{type(error).__name__}: {error}")
    except BaseException as panic:
        _send(CRASH, f"{type(panic).__name__}: {panic}")
    faulthandler.cancel_dump_traceback_later()


def _end_with(pid: int, scratch: str) -> None:
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


def serve(parent: str, scratch: str) -> None:
    """Answer jobs until the parent has gone. Temporary files go in `scratch`."""
    global _answers, _seconds
    # Whatever a library prints must not get among the answers.
    _answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with, args=[int(parent), scratch], daemon=True).start()
    with suppress(EOFError):
        while True:
            asked: Any = pickle.load(sys.stdin.buffer)
            _seconds, folder, job = asked
            os.chdir(folder)
            _do(job)
            os.chdir(os.sep)
            del asked, job
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)

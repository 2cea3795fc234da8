"""Refusing a file that crashes its reader, however it does so."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import psutil

from gridsettle.errors import GridsettleError
from gridsettle.readers import limits
from gridsettle.readers.limits import in_mib, refuse
from gridsettle.system import apart

R = TypeVar("R")

_REMEDY = "Look for stray cells or dates far from the rest, and save it again as CSV, or in parts."
_DATABASES = ("sqlalchemy", "sqlite3", "psycopg")

_wary = ContextVar("trusting_nothing", default=False)


def _is_of_the_machine(error: BaseException) -> bool:
    """Whether a disk, a lock or a connection failed. Libraries also raise OSError for damaged data."""
    if isinstance(error, OSError):
        numbered = bool(error.errno) or "os error" in str(error)
        return numbered or isinstance(error, ChildProcessError | TimeoutError)
    kind = type(error)
    return kind.__module__.startswith(_DATABASES) or kind.__name__ == "IOException"


def _crashed(file: str, how: str) -> GridsettleError:
    said = how.partition("\n")[0][:200].rstrip(". ")
    return refuse(file, f"reading it failed ({said}). It may be damaged. {_REMEDY}")


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """Refuse the file for an unexpected error or a Rust panic within, which would only come again."""
    try:
        yield
    except GridsettleError:
        raise
    except MemoryError as error:
        raise refuse(file, f"reading it takes more memory than there is. {_REMEDY}") from error
    except BaseException as error:
        # A panic is no Exception, and each library has a class of its own for it.
        is_fault = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_fault or _is_of_the_machine(error):
            raise
        raise _crashed(file, f"{type(error).__name__}: {error}") from error


@contextmanager
def trusting_nothing() -> Iterator[None]:
    """Read every file apart within, as a server must. Elsewhere the time that takes is saved."""
    token = _wary.set(True)
    try:
        yield
    finally:
        _wary.reset(token)


def allowance_for(size: int) -> apart.Allowance:
    memory = limits.READING_BYTES + limits.READING_BYTES_A_BYTE * size
    return apart.Allowance(
        limits.READING_SECONDS + limits.READING_SECONDS_A_MIB * size / 2**20,
        min(memory, psutil.virtual_memory().total * 3 // 4),
    )


def guarded(file: str, size: int, work: Callable[[], R], *, here: bool = False) -> R:
    """Do some reading of a file of `size` bytes: in another process, unless it is safe `here`."""
    with blaming(file):
        if here and not _wary.get():
            return work()
        allowance = allowance_for(size)
        try:
            return apart.run(work, allowance)
        except apart.CutShortError as cut:
            if cut.why == "crash":
                raise _crashed(file, cut.detail) from None
            most = (
                f"{allowance.seconds:,.0f} seconds"
                if cut.why == "time"
                else f"{in_mib(allowance.memory_bytes)} of memory"
            )
            cause = f"reading it takes more than the {most} that a file of its size is given."
            raise refuse(file, f"{cause} {_REMEDY}") from None

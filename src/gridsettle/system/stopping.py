"""Passing Ctrl-C on to work in other threads. Python itself tells only the main one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_stopped: ContextVar[threading.Event | None] = ContextVar("stopped", default=None)


@contextmanager
def stopping_together() -> Iterator[None]:
    """If the code within is interrupted, stop the threads that were started with its context."""
    token = _stopped.set(stopped := threading.Event())
    try:
        yield
    except BaseException as error:
        if not isinstance(error, Exception):
            stopped.set()
        raise
    finally:
        _stopped.reset(token)


def stop_if_asked() -> None:
    if (stopped := _stopped.get()) and stopped.is_set():
        raise KeyboardInterrupt


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Raise Ctrl-C as itself. DuckDB turns it into an error, which would be taken for a fault."""
    try:
        yield
    except RuntimeError as error:
        if str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        raise

"""Long work says how far it has come; whoever started it may listen."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int | None], None]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send (activity, done, total) to the listener. The total is None when it is not known."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(activity: str, done: int = 0, total: int | None = None) -> None:
    """Say what is happening now."""
    if listener := _listener.get():
        listener(activity, done, total)


def track(activity: str, items: Sequence[T]) -> Iterator[T]:
    """Yield the items, announcing each."""
    for done, item in enumerate(items):
        announce(activity, done, len(items))
        yield item

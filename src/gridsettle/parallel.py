"""Work on many days that is no flow's, such as a replay or a study, may be spread over Dask."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from gridsettle import progress

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")
Job = Callable[[], Any]

start: ContextVar[Callable[[Job], Job]] = ContextVar("start_job", default=lambda job: job)
"""Starts a job, and gives the means to wait for its result. By default it is done when waited for."""


def each(activity: str, work: Callable[[S, T], R], shared: S, items: Sequence[T]) -> list[R]:
    """The result for each item, in order, with the progress shown."""
    started = [start.get()(partial(work, shared, item)) for item in items]
    return [result() for result in progress.track(activity, started)]

"""Tasks that work on a span of days at once, and are submitted to the flow's task runner.

They write no journal entry, so they can run in any order, in a thread or on a Dask worker. The flow
then takes each day's part to that day's own step.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Any, Generic, TypeVar

from prefect.context import FlowRunContext, TagsContext
from prefect.futures import PrefectConcurrentFuture

from gridsettle.server import cluster, history
from gridsettle.tasks.step import Sealed, Step, Subject, named_task, step_task

T = TypeVar("T")
R = TypeVar("R")


class Submitted(Generic[R]):
    """A span's work in progress. `alone` does it for one day, as tasks of that day's step."""

    def __init__(self, days: Sequence[date], future: Any, alone: Callable[[Step], R]) -> None:
        self.days, self.future, self._alone = days, future, alone

    @cached_property
    def _results(self) -> Mapping[date, R]:
        """None, if the task failed or its worker was lost."""
        future = self.future
        if future is None or isinstance(future, Sealed):
            return future.value if future else {}
        if not isinstance(future, PrefectConcurrentFuture) and cluster.is_lost(
            future.wrapped_future
        ):
            return {}
        # Once Polars is loaded, Ctrl-C does not end a wait that has no time limit.
        while isinstance(future, PrefectConcurrentFuture) and not future.wrapped_future.done():
            wait([future.wrapped_future], timeout=0.2)
        with suppress(Exception):
            results: Mapping[date, R] = future.result().value
            history.note_finished(future.task_run_id)
            return results
        return {}

    def of(self, step: Step) -> R:
        """Wait for a day's part.

        If the span failed, the day is worked out alone. So one day's fault stops no other, a passing
        one is retried, and each attempt is journalled.
        """
        if step.day not in self._results:
            return self._alone(step)
        if FlowRunContext.get():
            step.after = [*step.after, self.future]
            step.task_run_id = self.future.task_run_id
        return self._results[step.day]


def _work(
    subject: Subject, task: "SpanTask[T, R]", span: Sealed[Mapping[date, T]]
) -> Sealed[Mapping[date, R]]:
    subject.tag_task()
    return Sealed(task.function(span.value))


class SpanTask(Generic[T, R]):
    def __init__(
        self, title: str, function: Callable[[Mapping[date, T]], Mapping[date, R]]
    ) -> None:
        def alone(step: Step, given: T) -> R:
            return function({step.day: given})[step.day]

        self.function, alone.__doc__ = function, function.__doc__
        self._alone = step_task(title)(alone)
        self._task = named_task(title, function.__doc__, _work, retry=False)
        self.__module__ = function.__module__

    def __reduce__(self) -> str:
        """A Dask worker imports it by name."""
        return self.function.__name__

    def submit(
        self, span: Mapping[date, T] | Submitted[T], after: Sequence[Any] = ()
    ) -> Submitted[R]:
        """Start on some days, or on what an earlier task will give for them."""
        days, given = (
            (span.days, span.future) if isinstance(span, Submitted) else ([*span], Sealed(span))
        )
        subject, future = Subject(days), None
        if FlowRunContext.get():
            # The task is given its tags once it has started.
            with TagsContext():
                future = self._task.submit(subject, self, given, wait_for=after)
        else:
            with suppress(Exception):
                future = _work(subject, self, given)

        def alone(step: Step) -> R:
            return self._alone(
                step, span.of(step) if isinstance(span, Submitted) else span[step.day]
            )

        return Submitted(days, future, alone)


def span_task(
    title: str,
) -> Callable[[Callable[[Mapping[date, T]], Mapping[date, R]]], SpanTask[T, R]]:
    """Make a task of a function that takes something for each day, and gives something for each."""
    return lambda function: SpanTask(title, function)

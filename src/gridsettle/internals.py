"""Every use of a library's undocumented parts. Nothing here replaces or alters a library's code.

tests/unit/test_internals.py fails if one of them moves. Each library is imported on first use.
"""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from queue import Empty
from threading import RLock
from typing import Any

_one_project = RLock()


def _prefect_queues() -> tuple[Any, Any]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    return EventsWorker, APILogWorker


def send_queued_history(seconds: float) -> None:
    """Wait for Prefect's queues of events and log lines to reach the server."""
    # In a running event loop, as in a notebook, `drain_all` would only return a coroutine.
    with ThreadPoolExecutor(1) as apart:
        for queue in _prefect_queues():
            apart.submit(queue.drain_all, timeout=seconds).result()


def drop_queued_history() -> None:
    """Empty those queues. Each event would try a lost server for seconds, even as Python exits."""
    for worker in [w for queue in _prefect_queues() for w in list(queue._instances.values())]:
        with suppress(Empty):
            while True:
                if worker._queue.get_nowait() is None:
                    worker._queue.put_nowait(None)
                    break
                worker._queue.task_done()


def retry_setter() -> Callable[[int], None]:
    """The means for another thread to change how often Prefect retries, under the present settings."""
    from prefect.settings import get_current_settings

    return partial(setattr, get_current_settings().client, "max_retries")


def tag_running_task(tags: Collection[str]) -> None:
    """Tag a task that has started. One that starts with tags asks the server for a slot under each."""
    from prefect.context import TaskRunContext

    if context := TaskRunContext.get():
        context.task_run.tags = sorted(tags)


@contextmanager
def outside_any_run() -> Iterator[None]:
    """Flows within are not part of the caller's own flow run, which is on another server."""
    from prefect import context

    with ExitStack() as stack:
        for kind in (context.FlowRunContext, context.TaskRunContext, context.SyncClientContext):
            variable: Any = kind.__var__
            stack.callback(variable.reset, variable.set(None))
        yield


@contextmanager
def expectations_context(ours: object) -> Iterator[None]:
    """Great Expectations has one current context for a process. The caller's is put back afterwards."""
    from great_expectations.data_context.data_context.context_factory import project_manager
    from great_expectations.exceptions.exceptions import DataContextRequiredError

    manager: Any = project_manager
    with _one_project:
        theirs = None
        with suppress(DataContextRequiredError):
            theirs = manager.get_current_project()
        manager.set_project(ours)
        try:
            yield
        finally:
            manager.set_project(theirs)

"""Waiting until Prefect has recorded every task run.

A task reports through a queue of events that the server works through in its own time.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId

from gridsettle import internals, progress

# How long to go on waiting when no more runs are appearing.
PATIENCE_SECONDS = 30
_PAGE = 200

_finished: ContextVar[list[UUID] | None] = ContextVar("finished_task_runs", default=None)


def note_finished(task_run_id: UUID | None) -> None:
    if task_run_id and (finished := _finished.get()) is not None:
        finished.append(task_run_id)


@contextmanager
def collecting() -> Iterator[list[UUID]]:
    """The task runs that finish within."""
    finished: list[UUID] = []
    token = _finished.set(finished)
    try:
        yield finished
    finally:
        _finished.reset(token)


def wait_for(task_run_ids: list[UUID]) -> int:
    """Send what is queued, and wait for the runs to show as finished. Gives how many never did."""
    internals.send_queued_history(PATIENCE_SECONDS)
    waiting = list(task_run_ids)
    deadline = time.monotonic() + PATIENCE_SECONDS
    with get_client(sync_client=True) as client:
        while waiting and time.monotonic() < deadline:
            done = len(task_run_ids) - len(waiting)
            progress.announce("Completing Prefect's history", done, len(task_run_ids))
            wanted = TaskRunFilter(id=TaskRunFilterId(any_=waiting[:_PAGE]))
            runs = client.read_task_runs(task_run_filter=wanted)
            if recorded := {run.id for run in runs if run.state and run.state.is_final()}:
                waiting = [run_id for run_id in waiting if run_id not in recorded]
                deadline = time.monotonic() + PATIENCE_SECONDS
            else:
                time.sleep(0.05 if len(waiting) < _PAGE else 0.2)
    return len(waiting)

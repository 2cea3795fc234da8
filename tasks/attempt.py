"""What every task shares: retries, and a journal entry for each attempt."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any, ParamSpec, TypeVar

import duckdb
import sqlalchemy
from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.runtime import flow_run, task_run

from gridsettle.cycle.outcome import Outcome, Step, UnfinishedError, commit
from gridsettle.errors import BadFileError, RefusalError, describe
from gridsettle.ledger.entry import Attempt, Draft
from gridsettle.server import history
from gridsettle.workspace import Workspace

P = ParamSpec("P")
R = TypeVar("R")

BACK_OFF_SECONDS = [1.0, 3.0, 9.0]

# A disk, a lock or a connection may come right. Bad data, a bad rule or a bug will not.
PASSING_FAULTS = (OSError, sqlalchemy.exc.OperationalError, duckdb.IOException)


def _is_passing(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, PASSING_FAULTS)


def _note_finished(task: Task[..., Any], run: TaskRun, state: State[Any]) -> None:
    history.note_finished(run.id)


def step_task(name: str, run_name: str) -> Callable[[Callable[P, R]], Task[P, R]]:
    """Make a function a task. The journal says what is done already, so Prefect caches nothing."""
    return task(
        name=name,
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(BACK_OFF_SECONDS),
        retry_delay_seconds=BACK_OFF_SECONDS,
        retry_condition_fn=_is_passing,
        on_completion=[_note_finished],
        on_failure=[_note_finished],
    )


def attempt(
    workspace: Workspace,
    as_of: datetime,
    step: str,
    subject: date | str | None,
    work: Callable[[], Step],
) -> Outcome:
    """Do a step, perhaps for a trading day or a file, and commit what comes of it, good or bad.

    A step that is held or refused fails its task run.
    """
    circumstances = Attempt(
        as_of=as_of,
        started_at=datetime.now(UTC),
        number=task_run.run_count,
        flow_run_id=flow_run.id,
        task_run_id=task_run.id,
    )
    try:
        result = commit(workspace.journal, work(), circumstances)
    except Exception as error:
        failure = Draft(
            step=step,
            outcome="refused" if isinstance(error, RefusalError | BadFileError) else "failed",
            trading_date=subject if isinstance(subject, date) else None,
            details={"file": subject} if isinstance(subject, str) else {},
            problems=[describe(error)],
        )
        # If the journal itself is the trouble, the first error is the one to report.
        with suppress(*PASSING_FAULTS):
            entry = workspace.journal.append(failure, circumstances)
            if entry.outcome == "refused":
                raise UnfinishedError([Outcome.of(entry)]) from None
        raise
    if result.stopped:
        raise UnfinishedError([result])
    return result

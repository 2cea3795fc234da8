"""A step is one journal entry, made by a few Prefect tasks in a row. This is what they share.

Outside a flow run, as under a flow's `.fn`, a task is a plain call.
"""

import tempfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial, wraps
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast
from uuid import UUID

import duckdb
import sqlalchemy
from prefect import State, Task, allow_failure, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.context import FlowRunContext, TagsContext, TaskRunContext
from prefect.states import Completed, Failed

from gridsettle import internals
from gridsettle.errors import BadFileError, RefusalError, describe, remedies_for
from gridsettle.formatting import short_span
from gridsettle.ledger.details import FileTried, Stopped
from gridsettle.ledger.entry import Attempt, Draft
from gridsettle.ledger.outcome import Outcome, StepEnded, StepResult, commit
from gridsettle.paths import RECORD
from gridsettle.server import history
from gridsettle.system.disks import lack_of_room
from gridsettle.tasks import logs
from gridsettle.workspace.full import Workspace

P = ParamSpec("P")
R = TypeVar("R")

# A disk, a lock or a connection may come right. Bad data, a bad rule or a bug will not.
PASSING_FAULTS = (OSError, sqlalchemy.exc.OperationalError, duckdb.IOException)
BACK_OFF_SECONDS = [1.0, 3.0, 9.0]
# Each tag is a resource of every event about a run, and Prefect refuses an event with too many.
MOST_DAY_TAGS = 62


def day_tags(days: Collection[date]) -> list[str]:
    return [f"day:{day}" for day in sorted(days)[-MOST_DAY_TAGS:]]


class Subject:
    """The days, file or incident that a task is about. They give its name and tags."""

    def __init__(
        self, days: Collection[date], file: str | None = None, incident: str | None = None
    ) -> None:
        self.days, self.file, self.incident = list(days), file, incident
        self.shared_tags = set(TagsContext.get().current_tags)

    def __str__(self) -> str:
        return self.file or self.incident or (short_span(self.days) if self.days else "")

    def tag_task(self) -> None:
        incident = [f"incident:{self.incident}"] * bool(self.incident)
        internals.tag_running_task({*self.shared_tags, *day_tags(self.days), *incident})


class Step(Subject):
    """One step, for a trading day, a file or an incident.

    `days` are all those that it bears on, and `after` the tasks that it follows in Prefect's graph.
    """

    def __init__(
        self,
        workspace: Workspace,
        as_of: datetime,
        name: str,
        *,
        day: date | None = None,
        days: Collection[date] = (),
        file: str | None = None,
        incident: str | None = None,
    ) -> None:
        super().__init__([day] if day else days, file, incident)
        self.workspace, self.as_of, self.name, self._day = workspace, as_of, name, day
        self.after: list[Any] = []
        self.task_run_id: UUID | None = None
        """The last task to have worked on it, which its entry names."""
        self.late = False
        """It is past its deadline, so that if it stops, the flow fails at its end."""
        self.outcome = Outcome(name, "failed", day, file)
        self._started_at, self._attempt = datetime.now(UTC), 1

    @property
    def day(self) -> date:
        return self.days[0]

    def commit(self, result: StepResult) -> None:
        """Write the step's journal entry. If it is held or refused, so is the task."""
        flow = FlowRunContext.get()
        attempt = Attempt(
            as_of=self.as_of,
            started_at=self._started_at,
            number=self._attempt,
            flow_run_id=str(flow.flow_run.id) if flow and flow.flow_run else None,
            task_run_id=str(self.task_run_id) if self.task_run_id else None,
        )
        self.outcome = commit(self.workspace.journal, result, attempt)
        logs.outcome(self.workspace, self.outcome)

    def record_failure(self, error: Exception) -> None:
        """Journal an attempt that went wrong, and get ready for another."""
        problems, root = [describe(error)], self.workspace.root
        if isinstance(error, PASSING_FAULTS):
            written = [root / RECORD, root, Path(tempfile.gettempdir())]
            # A database calls a full disk an I/O error, and few errors say which disk it is.
            if (full := lack_of_room(written)) and str(root) not in problems[0]:
                problems = [full if "disk is full" in problems[0] else f"{problems[0]} {full}"]
        self.outcome = replace(self.outcome, result="failed", problems=tuple(problems))
        failure = Draft(
            step=self.name,
            outcome="refused" if isinstance(error, RefusalError | BadFileError) else "failed",
            trading_date=self._day,
            details=FileTried(file=self.file) if self.file else Stopped(),
            problems=problems,
            remedies=remedies_for(error),
        )
        # If the journal itself is the trouble, the first error is the one to report.
        with suppress(*PASSING_FAULTS):
            self.commit(failure)
        self._started_at, self._attempt = datetime.now(UTC), self._attempt + 1


class Sealed(Generic[R]):
    """A value on its way between tasks. Prefect would search every frame of it for futures."""

    def __init__(self, value: R) -> None:
        self.value = value


def _attempt(subject: Step, work: Callable[[], Any], results: Sealed[list[Any]]) -> State[Any]:
    """Do one task's work. Its state is named for what came of it, and gives the cause."""
    step, before, context = subject, subject.outcome, TaskRunContext.get()
    step.task_run_id = context.task_run.id if context else None
    try:
        try:
            results.value.append(work())
        except StepEnded as ended:
            step.commit(ended.result)
    except Exception as error:
        step.record_failure(error)
        if step.outcome.result == "failed" and context:
            raise
    finally:
        # The days of a file, and the id of an incident, are known only once the work is done.
        step.tag_task()
    if step.outcome is before:
        return Completed()
    if not step.outcome.stopped:
        return Completed(message=logs.in_brief(step.outcome))
    return Failed(name=step.outcome.result.title(), message=logs.in_brief(step.outcome))


def _is_passing(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, PASSING_FAULTS)


def named_task(
    title: str, description: str | None, body: Callable[..., Any], *, retry: bool
) -> Any:
    """A task whose runs are named for its title and its parameter `subject`."""
    return task(
        name=title.replace(" ", "-").replace("'", ""),
        description=description,
        task_run_name=cast(Any, lambda parameters: f"{title} {parameters['subject']}".strip()),
        # The journal says what is done already, so Prefect caches nothing.
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(BACK_OFF_SECONDS) * retry,
        retry_delay_seconds=BACK_OFF_SECONDS,
        retry_condition_fn=_is_passing,
    )(body)


def step_task(
    title: str,
) -> Callable[[Callable[Concatenate[Step, P], R]], Callable[Concatenate[Step, P], R]]:
    """Make a function a Prefect task that follows the step's last one.

    It retries a passing fault, and journals each attempt that fails. If it ends the step early, it
    raises `StepEnded`, and the step's other tasks do not run.
    """

    def decorate(function: Callable[Concatenate[Step, P], R]) -> Callable[Concatenate[Step, P], R]:
        prefect_task = named_task(title, function.__doc__, _attempt, retry=True)

        def run(step: Step, /, *arguments: P.args, **keywords: P.kwargs) -> R:
            work, results = partial(function, step, *arguments, **keywords), Sealed(list[R]())
            if FlowRunContext.get():
                # The task is given its tags once it has started.
                with TagsContext():
                    state = prefect_task(
                        step, work, results, wait_for=step.after, return_state=True
                    )
                history.note_finished(state.state_details.task_run_id)
                step.after = [allow_failure(state)]
            else:
                state = _attempt(step, work, results)
            if not state.is_completed() or not results.value:
                raise StepEnded(step.outcome)
            return results.value[-1]

        return wraps(function)(run)

    return decorate

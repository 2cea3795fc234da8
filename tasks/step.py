"""A step is one journal entry, made by a few Prefect tasks in a row. This is what they share."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.context import TagsContext, TaskRunContext
from prefect.states import Completed, Failed
from prefect.utilities.engine import link_state_to_task_run_result

from gridsettle.errors import BadFileError, RefusalError, describe
from gridsettle.formatting import short_span
from gridsettle.ledger.entry import Attempt, Draft
from gridsettle.ledger.outcome import Outcome, StepEnded, StepResult, commit
from gridsettle.server import history
from gridsettle.settlement.faults import PASSING_FAULTS
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks import logs
from gridsettle.workspace.full import Workspace

P = ParamSpec("P")
R = TypeVar("R")

BACK_OFF_SECONDS = [1.0, 3.0, 9.0]

# Each tag is a resource of every event about a run, and Prefect refuses an event with too many.
MOST_DAY_TAGS = 62


def day_tags(days: Collection[date]) -> list[str]:
    return [f"day:{day}" for day in sorted(days)[-MOST_DAY_TAGS:]]


class Result:
    """What a task hands to the next. Prefect draws an edge from it, and does not look inside."""

    def __init__(self) -> None:
        self.value: Any = None


class Step:
    """One step, for a trading day, a file or an incident.

    `days` are all those that it bears on, and `after` the tasks that it follows in Prefect's graph.
    `ahead` gives whatever was worked out for it beforehand.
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
        ahead: Callable[[], Any] = lambda: None,
    ) -> None:
        self.workspace, self.as_of, self.name, self.ahead = workspace, as_of, name, ahead
        self._day, self.file, self.incident = day, file, incident
        self.days = [day] if day else list(days)
        self.after: list[Result] = []
        self.late = False
        """It is past its deadline, so that if it stops, the flow fails at its end."""
        self.outcome = Outcome(name, "failed", day, file)
        self._inputs: list[StepInputs] = []
        self._started_at, self._attempt = datetime.now(UTC), 1

    @property
    def day(self) -> date:
        return self.days[0]

    @property
    def subject(self) -> str:
        return self.file or self.incident or (short_span(self.days) if self.days else "")

    @property
    def tags(self) -> list[str]:
        return day_tags(self.days) + [f"incident:{self.incident}"] * bool(self.incident)

    def using(self, inputs: StepInputs) -> StepInputs:
        """Keep the inputs' database open from one task to the next, until the step ends or fails."""
        self._inputs.append(inputs)
        return inputs

    def close(self) -> None:
        for inputs in self._inputs:
            inputs.close()

    def commit(self, result: StepResult) -> None:
        """Write the step's journal entry. If it is held or refused, so is the task."""
        context = TaskRunContext.get()
        attempt = Attempt(
            as_of=self.as_of,
            started_at=self._started_at,
            number=self._attempt,
            flow_run_id=str(context.task_run.flow_run_id) if context else None,
            task_run_id=str(context.task_run.id) if context else None,
        )
        self.outcome = commit(self.workspace.journal, result, attempt)
        logs.outcome(self.workspace, self.outcome)

    def record_failure(self, error: Exception) -> None:
        """Journal an attempt that went wrong, and get ready for another."""
        self.close()
        problems = [describe(error)]
        self.outcome = replace(self.outcome, result="failed", problems=tuple(problems))
        failure = Draft(
            step=self.name,
            outcome="refused" if isinstance(error, RefusalError | BadFileError) else "failed",
            trading_date=self._day,
            details={"file": self.file} if self.file else {},
            problems=problems,
        )
        # If the journal itself is the trouble, the first error is the one to report.
        with suppress(*PASSING_FAULTS):
            self.commit(failure)
        self._started_at, self._attempt = datetime.now(UTC), self._attempt + 1


def _attempt(
    step: Step, work: Callable[[], Any], result: Result, shared_tags: set[str]
) -> State[Any]:
    """Do one task's work. Its state is named for what came of it, and gives the cause."""
    before = step.outcome
    try:
        try:
            result.value = work()
        except StepEnded as ended:
            step.commit(ended.result)
            result.value = ended
    except Exception as error:
        step.record_failure(error)
        if step.outcome.result == "failed":
            raise
    finally:
        # The days of a file, and the id of an incident, are known only once the work is done.
        if context := TaskRunContext.get():
            context.task_run.tags = sorted({*shared_tags, *step.tags})
    if step.outcome is before:
        return Completed()
    if not step.outcome.stopped:
        return Completed(message=logs.in_brief(step.outcome))
    return Failed(name=step.outcome.result.title(), message=logs.in_brief(step.outcome))


def _is_passing(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, PASSING_FAULTS)


def step_task(
    title: str,
) -> Callable[[Callable[Concatenate[Step, P], R]], Callable[Concatenate[Step, P], R]]:
    """Make a function a Prefect task that follows the step's last one.

    It retries a passing fault, and journals each attempt that fails. If it ends the step early, it
    raises `StepEnded`, and the step's other tasks do not run.
    """

    def decorate(function: Callable[Concatenate[Step, P], R]) -> Callable[Concatenate[Step, P], R]:
        def run_name(parameters: dict[str, Any]) -> str:
            return f"{title} {parameters['step'].subject}".strip()

        def run(step: Step, /, *arguments: P.args, **keywords: P.kwargs) -> R:
            # The arguments go in a partial, or Prefect would search every frame in them for futures.
            work, result = partial(function, step, *arguments, **keywords), Result()
            # A task that starts with tags first asks the server for a slot under each, which waits
            # on its database and can fail. So the task is given its tags once it has started.
            shared_tags = TagsContext.get().current_tags
            with TagsContext():
                state = prefect_task(
                    step, work, result, shared_tags, wait_for=step.after, return_state=True
                )
            history.note_finished(state.state_details.task_run_id)
            link_state_to_task_run_result(state, result)
            step.after = [result]
            if not state.is_completed() or isinstance(result.value, StepEnded):
                raise StepEnded(step.outcome)
            return cast(R, result.value)

        # The journal says what is done already, so Prefect caches nothing.
        prefect_task: Any = task(
            name=title.replace(" ", "-").replace("'", ""),
            description=function.__doc__,
            task_run_name=cast(Any, run_name),
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(BACK_OFF_SECONDS),
            retry_delay_seconds=BACK_OFF_SECONDS,
            retry_condition_fn=_is_passing,
        )(_attempt)
        return wraps(function)(run)

    return decorate

"""What every flow shares: going on past a day or file that stops, and failing at the end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from gridsettle import progress
from gridsettle.cycle import inbox, plan
from gridsettle.cycle.outcome import Outcome, UnfinishedError
from gridsettle.cycle.timetable import INGEST, statements_step
from gridsettle.errors import describe
from gridsettle.tasks.days import settle_day, write_statements
from gridsettle.tasks.files import ingest_file
from gridsettle.workspace import Workspace


@dataclass(frozen=True)
class Turn:
    """A flow's turn as the workspace's only writer, on one reading of the clock."""

    workspace: Workspace
    as_of: datetime

    def is_due(self, *steps: str) -> bool:
        return any(plan.due(self.workspace, step, self.as_of) for step in steps)

    def each_day(
        self, step: str, activity: str, task: Callable[..., Outcome], *arguments: str
    ) -> list[Outcome]:
        """Run a task for each day on which the step is due."""
        outcomes = []
        for day in progress.track(activity, plan.due(self.workspace, step, self.as_of)):
            if day.last_data is None:
                outcome = Outcome(step, "held", day.trading_date, problems=(plan.NO_DATA,))
            else:
                call = partial(task, self.workspace, self.as_of, day.trading_date, *arguments)
                outcome = _outcome_of(call, Outcome(step, "failed", day.trading_date))
            outcomes.append(
                replace(outcome, overdue=outcome.stopped and day.is_overdue(self.as_of))
            )
        return outcomes

    def settle(self, run: str) -> list[Outcome]:
        """Publish a run for each day that is due, then write any statements that are lacking."""
        title = run.capitalize()
        return [
            *self.each_day(run, f"{title} run", settle_day, run),
            *self.each_day(statements_step(run), f"{title} statements", write_statements, run),
        ]

    def each_file(self, activity: str, paths: list[Path]) -> list[Outcome]:
        """Take in files in the order given."""
        outcomes = []
        for path in progress.track(activity, paths):
            call = partial(ingest_file, self.workspace, self.as_of, path)
            outcomes.append(_outcome_of(call, Outcome(INGEST, "failed", file=path.name)))
            inbox.clear_away(self.workspace, path, outcomes[-1])
        return outcomes

    def call(self, flow: Callable[..., list[Outcome]], **parameters: object) -> list[Outcome]:
        """Run a subflow on the same clock. Its failure does not stop this flow."""
        return outcomes_of(
            partial(flow, workspace=self.workspace.root, as_of=self.as_of.isoformat(), **parameters)
        )


@contextmanager
def taking_turn(root: Path, as_of: str | None) -> Iterator[Turn]:
    workspace = Workspace(root)
    with workspace.exclusive():
        yield Turn(workspace, workspace.calendar.clock(as_of))


def _outcome_of(task: Callable[[], Outcome], failure: Outcome) -> Outcome:
    try:
        return task()
    except UnfinishedError as error:
        return error.outcomes[0]
    except Exception as error:
        return replace(failure, problems=(describe(error),))


def outcomes_of(flow: Callable[[], list[Outcome]]) -> list[Outcome]:
    """What came of a flow, whether or not its run failed."""
    try:
        return flow()
    except UnfinishedError as error:
        return error.outcomes


def conclude(outcomes: list[Outcome]) -> list[Outcome]:
    """Fail the flow run for a refused file, a fault, or a day that is held past its deadline."""
    if any(outcome.needs_attention for outcome in outcomes):
        raise UnfinishedError(outcomes)
    return outcomes

"""What every flow shares: going on past a day or file that stops, and failing at the end."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

from gridsettle import progress
from gridsettle.cycle import inbox, notices, plan
from gridsettle.cycle.cycles import Day, cycle_of
from gridsettle.cycle.outcome import Outcome, UnfinishedError
from gridsettle.cycle.timetable import INGEST, NOTICES, OPEN_INCIDENT, statements_step
from gridsettle.errors import GridsettleError, describe
from gridsettle.flows.artifacts import leave_summary
from gridsettle.flows.events import announce
from gridsettle.ledger.entry import Draft, acting_as
from gridsettle.settings import ReadOptions
from gridsettle.tasks.ahead import start_days
from gridsettle.tasks.days import SEES_NO_DATA, task_for
from gridsettle.tasks.files import ingest_file
from gridsettle.tasks.incidents import open_incident, write_notices
from gridsettle.workspace import Workspace


@dataclass(frozen=True)
class Turn:
    """A flow's turn as the workspace's only writer, on one reading of the clock."""

    workspace: Workspace
    as_of: datetime
    days: Collection[date] | None = None

    def due(self, step: str) -> list[Day]:
        days = plan.due(self.workspace, step, self.as_of)
        return [day for day in days if self.days is None or day.trading_date in self.days]

    def _with_statements(self, steps: Iterable[str]) -> Iterator[str]:
        for step in steps:
            yield step
            if step in cycle_of(self.workspace).runs:
                yield statements_step(step)

    def is_due(self, *steps: str) -> bool:
        return any(map(self.due, self._with_statements(steps)))

    def take(self, *steps: str) -> list[Outcome]:
        """Take each step on each day that it is due. A run is followed by its statements."""
        outcomes = []
        for step in self._with_statements(steps):
            activity, task = task_for(step)
            days = self.due(step)
            ahead = start_days(self.workspace, step, [d.trading_date for d in days if d.last_data])
            for day in progress.track(activity, days):
                if day.last_data is None and step not in SEES_NO_DATA:
                    outcome = Outcome(step, "held", day.trading_date, problems=(plan.NO_DATA,))
                else:
                    call = partial(
                        task,
                        self.workspace,
                        self.as_of,
                        day.trading_date,
                        ahead.pop(day.trading_date, None),
                    )
                    outcome = _outcome_of(call, Outcome(step, "failed", day.trading_date))
                # A correction to a day that has run its course has no later deadline to wait for.
                late = day.next is None or day.is_overdue(self.as_of)
                outcomes.append(replace(outcome, overdue=outcome.stopped and late))
                announce(self.workspace, outcomes[-1])
        return outcomes

    def once(self, step: str, task: Callable[..., Outcome], *arguments: object) -> list[Outcome]:
        """Run a task that is asked for, and not due."""
        call = partial(task, self.workspace, self.as_of, *arguments)
        outcome = _outcome_of(call, Outcome(step, "failed"))
        announce(self.workspace, outcome)
        return [outcome]

    def propose(self, requested_by: str, proposal: Callable[[Workspace], Draft]) -> list[Outcome]:
        """Open an incident in a user's name, and write its report."""
        if not requested_by.strip():
            raise GridsettleError("requested_by is blank. An incident needs the name of its user.")
        with acting_as(requested_by.strip()):
            return self.once(OPEN_INCIDENT, open_incident, proposal) + self.write_notices()

    def only(self, days: Collection[date]) -> "Turn":
        """The same turn, for some trading days alone."""
        return replace(self, days=days)

    def write_notices(self) -> list[Outcome]:
        """Write any notice or report that is lacking."""
        if not notices.lacking(self.workspace):
            return []
        progress.announce("Writing reports and notices")
        return self.once(NOTICES, write_notices)

    def each_file(
        self, activity: str, paths: list[Path], options: ReadOptions | None
    ) -> list[Outcome]:
        """Take in files in the order given."""
        outcomes: list[Outcome] = []
        for path in progress.track(activity, paths):
            if waiting := inbox.behind_a_fault(outcomes, [path]):
                outcomes += waiting
                continue
            call = partial(ingest_file, self.workspace, self.as_of, path, options)
            outcomes.append(_outcome_of(call, Outcome(INGEST, "failed", file=path.name)))
            inbox.clear_away(self.workspace, path, outcomes[-1])
        return outcomes

    def call(self, flow: Callable[..., list[Outcome]], **parameters: object) -> list[Outcome]:
        """Run a subflow on the same clock. Its failure does not stop this flow."""
        return outcomes_of(
            partial(flow, workspace=self.workspace.root, as_of=self.as_of.isoformat(), **parameters)
        )

    def conclude(self, outcomes: list[Outcome]) -> list[Outcome]:
        """Fail the flow run for a refused file, a fault, or a day that is held past its deadline."""
        leave_summary(self.workspace, outcomes)
        if any(outcome.needs_attention for outcome in outcomes):
            raise UnfinishedError(outcomes)
        return outcomes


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

"""What every flow shares: going on past a day or file that stops, and failing only at the end."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from prefect import Flow, State
from prefect.utilities.engine import link_state_to_flow_run_result

from gridsettle import progress
from gridsettle.errors import GridsettleError
from gridsettle.flows.artifacts import leave_summary
from gridsettle.flows.events import announce
from gridsettle.flows.labels import Labels, tagged, this_run
from gridsettle.incidents import notices
from gridsettle.ledger.entry import SERVICE, acting_as
from gridsettle.ledger.outcome import Outcome, StepEnded, UnfinishedError
from gridsettle.ledger.signatures import current_signer
from gridsettle.ledger.steps import CHECK_SCHEDULE, NOTICES, TITLES, statements_step
from gridsettle.schedule import due_days
from gridsettle.schedule.timetable import Day
from gridsettle.settlement.working_ahead import Ahead
from gridsettle.tasks import logs
from gridsettle.tasks.incident_tasks import write_notices
from gridsettle.tasks.settlement_tasks import wait_for_data
from gridsettle.tasks.step import Result, Step
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import open_workspace


class CycleRun:
    """One flow run on one workspace. It gathers what comes of each step, in `outcomes`."""

    def __init__(self, workspace: Workspace, as_of: datetime, labels: Labels) -> None:
        self.workspace, self.as_of, self.labels = workspace, as_of, labels
        self.outcomes: list[Outcome] = []
        self._only: Collection[date] | None = None
        # What the next step follows in Prefect's graph: its day's last task, or else the run's.
        self._last: dict[date | None, list[Result]] = {}
        self._subflows: list[list[Outcome]] = []

    def follow_up(self, days: Collection[date]) -> None:
        """Take further steps on these days alone. A day that is still held does not fail this run."""
        self._only = days

    def due(self, name: str) -> list[Day]:
        return due_days.due(self.workspace, name, self.as_of)

    def is_run_due(self, name: str) -> bool:
        """Whether any day is due a settlement run, or lacks that run's statements."""
        return bool(self.due(name) or self.due(statements_step(name)))

    @contextmanager
    def step(self, name: str, *, late: bool = False, **subject: Any) -> Iterator[Step]:
        """One step's tasks. If one of them stops the step, the rest are skipped, and the flow goes on."""
        step = Step(self.workspace, self.as_of, name, **subject)
        day, step.late = subject.get("day"), late
        step.after = self._last.get(day, [] if day else self._last.get(None, []))
        try:
            yield step
        except StepEnded:
            pass
        finally:
            step.close()
        self._last |= dict.fromkeys([*step.days, None], step.after)
        outcome = replace(step.outcome, overdue=step.outcome.stopped and step.late)
        announce(self.workspace, outcome)
        self.labels.note(step.days, outcome)
        self.outcomes.append(outcome if self._only is None else replace(outcome, overdue=False))

    def each_day(
        self, name: str, days: Sequence[Day] | None = None, ahead: Ahead | None = None
    ) -> Iterator[AbstractContextManager[Step]]:
        """A step for each day on which it is due, oldest first. `ahead` may start on them all."""
        days = self.due(name) if days is None else days
        days = [day for day in days if self._only is None or day.trading_date in self._only]
        self.labels.show([day.trading_date for day in days])
        with_data = [day.trading_date for day in days if day.last_data]
        started = dict(ahead(self.workspace, with_data)) if ahead and with_data else {}
        for day in progress.track(TITLES[name].capitalize(), days):
            # A correction to a day that has run its course has no later deadline to wait for.
            late = day.next is None or day.is_overdue(self.as_of)
            early = started.pop(day.trading_date, lambda: None)
            opened = self.step(name, late=late, day=day.trading_date, ahead=early)
            # The schedule check has something of its own to say of a day with no data.
            if day.last_data is None and name != CHECK_SCHEDULE:
                with opened as step:
                    wait_for_data(step)
            else:
                yield opened

    def write_notices(self) -> None:
        """Write any notice or report that is lacking."""
        if lacking := notices.lacking(self.workspace):
            progress.announce("Writing reports and notices")
            with self.step(NOTICES, days=notices.days_of(self.workspace, lacking)) as step:
                write_notices(step)

    def subflow(self, flow: Flow[..., list[Outcome]], **parameters: object) -> None:
        """Run a flow on the same clock, after the last. A day that fails it does not stop this one."""
        call: Callable[..., State[Any]] = flow
        state = call(
            workspace=self.workspace.root,
            as_of=self.as_of.isoformat(),
            **parameters,
            wait_for=self._subflows[-1:] or self._last.get(None, []),
            return_state=True,
        )
        try:
            outcomes = state.result()
        except UnfinishedError as error:
            outcomes = error.outcomes
        # Prefect draws an edge from a subflow's result, and by itself knows none for one that failed.
        link_state_to_flow_run_result(state, outcomes)
        self._subflows.append(outcomes)
        logs.say(f"{flow.name}: {logs.tally(outcomes)}")
        for outcome in outcomes:
            self.labels.note([], outcome)
        self.outcomes += outcomes


def named_user(name: str, parameter: str, *, optional: bool = False) -> str | None:
    """A run that is started from Prefect's page has no login, so even an `optional` name is needed."""
    if optional and not name and not this_run().deployment_id:
        return None
    if not name.strip():
        raise GridsettleError(f"{parameter} is blank. Give your user name, for the record.")
    return name.strip()


@contextmanager
def cycle_run(root: Path, as_of: str | None, user: str | None = None) -> Iterator[CycleRun]:
    """Be the workspace's only writer, and judge every deadline by one reading of the clock.

    At the end, the flow run fails for a refused file, a fault, or a day held past its deadline.
    """
    workspace = open_workspace(root)
    # What runs on a schedule is nobody's act, and a subflow has its parent's tags already.
    own = this_run()
    by_user = bool(user) or not (own.deployment_id or own.parent_task_run_id)
    if workspace.approved and not (user or current_signer() or own.parent_task_run_id):
        user = SERVICE
    with acting_as(user), tagged(workspace, by_user=by_user) as shared:
        labels = Labels(shared)
        with workspace.exclusive():
            run = CycleRun(workspace, workspace.calendar.clock(as_of), labels)
            yield run
            labels.show()
            logs.conclusion(workspace, run.outcomes)
            leave_summary(workspace, run.outcomes)
    if any(outcome.needs_attention for outcome in run.outcomes):
        raise UnfinishedError(run.outcomes)

"""What every flow shares: going on past a day or file that stops, and failing only at the end."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, ParamSpec

from prefect import Flow, flow
from prefect.task_runners import ThreadPoolTaskRunner

from gridsettle import progress
from gridsettle.alerts import addresses
from gridsettle.errors import GridsettleError
from gridsettle.flows.artifacts import leave_summary
from gridsettle.flows.events import announce
from gridsettle.flows.labels import Labels, tagged, this_run
from gridsettle.incidents import decisions, dispute_corrections, notices
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.entry import SERVICE, acting_as
from gridsettle.ledger.outcome import Outcome, StepEnded, UnfinishedError
from gridsettle.ledger.signatures import current_signer
from gridsettle.ledger.steps import (
    ALERTS,
    CHECK_SCHEDULE,
    LAPSE,
    NOTICES,
    SETTLE_DISPUTE,
    TITLES,
    statements_step,
)
from gridsettle.schedule import due_days
from gridsettle.schedule.timetable import Day
from gridsettle.server.cluster import dask_runner
from gridsettle.system.guest import tuned
from gridsettle.system.stopping import stopping_together
from gridsettle.tasks import logs
from gridsettle.tasks.incident_tasks import lapse_incident, write_notices
from gridsettle.tasks.need_tasks import link_correction, send_alerts
from gridsettle.tasks.settlement_tasks import wait_for_data
from gridsettle.tasks.step import Step
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import open_workspace

P = ParamSpec("P")

_within: ContextVar[bool] = ContextVar("within_cycle_run", default=False)


def cycle_flow(
    name: str, run_name: str
) -> Callable[[Callable[P, list[Outcome]]], Flow[P, list[Outcome]]]:
    """Make a flow of the cycle. Its submitted tasks run in two threads, beside the flow's own."""
    runner: Any = ThreadPoolTaskRunner(max_workers=2)
    return flow(name=name, flow_run_name=run_name, persist_result=False, task_runner=runner)


class CycleRun:
    """One flow run on one workspace. It gathers what comes of each step, in `outcomes`."""

    def __init__(self, workspace: Workspace, as_of: datetime, labels: Labels) -> None:
        self.workspace, self.as_of, self.labels = workspace, as_of, labels
        self.is_subflow = _within.get()
        self.outcomes: list[Outcome] = []
        self._only: Collection[date] | None = None
        self._late: set[date] = set()
        # What the next step follows in Prefect's graph: its day's last task, or else the run's.
        self._last: dict[date | None, list[Any]] = {}

    def follow_up(self, days: Collection[date]) -> None:
        """Take further steps on these days alone. A day that is still held does not fail this run."""
        self._only = days

    def due(self, name: str) -> list[Day]:
        return due_days.due(self.workspace, name, self.as_of)

    def is_run_due(self, name: str) -> bool:
        """Whether any day is due a settlement run, or lacks that run's statements."""
        return bool(self.due(name) or self.due(statements_step(name)))

    def last_tasks(self, days: Iterable[date]) -> list[Any]:
        """Those that a task on some days follows in Prefect's graph."""
        return [task for day in days for task in self._last.get(day, [])]

    @contextmanager
    def step(self, name: str, *, late: bool = False, **subject: Any) -> Iterator[Step]:
        """One step's tasks. If one of them stops the step, the rest are skipped, and the flow goes on."""
        step = Step(self.workspace, self.as_of, name, **subject)
        day = subject.get("day")
        step.late, step.after = late or day in self._late, self._last.get(day, [])
        with suppress(StepEnded):
            yield step
        self._last |= dict.fromkeys([*step.days, None], step.after)
        outcome = replace(step.outcome, overdue=step.outcome.stopped and step.late)
        announce(self.workspace, outcome)
        self.labels.note(step.days, outcome)
        self.outcomes.append(outcome if self._only is None else replace(outcome, overdue=False))

    def report_only_if_stopped(self) -> None:
        """The last step only kept the list of needs true, so its success is no outcome of the run."""
        if not self.outcomes[-1].stopped:
            self.outcomes.pop()

    def days_for(self, name: str, days: Sequence[Day] | None = None) -> list[Day]:
        """Begin a step on some days, by default those on which it is due. Gives them, oldest first."""
        days = self.due(name) if days is None else days
        days = [day for day in days if self._only is None or day.trading_date in self._only]
        self.labels.show([day.trading_date for day in days])
        # A correction to a day that has run its course has no later deadline to wait for.
        self._late = {d.trading_date for d in days if d.next is None or d.is_overdue(self.as_of)}
        return days

    def each_day(
        self, name: str, days: Sequence[Day] | None = None
    ) -> Iterator[AbstractContextManager[Step]]:
        """A step for each of those days."""
        for day in progress.track(TITLES[name].capitalize(), self.days_for(name, days)):
            opened = self.step(name, day=day.trading_date)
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

    def lapse_incidents(self) -> None:
        """Close each incident that can no longer be approved."""
        for incident, cause in decisions.outdated(self.workspace):
            days = incident_days(incident.proposal)
            with self.step(LAPSE, incident=incident.id, days=days) as step:
                lapse_incident(step, incident, cause)

    def settle_disputes(self) -> None:
        """End each upheld dispute whose correction has been published."""
        for settlement in dispute_corrections.settlements(self.workspace):
            with self.step(SETTLE_DISPUTE) as step:
                link_correction(step, settlement)

    def send_alerts(self) -> None:
        """Tell people what is new on the list of needs. It makes no journal entry, and stops nothing."""
        if not addresses.are_given():
            return
        step = Step(self.workspace, self.as_of, ALERTS)
        step.after = self._last.get(None, [])
        if failures := send_alerts(step):
            self.outcomes.append(Outcome(ALERTS, "unchanged", warnings=tuple(failures)))

    def subflow(self, flow: Flow[..., list[Outcome]], **parameters: object) -> None:
        """Run a flow on the same clock, after the last. A day that fails it does not stop this one."""
        parameters |= {"workspace": self.workspace.root, "as_of": self.as_of.isoformat()}
        if runner := dask_runner():
            flow = flow.with_options(task_runner=runner)
        try:
            if this_run():
                outcomes = flow(**parameters, wait_for=self._last.get(None, []))
            else:
                outcomes = flow.fn(**parameters)
            # Prefect draws an edge from this very list. From a subflow that failed, it can draw none.
            self._last[None] = [outcomes]
        except UnfinishedError as error:
            outcomes = error.outcomes
        logs.say(f"{flow.name}: {logs.tally(outcomes)}")
        for outcome in outcomes:
            self.labels.note([], outcome)
        self.outcomes += outcomes


def _is_deployed() -> bool:
    return bool((run := this_run()) and run.deployment_id)


def named_user(name: str, parameter: str, *, optional: bool = False) -> str | None:
    """A run that is started from Prefect's page has no login, so even an `optional` name is needed."""
    if optional and not name and not _is_deployed():
        return None
    if not name.strip():
        raise GridsettleError(f"{parameter} is blank. Give your user name, for the record.")
    return name.strip()


@contextmanager
def cycle_run(
    root: Path, as_of: str | None, user: str | None = None, *, settles: bool = True
) -> Iterator[CycleRun]:
    """Be the workspace's only writer, and judge every deadline by one reading of the clock.

    Unless it `settles` nothing, a flow ends by lapsing the incidents that it outdated, ending the
    disputes that it settled, and sending alerts. Then the flow run fails for a refused file, a fault,
    or a day held past its deadline.
    """
    workspace = open_workspace(root)
    # What runs on a schedule is nobody's act, and a subflow has its parent's tags already.
    by_user = bool(user) or not (_is_deployed() or _within.get())
    if workspace.approved and not (user or current_signer() or _within.get()):
        user = SERVICE
    if _is_deployed():
        logs.filter_noise()
    with acting_as(user), tagged(workspace, by_user=by_user) as shared, ExitStack() as stack:
        labels = Labels(shared)
        for setting in (workspace.exclusive(), logs.without_noise(), tuned(), stopping_together()):
            stack.enter_context(setting)
        run = CycleRun(workspace, workspace.calendar.clock(as_of), labels)
        stack.callback(_within.reset, _within.set(True))
        yield run
        if settles:
            run.lapse_incidents()
        if settles and not run.is_subflow:
            run.settle_disputes()
            run.send_alerts()
        labels.show()
        if this_run():
            logs.conclusion(workspace, run.outcomes)
            leave_summary(workspace, run.outcomes)
    if any(outcome.needs_attention for outcome in run.outcomes):
        raise UnfinishedError(run.outcomes)

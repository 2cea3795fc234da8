"""A person proposes estimates for metering that has not come."""

from datetime import date
from pathlib import Path

from gridsettle import progress
from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run, named_user
from gridsettle.flows.propose import propose
from gridsettle.incidents import estimation
from gridsettle.incidents.decisions import require_reason
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import ESTIMATE
from gridsettle.tasks.estimate_tasks import estimate_gaps, record_estimates


def open_estimation(run: CycleRun, days: list[date], reason: str) -> None:
    estimation.require_estimable(run.workspace, days, run.as_of)
    run.labels.show(days)
    left_out: list[str] = []
    for day in progress.track("Estimating", days):
        with run.step(ESTIMATE, day=day, late=True) as step:
            found = estimate_gaps(step)
            if estimation.is_news(found):
                record_estimates(step, found)
            else:
                left_out += estimation.why_not(found)
                step.outcome = Outcome(ESTIMATE, "unchanged", day)
    if not any(outcome.stopped for outcome in run.outcomes):
        entries = [run.workspace.journal.entry(o.entry) for o in run.outcomes if o.entry]
        propose(
            run,
            days,
            lambda: estimation.estimation_incident(run.workspace, entries, left_out, reason),
        )


@cycle_flow("estimate", "estimate")
def estimate(
    workspace: Path, days: list[date], reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Estimate some days' missing metering. A second user approves the estimates.

    Args:
        workspace: The workspace's folder.
        days: The trading days.
        reason: Why, for the record.
        requested_by: Your user name. That user cannot approve the incident.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        run.workspace.timetable.require_act("estimate")
        require_reason(reason)
        open_estimation(run, sorted(set(days)), reason)
    return run.outcomes

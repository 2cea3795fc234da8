"""A mistake is seen beforehand, taken back, or settled again."""

from datetime import date
from pathlib import Path

from gridsettle import progress
from gridsettle.flows.artifacts import leave_dry_run
from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run, named_user
from gridsettle.flows.own_steps import own_steps
from gridsettle.flows.propose import propose
from gridsettle.flows.review_late_changes import review_days
from gridsettle.flows.take_in import name_for_files
from gridsettle.incidents.decisions import require_reason
from gridsettle.incidents.resettlement import resettlement_incident
from gridsettle.intake import retraction
from gridsettle.intake.file_lists import files_in
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import RESETTLEMENT, WITHDRAW
from gridsettle.settings import ReadOptions
from gridsettle.settlement.closed_days import closing_run
from gridsettle.tasks.incident_tasks import draft_proposal, open_incident
from gridsettle.tasks.mistake_tasks import (
    check_resettled_day,
    rebuild_tables,
    record_resettlement,
    settle_again,
    take_back,
    try_files,
)


@cycle_flow("ingest-dry-run", "dry run of")
def ingest_dry_run(
    workspace: Path, paths: list[Path], options: ReadOptions | None = None
) -> list[Outcome]:
    """Show what some files would change, and the money that would move. Nothing is stored.

    Args:
        workspace: The workspace's folder.
        paths: Files or folders on the machine that runs the flow, earlier versions first.
        options: What the files do not say of themselves, such as their unit. Most need nothing.
    """
    with cycle_run(workspace, None, settles=False) as run:
        name_for_files(run, paths := files_in(paths))
        with run.step("dry-run") as step:
            leave_dry_run(try_files(step, paths, options))
    return run.outcomes


@cycle_flow("withdraw", "withdraw")
def withdraw(
    workspace: Path, file: str, reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Take an ingested file back. If a published figure rests on it, a second user must approve.

    Args:
        workspace: The workspace's folder.
        file: The file's name, or the number of the journal entry that took it in.
        reason: Why, for the record.
        requested_by: Your user name. That user cannot approve the incident.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        require_reason(reason)
        files = retraction.find_file(run.workspace, file)
        run.labels.subject = f"{files[0].file} (entry {files[0].seq})"
        with run.step(WITHDRAW) as step:
            found = rebuild_tables(step, files)
            if found.needs_approval:
                proposal = draft_proposal(
                    step, lambda: retraction.retraction_entry(run.workspace, found, reason)
                )
                open_incident(step, proposal)
            else:
                take_back(step, found, reason)
        if step.outcome.step == WITHDRAW and not step.outcome.stopped:
            run.follow_up(step.days)
            run.lapse_incidents()
            own_steps(run.workspace).retry_adjustments(run)
        review_days(run)
        run.write_notices()
    return run.outcomes


def open_resettlement(run: CycleRun, days: list[date], reason: str) -> None:
    for day in days:
        closing_run(run.workspace, day)
    for day in progress.track("Settling again", days):
        with run.step(RESETTLEMENT, day=day, late=True) as step:
            result = settle_again(step)
            gate = check_resettled_day(step)
            record_resettlement(step, result, gate)
    if not any(outcome.stopped for outcome in run.outcomes):
        entries = [run.workspace.journal.entry(outcome.entry or 0) for outcome in run.outcomes]
        propose(run, days, lambda: resettlement_incident(run.workspace, entries, reason))


# The SEM's scheduled M+4 and M+13 runs already have the name "resettle".
@cycle_flow("resettle-days", "resettle")
def resettle_days(
    workspace: Path, days: list[date], reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Settle final days again on today's data and rules. A second user approves the differences.

    Args:
        workspace: The workspace's folder.
        days: The trading days. Each must have had its last run.
        reason: Why, for the record and the notice.
        requested_by: Your user name. That user cannot approve the incident.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        require_reason(reason)
        open_resettlement(run, sorted(set(days)), reason)
    return run.outcomes

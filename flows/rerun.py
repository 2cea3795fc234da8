"""An incident is opened on provisional prices."""

from datetime import date
from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run, named_user
from gridsettle.flows.propose import propose
from gridsettle.intake.file_lists import files_in
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import OPEN_INCIDENT
from gridsettle.markets.nems.revision import proposal
from gridsettle.schedule.calendar import parse_periods
from gridsettle.tasks.incident_tasks import draft_proposal, open_incident
from gridsettle.tasks.rerun_tasks import (
    base_run,
    check_revised_prices,
    read_corrections,
    revised_run,
)


def open_rerun(
    run: CycleRun,
    days: list[date],
    reason: str,
    periods: list[int] | None,
    alternate_buses: dict[str, str] | None,
    files: list[Path],
) -> None:
    with run.step(OPEN_INCIDENT, days=sorted(set(days))) as step:
        asked = read_corrections(step, reason, periods, alternate_buses, files)
        proven = base_run(step, asked)
        revised = revised_run(step, proven)
        checked = check_revised_prices(step, revised)
        draft = draft_proposal(step, lambda: proposal.rerun_incident(checked))
        open_incident(step, draft)


@cycle_flow("rerun", "rerun")
def rerun(
    workspace: Path,
    days: list[date],
    reason: str,
    requested_by: str,
    periods: str | None = None,
    alternate_buses: dict[str, str] | None = None,
    corrections: list[Path] | None = None,
    as_of: str | None = None,
) -> list[Outcome]:
    """Prove that the stored inputs reproduce the prices, apply a change, and write the report.

    Nothing is published until a second user approves the incident.

    Args:
        workspace: The workspace's folder.
        days: The trading days that the incident covers.
        reason: What went wrong, for the record and the notices.
        requested_by: Your user name. That user cannot approve the incident.
        periods: Such as 23-48, on each of the days. By default, those provisional or corrected.
        alternate_buses: A live bus for each unit. By default, an islanded unit gets the best.
        corrections: Files of corrected loads, offers, outages, network data or imported prices.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    chosen, files = parse_periods(periods), files_in(corrections or [])
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        open_rerun(run, days, reason, chosen, alternate_buses, files)
        run.write_notices()
    return run.outcomes


@cycle_flow("confirm", "confirm prices")
def confirm(
    workspace: Path,
    days: list[date],
    reason: str,
    requested_by: str,
    periods: str | None = None,
    as_of: str | None = None,
) -> list[Outcome]:
    """Open an incident that keeps provisional prices as they are.

    Args:
        workspace: The workspace's folder.
        days: The trading days that the incident covers.
        reason: Why the prices are right, for the record and the notices.
        requested_by: Your user name. That user cannot approve the incident.
        periods: Such as 23-48, on each of the days. By default, all that are provisional.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    chosen = parse_periods(periods)
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        propose(
            run, days, lambda: proposal.confirm(run.workspace, sorted(set(days)), reason, chosen)
        )
    return run.outcomes

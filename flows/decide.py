"""A second user decides an incident."""

from pathlib import Path

from gridsettle.flows.check_inputs import check_waiting_days
from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run, named_user
from gridsettle.flows.own_steps import own_steps
from gridsettle.flows.payments import ask_for_bank_details, invoice_runs
from gridsettle.flows.review_late_changes import review_days
from gridsettle.flows.settle import settle_days
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.finance import Booking
from gridsettle.ledger.incidents import Incident, find_incident
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.proposals import (
    BANK_DETAILS,
    ESTIMATION,
    RESETTLE,
    RETRACTION,
    Authorisation,
)
from gridsettle.ledger.steps import ADJUST, APPROVE, REJECT, REPRICED
from gridsettle.tasks.incident_tasks import check_approval, close_incident, publish_approved


def _take_up(run: CycleRun, incident: Incident) -> None:
    """The steps that an incident was holding up. Each does nothing where it is not due."""
    waiting = incident.proposal.run if isinstance(incident.proposal, Authorisation) else REPRICED
    own = own_steps(run.workspace)
    if waiting == ADJUST:
        own.adjust(run)
    elif incident.kind in (RETRACTION, RESETTLE):
        own.retry_adjustments(run)
    elif incident.kind == ESTIMATION:
        own.adjust(run)
        for name in run.workspace.timetable.runs:
            settle_days(run, name)
        check_waiting_days(run)
    elif incident.kind == BANK_DETAILS:
        ask_for_bank_details(run)
    elif not isinstance(incident.proposal, Booking):
        own.check_prices(run)
        settle_days(run, waiting)
    review_days(run)
    invoice_runs(run)


@cycle_flow("approve", "approve")
def approve(
    workspace: Path, incident: str, as_of: str | None = None, approved_by: str = ""
) -> list[Outcome]:
    """Publish exactly what an incident's report showed, and take the steps that it was holding up.

    Args:
        workspace: The workspace's folder.
        incident: Its id, such as INC-1. Read its report first.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        approved_by: Your user name. It must be filled in on this page, and not be the incident's author.
    """
    with cycle_run(workspace, as_of, named_user(approved_by, "approved_by", optional=True)) as run:
        found = find_incident(run.workspace.journal, incident)
        run.labels.subject = found.id
        days = incident_days(found.proposal)
        with run.step(APPROVE, incident=found.id, days=days) as step:
            checked = check_approval(step, found.id)
            publish_approved(step, checked)
        if not step.outcome.stopped and step.outcome.step == APPROVE:
            run.follow_up(days)
            run.lapse_incidents()
            _take_up(run, found)
            run.write_notices()
    return run.outcomes


@cycle_flow("reject", "reject")
def reject(
    workspace: Path,
    incident: str,
    reason: str,
    as_of: str | None = None,
    rejected_by: str = "",
) -> list[Outcome]:
    """Close an incident. It stays on the record, and changes nothing.

    Args:
        workspace: The workspace's folder.
        incident: Its id, such as INC-1.
        reason: Why, for the record.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        rejected_by: Your user name, for the record. It must be filled in on this page.
    """
    with cycle_run(workspace, as_of, named_user(rejected_by, "rejected_by", optional=True)) as run:
        found = find_incident(run.workspace.journal, incident)
        run.labels.subject = found.id
        with run.step(REJECT, incident=found.id, days=incident_days(found.proposal)) as step:
            close_incident(step, found.id, reason)
    return run.outcomes

"""Incidents: reading a report, and deciding it with one's passphrase."""

from functools import partial

from fastapi import APIRouter, HTTPException, Response

from gridsettle.console.action_pages import perform, to_job
from gridsettle.console.forms import Posted, require_role
from gridsettle.console.jobs import Job
from gridsettle.console.visit import Visit
from gridsettle.errors import SignInError
from gridsettle.incidents.decisions import changed_since, why_not
from gridsettle.incidents.notices import written_pages
from gridsettle.ledger.hands import still_needed
from gridsettle.ledger.incidents import Incident, all_incidents, find_incident
from gridsettle.ledger.steps import APPROVE, REJECT
from gridsettle.ledger.users import APPROVER, OPERATOR
from gridsettle.people.sign_in import sign_in

router = APIRouter()


@router.get("/incidents")
def incidents(visit: Visit) -> Response:
    found = all_incidents(visit.workspace.journal)[::-1]
    return visit.page("incidents.html", incidents=found)


def _page(visit: Visit, incident: Incident, message: str = "", reason: str = "") -> Response:
    workspace, is_open = visit.workspace, incident.state == "open"
    users, name = workspace.journal.users(), visit.viewer.user.name if visit.viewer else ""
    refusal = why_not(incident, name, users) if is_open and visit.may(APPROVER) else None
    changed = changed_since(workspace, incident) if is_open else []
    is_author = incident.opened.actor.user == name and visit.may(OPERATOR)
    return visit.page(
        "incident_review.html",
        400 if message else 200,
        incident=incident,
        written=written_pages(workspace).get(incident.report),
        lacking=incident.approvers_lacking(users),
        waits_for=still_needed(incident.hands_left(users)),
        refusal=refusal,
        changed=changed,
        may_approve=is_open and visit.may(APPROVER) and not refusal and not changed,
        may_reject=is_open and (visit.may(APPROVER) or is_author),
        message=message,
        reason=reason,
    )


@router.get("/incidents/{name}")
def review(visit: Visit, name: str) -> Response:
    return _page(visit, find_incident(visit.workspace.journal, name))


@router.post("/incidents/{name}")
def decide(visit: Visit, name: str, posted: Posted) -> Response:
    """Approve or reject. It takes the passphrase again, so a screen left open can decide nothing."""
    viewer, decision = require_role(visit, APPROVER, OPERATOR), posted["decision"]
    incident = find_incident(visit.workspace.journal, name)
    if decision not in (APPROVE, REJECT):
        raise HTTPException(400, "The form says neither approve nor reject.")
    if posted.ticket not in visit.jobs.by_ticket:
        reason = posted["reason"].strip()
        if decision == REJECT and not reason:
            return _page(visit, incident, "Say why it is rejected.")
        # Enter, pressed after the passphrase, sends the form as its first button would.
        if decision == APPROVE and reason:
            doubt = "Nothing was decided. Press Reject, or clear the reason to approve."
            return _page(visit, incident, doubt, reason)
        try:
            signer = sign_in(
                visit.workspace, viewer.user.name, posted["passphrase"], where="at the console"
            )
        except SignInError as error:
            return _page(visit, incident, str(error), reason)
        values = {"incident": incident.id, "reason": reason}
        job = Job(f"{decision.capitalize()} {incident.id}", viewer.user.name)
        visit.jobs.start(
            posted.ticket, signer, lambda: (job, partial(perform, decision, visit, values, None))
        )
    return to_job(posted.ticket)

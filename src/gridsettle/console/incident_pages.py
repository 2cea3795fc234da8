"""Incidents: reading a report, and deciding it with one's passphrase."""

from collections.abc import Mapping
from functools import partial

from fastapi import APIRouter, Response

from gridsettle.console.action_pages import perform, to_job
from gridsettle.console.finance_papers import written_papers
from gridsettle.console.forms import Posted, require_role
from gridsettle.console.jobs import Job
from gridsettle.console.typed_values import LONGEST_TEXT
from gridsettle.console.visit import Visit
from gridsettle.errors import SignInError
from gridsettle.formatting import first_few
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


def _why_no_approve(visit: Visit, incident: Incident) -> str | None:
    """Why the visitor cannot approve an open incident, and who can."""
    if not visit.viewer:
        return None
    users, name = visit.workspace.journal.users(), visit.viewer.user.name
    refusal = why_not(incident, name, users)
    if APPROVER not in visit.viewer.user.roles and not (refusal and incident.requested_by == name):
        refusal = f"Approving needs the role approver, which {name} does not have."
    elif not refusal and not visit.is_acting:
        return "This console was started with --console-only, so nothing can be approved in it."
    if not refusal:
        return None
    others = [
        user.name
        for user in users.by_name.values()
        if APPROVER in user.roles and not why_not(incident, user.name, users)
    ]
    who = f"It can be approved by {', '.join(first_few(others, 5))}."
    return f"{refusal} {who if others else 'No user can approve it yet: an admin must add an approver.'}"


def _page(
    visit: Visit,
    incident: Incident,
    reason: str = "",
    faults: Mapping[str, str] | None = None,
    status: int = 400,
) -> Response:
    """`faults` are by field. That of the `decision` is about no one field."""
    workspace, is_open = visit.workspace, incident.state == "open"
    users, name = workspace.journal.users(), visit.viewer.user.name if visit.viewer else ""
    refusal = _why_no_approve(visit, incident) if is_open else None
    changed = changed_since(workspace, incident) if is_open else []
    is_author = incident.opened.actor.user == name and visit.may(OPERATOR)
    decided = incident.decision and incident.decision.seq
    return visit.page(
        "incident_review.html",
        status if faults else 200,
        incident=incident,
        written=written_pages(workspace).get(incident.report),
        papers=[paper for paper in written_papers(workspace) if paper.entry == decided],
        lacking=incident.approvers_lacking(users),
        waits_for=still_needed(incident.hands_left(users)),
        refusal=refusal,
        changed=changed,
        may_approve=is_open and visit.may(APPROVER) and not refusal and not changed,
        may_reject=is_open and (visit.may(APPROVER) or is_author),
        faults=faults or {},
        reason=reason,
    )


def form_again(visit: Visit, job: Job) -> Response:
    """The page of an incident whose decision was refused, with the reason as it was typed."""
    incident = find_incident(visit.workspace.journal, job.typed["incident"])
    return _page(visit, incident, job.typed["reason"], {"decision": job.refusal}, 200)


@router.get("/incidents/{name}")
def review(visit: Visit, name: str) -> Response:
    reason = visit.unsent.typed.get("reason", "") if visit.unsent else ""
    return _page(visit, find_incident(visit.workspace.journal, name), reason)


@router.post("/incidents/{name}")
def decide(visit: Visit, name: str, posted: Posted) -> Response:
    """Approve or reject. It takes the passphrase again, so a screen left open can decide nothing."""
    viewer, decision = require_role(visit, APPROVER, OPERATOR), posted["decision"]
    incident, reason = find_incident(visit.workspace.journal, name), posted["reason"].strip()
    if decision not in (APPROVE, REJECT):
        return _page(visit, incident, reason, {"decision": "Press Approve or Reject."})
    if posted.ticket not in visit.jobs.by_ticket:
        if decision == REJECT and not reason:
            return _page(visit, incident, reason, {"reason": "Say why it is rejected."})
        if len(reason) > LONGEST_TEXT:
            fault = f"It is longer than {LONGEST_TEXT:,} characters."
            return _page(visit, incident, reason, {"reason": fault})
        # Enter, pressed after the passphrase, sends the form as its first button would.
        if decision == APPROVE and reason:
            doubt = "Nothing was decided. Press Reject, or clear the reason to approve."
            return _page(visit, incident, reason, {"reason": doubt})
        try:
            signer = sign_in(
                visit.workspace,
                viewer.user.name,
                posted["passphrase"],
                where="at the console",
                client=visit.client,
            )
        except SignInError as error:
            return _page(visit, incident, reason, {"passphrase": str(error)})
        values = {"incident": incident.id, "reason": reason}
        job = Job(f"{decision.capitalize()} {incident.id}", viewer.user.name, decision, values)
        visit.jobs.start(
            posted.ticket, signer, lambda: (job, partial(perform, decision, visit, values, None))
        )
    return to_job(posted.ticket)

"""The tasks that open and decide an incident of any kind, and write its papers."""

from collections.abc import Callable

from gridsettle.formatting import count, money
from gridsettle.incidents import decisions, notices
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.entry import Actor, Draft
from gridsettle.ledger.incidents import Incident
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.proposals import Proposal
from gridsettle.ledger.steps import ENDORSE
from gridsettle.settlement.what_if import money_moved
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("draft proposal")
def draft_proposal(step: Step, work_out: Callable[[], Draft]) -> Draft:
    """Work out the change, and the money that it would move. Nothing is published."""
    proposal = work_out()
    step.days, step.incident = incident_days(Proposal.of(proposal)) or step.days, proposal.incident
    return proposal


@step_task("open incident")
def open_incident(step: Step, proposal: Draft) -> None:
    """Put the proposal on the record, for a second user to decide. A repeat gives the open incident."""
    if earlier := decisions.already_open(step.workspace, proposal):
        step.incident = earlier.id
        step.commit(Outcome.as_before(earlier.opened))
        logs.say(f"{earlier.id} is already open, and proposes the same.")
        return
    step.commit(proposal)
    moved = money_moved(Proposal.of(proposal).money)["rows"]
    changes = (
        f"{account} {money(change)}" for account, _, _, change in moved if change is not None
    )
    if largest := logs.listed(changes, 5):
        logs.say(f"It would change the net amount of {count(len(moved), 'account')}: {largest}.")
    logs.say(f"{proposal.incident} is open. Nothing is published until a second user approves it.")


@step_task("check approval")
def check_approval(step: Step, name: str) -> Incident:
    """Refuse an approval of one's own work, and an incident whose inputs have since changed."""
    incident = decisions.approvable(step.workspace, name)
    logs.say(
        f"{incident.id} ({incident.kind}) was opened by {incident.requested_by} in entry "
        f"{incident.opened.seq}, and its inputs have not changed. Why: {incident.opened.reason[:500]}"
    )
    return incident


@step_task("publish approved")
def publish_approved(step: Step, incident: Incident) -> None:
    """Publish exactly what the incident's report showed, in one journal entry."""
    step.commit(decisions.approval(step.workspace, incident))
    lacking = f" {step.outcome.summary}" * (step.outcome.step == ENDORSE)
    logs.say(f"{incident.id} is approved by {Actor.current().user}.{lacking}")


@step_task("close incident")
def close_incident(step: Step, name: str, reason: str) -> None:
    """Close the incident, changing nothing."""
    step.commit(decisions.reject(step.workspace, name, reason))


@step_task("lapse incident")
def lapse_incident(step: Step, incident: Incident, cause: str) -> None:
    """Close an incident that can no longer be approved, changing nothing."""
    step.commit(decisions.lapse(incident, cause))


@step_task("write notices")
def write_notices(step: Step) -> None:
    """Write every report and notice that is lacking."""
    step.commit(notices.write_notices(step.workspace))
    logs.say(f"Wrote {logs.listed(step.outcome.pages, 10)}.")

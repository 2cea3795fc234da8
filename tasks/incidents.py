"""Tasks that open and decide incidents."""

from collections.abc import Callable
from datetime import date, datetime

from gridsettle.cycle import decisions, notices
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import APPROVE, NOTICES, OPEN_INCIDENT, PROVISIONALISE, REJECT
from gridsettle.ledger.entry import Draft
from gridsettle.nems import price_steps
from gridsettle.tasks.attempt import attempt, step_task
from gridsettle.workspace import Workspace


@step_task("hold-prices", "provisionalise {day}")
def hold_prices(
    workspace: Workspace, as_of: datetime, day: date, periods: list[int] | None, reason: str
) -> Outcome:
    """Declare periods provisional on the operator's own judgement."""
    return attempt(
        workspace,
        as_of,
        PROVISIONALISE,
        None,
        lambda: price_steps.provisionalise(workspace, day, periods, reason),
    )


@step_task("open-incident", "open incident")
def open_incident(
    workspace: Workspace, as_of: datetime, propose: Callable[[Workspace], Draft]
) -> Outcome:
    """Work out a change and record it, publishing nothing."""
    return attempt(workspace, as_of, OPEN_INCIDENT, None, lambda: propose(workspace))


@step_task("approve-incident", "approve {incident}")
def approve_incident(workspace: Workspace, as_of: datetime, incident: str) -> Outcome:
    """Publish what the incident proposed."""
    return attempt(workspace, as_of, APPROVE, None, lambda: decisions.approve(workspace, incident))


@step_task("reject-incident", "reject {incident}")
def reject_incident(workspace: Workspace, as_of: datetime, incident: str, reason: str) -> Outcome:
    """Close the incident, changing nothing."""
    return attempt(
        workspace, as_of, REJECT, None, lambda: decisions.reject(workspace, incident, reason)
    )


@step_task("write-notices", "write reports and notices")
def write_notices(workspace: Workspace, as_of: datetime) -> Outcome:
    """Write every report and notice that is lacking."""
    return attempt(workspace, as_of, NOTICES, None, lambda: notices.write_notices(workspace))

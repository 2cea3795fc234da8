"""`status`: what needs a person, and where each trading day stands."""

from dataclasses import dataclass
from datetime import date, datetime

from gridsettle.alerts.outbox import Undelivered, undelivered
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.hands import still_needed
from gridsettle.ledger.proposals import RESETTLE
from gridsettle.schedule.day_status import DayStatus
from gridsettle.schedule.late_changes import LateChange
from gridsettle.schedule.need import Need
from gridsettle.schedule.needs.decisions import deadline_of
from gridsettle.schedule.needs.listing import Standing, standing
from gridsettle.schedule.needs.refused_files import RefusedFile
from gridsettle.server.state_files import own_server_address
from gridsettle.workspace.light import LightWorkspace
from gridsettle.workspace.loading import Folder, open_light_workspace


@dataclass(frozen=True)
class OpenIncident:
    """An incident that waits for a decision. `deadline` is the earliest of its days' next steps."""

    id: str
    kind: str
    days: list[date]
    reason: str
    requested_by: str
    deadline: datetime | None
    report: str
    failed_checks: list[str]
    """For a resettlement: what its second user would be letting through."""
    approvers_lacking: int = 1
    waits_for: str = ""
    """Whose approval it needs, in words."""


@dataclass(frozen=True)
class Status:
    as_of: datetime
    synthetic: bool
    needs: list[Need]
    set_aside: list[Need]
    undelivered: list[Undelivered]
    days: list[DayStatus]
    incidents: list[OpenIncident]
    currency: str
    late_changes: list[LateChange]
    server: str | None
    """The address of the workspace's own Prefect server, if it is running."""
    has_users: bool
    unapproved: list[str]
    """Settings, suites and rule files whose changes are not in force."""
    open_disputes: int
    refused: list[RefusedFile]
    """Files that the inbox has turned away."""


def status(folder: Folder, as_of: str | date | None = None) -> Status:
    workspace = open_light_workspace(folder)
    found = standing(workspace, clock := workspace.calendar.clock(as_of))
    return Status(
        as_of=clock,
        synthetic=workspace.settings.synthetic,
        needs=found.needs,
        set_aside=found.set_aside,
        undelivered=undelivered(workspace.root),
        days=sorted([*found.days, *_strays(found)], key=lambda day: day.trading_date),
        incidents=_open_incidents(workspace, found),
        currency=workspace.timetable.currency,
        late_changes=found.late_changes,
        server=own_server_address(workspace.root),
        has_users=bool(workspace.approved),
        unapproved=found.unapproved,
        open_disputes=sum(not dispute.answer for dispute in found.disputes),
        refused=found.refused,
    )


def _strays(found: Standing) -> list[DayStatus]:
    return [
        DayStatus(
            need.days[0], None, "stray", None, None, False, False, [], False, [need.cause[-1]]
        )
        for need in (*found.needs, *found.set_aside)
        if need.kind == "stray"
    ]


def _open_incidents(workspace: LightWorkspace, found: Standing) -> list[OpenIncident]:
    if not found.incidents:
        return []
    users = workspace.journal.users()
    deadlines = {day.trading_date: day.deadline for day in found.days if day.deadline}
    return [
        OpenIncident(
            incident.id,
            incident.kind,
            incident_days(incident.proposal),
            incident.opened.reason,
            incident.requested_by,
            deadline_of(incident, workspace.calendar, deadlines),
            incident.report,
            incident.opened.warnings if incident.kind == RESETTLE else [],
            incident.approvers_lacking(users),
            still_needed(incident.hands_left(users)),
        )
        for incident in found.incidents
    ]

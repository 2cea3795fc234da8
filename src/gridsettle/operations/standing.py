"""`status`: where each trading day stands."""

from dataclasses import dataclass
from datetime import date, datetime

from gridsettle.cycle import holds
from gridsettle.cycle.incidents import all_incidents
from gridsettle.cycle.plan import NO_DATA, Day, days_in_play
from gridsettle.cycle.timetable import ADJUST, FINALISE_PRICES, STAGES, milestone
from gridsettle.workspace import Workspace


@dataclass(frozen=True)
class DayStatus:
    """`blockers` are what the last attempt found. `data_since` says if data has come after it."""

    trading_date: date
    price_status: str | None
    stage: str
    next_step: str | None
    deadline: datetime | None
    overdue: bool
    blockers: list[str]
    data_since: bool
    warnings: list[str]


@dataclass(frozen=True)
class OpenIncident:
    """`deadline` is that of the step that it holds up, on its first day."""

    id: str
    kind: str
    days: list[date]
    reason: str
    requested_by: str
    deadline: datetime | None
    report: str


def open_incidents(workspace: Workspace) -> list[OpenIncident]:
    return [
        OpenIncident(
            incident.id,
            incident.kind,
            days := sorted(incident.periods),
            incident.opened.reason,
            incident.requested_by,
            milestone(
                incident.opened.details.get("run", FINALISE_PRICES),
                days[0],
                workspace.calendar,
                workspace.settings,
            ).deadline,
            incident.report,
        )
        for incident in all_incidents(workspace)
        if incident.state == "open"
    ]


def days_status(workspace: Workspace, as_of: datetime) -> list[DayStatus]:
    return [_status(workspace, day, as_of) for day in days_in_play(workspace, as_of)]


def _status(workspace: Workspace, day: Day, as_of: datetime) -> DayStatus:
    journal, last = workspace.journal, day.last_attempt
    blockers, data_since = list[str](), False
    if day.last_data is None:
        blockers = [NO_DATA] if day.is_due(as_of) else []
    elif day.stage == "provisional":
        blockers = holds.reasons(workspace, day.trading_date)
    elif last and last.outcome != "done":
        blockers, data_since = journal.entry(last.seq).problems, day.last_data > last.seq
    judged = {*STAGES, ADJUST} - {FINALISE_PRICES}
    published = max((seq for step, seq in day.done.items() if step in judged), default=None)
    return DayStatus(
        trading_date=day.trading_date,
        price_status=day.price_status,
        stage=day.stage,
        next_step=day.next.step if day.next else None,
        deadline=day.next.deadline if day.next else None,
        overdue=day.is_overdue(as_of),
        blockers=blockers,
        data_since=data_since,
        warnings=journal.entry(published).warnings if published else [],
    )

"""`status`: where each trading day stands."""

from dataclasses import dataclass
from datetime import date, datetime

from gridsettle.cycle.plan import NO_DATA, Day, days_in_play
from gridsettle.cycle.timetable import STAGES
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


def days_status(workspace: Workspace, as_of: datetime) -> list[DayStatus]:
    return [_status(workspace, day, as_of) for day in days_in_play(workspace, as_of)]


def _status(workspace: Workspace, day: Day, as_of: datetime) -> DayStatus:
    journal, last = workspace.journal, day.last_attempt
    blockers, data_since = list[str](), False
    if day.last_data is None:
        blockers = [NO_DATA] if day.is_due(as_of) else []
    elif last and last.outcome != "done":
        blockers, data_since = journal.entry(last.seq).problems, day.last_data > last.seq
    published = max((seq for step, seq in day.done.items() if step in STAGES), default=None)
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

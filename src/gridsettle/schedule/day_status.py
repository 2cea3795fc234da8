"""Where each trading day stands, for people."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache
from itertools import repeat

from gridsettle.ledger.details import NOT_SETTLED
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.proposals import RESETTLE
from gridsettle.ledger.steps import ADJUST, FINALISE_PRICES, PRELIMINARY
from gridsettle.schedule.due_days import NO_DATA, Scheduled, days_in_play
from gridsettle.schedule.holds import Hold, holds_on, stopped_steps
from gridsettle.schedule.late_changes import LateChange, late_changes
from gridsettle.schedule.timetable import Day


@dataclass(frozen=True)
class DayStatus:
    """Where a day stands. `blockers` hold it, and `data_since` is if data waits to be tried."""

    trading_date: date
    price_status: str | None
    stage: str
    next_step: str | None
    deadline: datetime | None
    overdue: bool
    deferred: bool
    blockers: list[str]
    data_since: bool
    warnings: list[str]
    holds: Sequence[Hold] = field(default=(), repr=False)
    """The attempts that are behind its blockers."""


def days_status(
    workspace: Scheduled, as_of: datetime, late: Sequence[LateChange] | None = None
) -> list[DayStatus]:
    journal, timetable = workspace.journal, workspace.timetable
    in_play, notes = days_in_play(workspace, as_of), defaultdict(list)
    judged = {*timetable.stages, ADJUST} - {FINALISE_PRICES}
    verdicts = [max(map(day.done.get, judged, repeat(0))) for day in in_play]
    warned, stopped = journal.warnings(verdicts), stopped_steps(journal)
    for change in late_changes(journal) if late is None else late:
        notes[change.trading_date].append(change.text)
    resettled, last_posting = approvals(journal, RESETTLE), journal.last_done(timetable.runs[0])
    for when in (when for when, seq in resettled.items() if seq > last_posting):
        notes[when].append(f"Its resettlement waits for the next {timetable.runs[0]} statement.")
    metered = cache(lambda: journal.last_changes(names=timetable.metering_tables))
    days = []
    with journal.held_open():
        for day, published in zip(in_play, verdicts, strict=True):
            when = day.trading_date
            resettled_at = resettled.get(when, 0)
            holds = holds_on(workspace, day, stopped[when], resettled_at) if when in stopped else ()
            warnings = list(warned.get(published, ())) if published > resettled_at else []
            # Those accounts are on the list of needs, and may have been set aside there.
            warnings = [text for text in warnings if not text.startswith(NOT_SETTLED)]
            found = _status(workspace, day, as_of, published, warnings, holds)
            found.warnings.extend(notes.get(when, ()))
            if day.next is None and ADJUST in timetable.other_steps and not holds:
                settled = max(published, resettled_at)
                if (day.last_data or 0) > settled and metered().get(when, 0) > settled:
                    found = replace(found, data_since=True)
            days.append(found)
    return days


def _status(
    workspace: Scheduled,
    day: Day,
    as_of: datetime,
    published: int,
    warnings: list[str],
    holds: Sequence[Hold],
) -> DayStatus:
    """`published` is the last entry to have judged the day, and `warnings` are its own."""
    journal, timetable = workspace.journal, workspace.timetable
    blockers = timetable.holds.blockers(journal, day) + [
        text for hold in holds for text in hold.problems
    ]
    if not blockers and day.last_data is None and day.is_due(as_of):
        blockers = [NO_DATA]
    if day.next:
        doubts = timetable.doubts(day.trading_date, workspace.calendar, workspace.settings)
        warnings += [doubt for doubt in doubts if doubt not in warnings]
    adjusted = published == day.done.get(ADJUST) and published > journal.last_done(PRELIMINARY)
    if adjusted and (entry := journal.entry(published)).outputs:
        warnings.append(f"{entry.reason} It waits for the next preliminary statement.")
    return DayStatus(
        trading_date=day.trading_date,
        price_status=day.price_status,
        stage=day.stage,
        next_step=day.next.step if day.next else None,
        deadline=day.next.deadline if day.next else None,
        overdue=day.is_overdue(as_of),
        deferred=day.deferred and bool(blockers),
        blockers=blockers,
        data_since=any(hold.data_since for hold in holds),
        warnings=warnings,
        holds=holds,
    )

"""Where each trading day stands, and what is due, from the journal and the calendar alone."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

from gridsettle.calendar import days_between
from gridsettle.cycle import holds
from gridsettle.cycle.timetable import (
    ADJUST,
    CHECK_INPUTS,
    CHECK_PRICES,
    CLEAR,
    DAY_STEPS,
    FINAL,
    FINALISE_PRICES,
    FIRST_STAGE,
    PROVISIONALISE,
    RUNS,
    STAGES,
    Milestone,
    milestone,
    statements_step,
)
from gridsettle.ledger.journal import Mark
from gridsettle.workspace import STATEMENTS, Workspace

METERING = ("injections", "withdrawals", "meter_reads")
NO_DATA = "No prices or metering have arrived for this day."


@dataclass(frozen=True)
class Day:
    """A trading day. `done` gives the entry of each step that has been taken."""

    trading_date: date
    done: dict[str, int]
    next: Milestone | None
    last_attempt: Mark | None
    last_data: int | None
    """The entry that last changed its data or the standing data; None if it has no data."""

    @property
    def stage(self) -> str:
        stages = {CLEAR: "cleared", PROVISIONALISE: "provisional"} | STAGES
        reached = [stage for step, stage in stages.items() if step in self.done]
        return reached[-1] if reached else FIRST_STAGE

    @property
    def price_status(self) -> str | None:
        return {FIRST_STAGE: None, "cleared": None, "provisional": "provisional"}.get(
            self.stage, "final"
        )

    def is_due(self, as_of: datetime) -> bool:
        return self.next is not None and as_of >= self.next.opens

    def is_overdue(self, as_of: datetime) -> bool:
        return self.next is not None and as_of >= self.next.deadline


def statement_folder(day: date, run: str) -> str:
    """Where a run's statements are, in the workspace."""
    return f"{STATEMENTS}/{day}/{run}"


def days_in_play(workspace: Workspace, as_of: datetime, at: int | None = None) -> list[Day]:
    """From the first to the last day that has data, gaps included; if live, up to the clock."""
    settings, calendar = workspace.settings, workspace.calendar
    changes = workspace.journal.last_changes(at)
    with_data = [day for day in changes if day is not None]
    first = settings.first_trading_day or min(with_data, default=None)
    ends = [*with_data, calendar.trading_day(as_of)] if settings.expect_daily else with_data
    if first is None or not ends:
        return []

    marks: dict[date, list[Mark]] = defaultdict(list)
    for mark in workspace.journal.marks(at):
        if mark.step in DAY_STEPS:
            marks[mark.trading_date].append(mark)
    days = []
    for day in days_between(first, max(ends)):
        done = {mark.step: mark.seq for mark in marks[day] if mark.outcome == "done"}
        step = next((step for step in STAGES if step not in done), None)
        days.append(
            Day(
                trading_date=day,
                done=done,
                next=milestone(step, day, calendar, settings) if step else None,
                last_attempt=max(marks[day], key=lambda mark: mark.seq, default=None),
                last_data=max(changes[day], changes.get(None, 0)) if day in changes else None,
            )
        )
    return days


def due(workspace: Workspace, step: str, as_of: datetime) -> list[Day]:
    """The days for which a step should be taken now, oldest first."""
    days = days_in_play(workspace, as_of)
    if step == CLEAR:
        return _to_clear(workspace, days)
    if step == CHECK_PRICES:
        # A day that could not be cleared has its own reason for waiting.
        waiting = _to_clear(workspace, days)
        days = [d for d in days if d not in waiting or _was_cleared(workspace, d.trading_date)]
    if step == PROVISIONALISE:
        checked = [d for d in days if CHECK_PRICES in d.done and FINALISE_PRICES not in d.done]
        return [d for d in checked if holds.undeclared(workspace, d.trading_date)]
    if step == ADJUST:
        metered = workspace.journal.last_changes(names=METERING)
        final = (day for day in days if FINAL in day.done)
        return [
            d for d in final if metered.get(d.trading_date, 0) > d.done.get(ADJUST, d.done[FINAL])
        ]
    if step == CHECK_INPUTS:
        # Days that are waiting for a run are checked, so that a gap is known before its deadline.
        return [d for d in days if d.next and d.next.step in RUNS and not d.is_due(as_of)]
    for run in RUNS:
        if step == statements_step(run):
            return [day for day in days if _lacks_statements(workspace, day, run)]
    return [day for day in days if day.next and day.next.step == step and day.is_due(as_of)]


def _to_clear(workspace: Workspace, days: list[Day]) -> list[Day]:
    """Days that have offers, no imported prices, and nothing yet that fixes their prices."""
    unchecked = [day.trading_date for day in days if CHECK_PRICES not in day.done]
    offered = {v.trading_date for v in workspace.journal.versions(["energy_offers"], unchecked)}
    return [
        day
        for day in days
        if day.trading_date in offered
        and not holds.has_imported_prices(workspace, day.trading_date)
        and not holds.fixing_entry(workspace, day.trading_date)
    ]


def _was_cleared(workspace: Workspace, day: date) -> bool:
    last = workspace.journal.latest(day, [CLEAR], done=False)
    return last is not None and last.outcome == "done"


def _lacks_statements(workspace: Workspace, day: Day, run: str) -> bool:
    folder = workspace.root / statement_folder(day.trading_date, run)
    return run in day.done and (statements_step(run) not in day.done or not folder.is_dir())

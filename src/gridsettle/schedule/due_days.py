"""Where each trading day stands, and what is due, from the journal and the calendar alone."""

from collections import defaultdict
from datetime import date, datetime
from itertools import filterfalse
from pathlib import Path
from typing import Protocol

from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.incidents import administered_days, approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import COLLAPSE, RESTORED
from gridsettle.ledger.removals import removed_through
from gridsettle.ledger.retractions import emptied
from gridsettle.ledger.steps import CHECK_INPUTS, REPRICED, statements_step
from gridsettle.paths import STATEMENTS
from gridsettle.schedule.calendar import Calendar, days_between
from gridsettle.schedule.stray_dates import groups_of, real_days, with_gaps
from gridsettle.schedule.timetable import FIRST_STAGE, Day, Timetable
from gridsettle.settings import Settings

NO_DATA = "No prices or metering have arrived for this day."


class Scheduled(Protocol):
    """As much of a workspace as tells what is due."""

    root: Path
    settings: Settings
    calendar: Calendar
    timetable: Timetable
    journal: Journal

    def unapproved(self) -> list[str]: ...


def statement_folder(day: date, run: str) -> str:
    """Where a run's statements are, in the workspace."""
    return f"{STATEMENTS}/{day}/{run}"


def _with_data(workspace: Scheduled, at: int | None) -> tuple[dict[date | None, int], list[date]]:
    """The last entry to change each day's data, and those of the days that are not strays."""
    journal, timetable = workspace.journal, workspace.timetable
    changes, gone = (
        journal.last_changes(at, without=timetable.idle_tables),
        emptied(journal, at),
    )
    changes = {day: seq for day, seq in changes.items() if day is None or gone.get(day) != seq}
    if len(groups := groups_of([day for day in changes if day])) < 2:
        return changes, groups[0] if groups else []
    begun = {mark.trading_date for mark in journal.marks(at) if mark.outcome == "done"}
    priced, metered = (
        set(filter(None, journal.last_changes(at, names)))
        for names in (timetable.price_tables, timetable.metering_tables)
    )
    return changes, real_days(groups, begun, priced, metered)


def _span(workspace: Scheduled, real: list[date], as_of: datetime) -> list[date]:
    """A live market has every day up to the clock, and a first day that is set has all after it."""
    settings = workspace.settings
    first, last = settings.first_trading_day, settings.last_trading_day or date.max
    expected = workspace.timetable.last_expected(as_of, settings)
    ends = [*real, expected] if settings.expect_daily else real
    if not (first or real) or not ends:
        return []
    if first or settings.expect_daily:
        return days_between(first or real[0], min(max(ends), last))
    return [day for day in with_gaps(real) if day <= last]


def dates_in_play(workspace: Scheduled, as_of: datetime) -> list[date]:
    """The dates of `days_in_play`, without working out where each stands."""
    return _span(workspace, _with_data(workspace, None)[1], as_of)


def stray_days(workspace: Scheduled, as_of: datetime) -> dict[date, int]:
    """Days that have data but are too far from the others to be in play, each with its last entry."""
    changes, real = _with_data(workspace, None)
    settings, in_play = workspace.settings, set(_span(workspace, real, as_of))
    first, last = settings.first_trading_day or date.min, settings.last_trading_day or date.max
    return {
        day: seq
        for day, seq in changes.items()
        if day and day not in in_play and first <= day <= last
    }


def days_in_play(workspace: Scheduled, as_of: datetime, at: int | None = None) -> list[Day]:
    """From the first to the last day that has data, gaps included and strays left out."""
    settings, calendar, timetable = workspace.settings, workspace.calendar, workspace.timetable
    changes, real = _with_data(workspace, at)
    taken: dict[date, dict[str, int]] = defaultdict(dict)
    steps = set(timetable.day_steps)
    for when, name, outcome, seq in workspace.journal.marks(at):
        if outcome == "done" and name in steps:
            taken[when][name] = seq
    administered, collapsed = (
        administered_days(workspace.journal, at),
        approvals(workspace.journal, COLLAPSE, at),
    )
    days, stages = [], {**timetable.early_stages, **timetable.stages}
    for day in _span(workspace, real, as_of):
        done = taken[day]
        step = next(filterfalse(done.__contains__, timetable.stages), None)
        reached = (
            name
            for name in filter(done.__contains__, reversed(stages))
            if name in timetable.stages
            or at
            or timetable.holds.still_bears(workspace.journal, name, day)
        )
        stage = stages.get(next(reached, ""), FIRST_STAGE)
        if REPRICED in done and all(done[REPRICED] > done.get(s, 0) for s in timetable.stages):
            stage = REPRICED
        days.append(
            Day(
                trading_date=day,
                stage=stage,
                price_status="administered"
                if day in administered
                else timetable.price_statuses.get(stage, "final"),
                done=done,
                next=timetable.after(
                    done, timetable.milestone(step, day, calendar, settings), settings
                )
                if step
                else None,
                last_data=max(changes[day], changes.get(None, 0)) if day in changes else None,
                deferred=day in collapsed and not done.keys() & timetable.runs,
            )
        )
    return days


def due(workspace: Scheduled, step: str, as_of: datetime) -> list[Day]:
    """The days for which a step should be taken now, oldest first."""
    days, timetable = days_in_play(workspace, as_of), workspace.timetable
    if step == CHECK_INPUTS:
        # Days that are waiting for their money are checked, so that a gap is known in good time.
        unpaid = (day for day in days if not day.done.keys() & timetable.paying_runs)
        return [
            d for d in unpaid if d.next and d.next.step in timetable.runs and not d.is_due(as_of)
        ]
    if step == REPRICED:
        restored = approvals(workspace.journal, RESTORED)
        paid = ((day, max(day.done.get(run, 0) for run in timetable.paying_runs)) for day in days)
        return [day for day, seq in paid if 0 < seq < restored.get(day.trading_date, 0)]
    for run in timetable.runs:
        if step == statements_step(run):
            removed = removed_through(workspace.journal)
            return [day for day in days if _lacks_statements(workspace, day, run, removed)]
    return [day for day in days if day.next and day.next.step == step and day.is_due(as_of)]


def _lacks_statements(workspace: Scheduled, day: Day, run: str, removed: int) -> bool:
    """Whether they were never written, or are gone. Those up to the entry `removed` may be gone."""
    if run not in day.done or day.done[run] < day.done.get(statements_step(run), 0) <= removed:
        return False
    # A day can be repriced more than once, and each time has its own folder.
    name = RunDetails.of(workspace.journal.entry(day.done[run])).folder if run == REPRICED else run
    folder = workspace.root / statement_folder(day.trading_date, name)
    return day.done.get(statements_step(run), 0) < day.done[run] or not folder.is_dir()


def closed_days(workspace: Scheduled) -> dict[date, int]:
    """Each day that has had its last run, and that run's entry."""
    closing = (workspace.timetable.closing_run, "done")
    return {
        mark.trading_date: mark.seq
        for mark in workspace.journal.marks()
        if (mark.step, mark.outcome) == closing
    }

"""The trading days that are not yet invoiced, and the run that gives each one's money."""

from datetime import date, datetime

from gridsettle.ledger.bookings import invoiced_runs
from gridsettle.ledger.steps import INDICATIVE
from gridsettle.schedule.due_days import days_in_play
from gridsettle.schedule.timetable import Day
from gridsettle.workspace.full import Workspace


def covered_days(workspace: Workspace, as_of: datetime) -> list[Day]:
    settings = workspace.settings.payments
    days = days_in_play(workspace, as_of) if settings else []
    return [day for day in days if settings and day.trading_date >= settings.first_trading_day]


def is_checked(workspace: Workspace, day: Day) -> bool:
    """Whether its prices have passed their check."""
    return next(iter(workspace.timetable.stages)) in day.done


def figures_of(
    workspace: Workspace, days: list[Day], invoiced_by: date = date.max
) -> dict[date, int | None]:
    """For those of some days that had no invoice by a date, the entry of the best run that they have."""
    first = {run.trading_date: run for run in invoiced_runs(workspace.journal) if not run.before}
    found: dict[date, int | None] = {}
    for day in days:
        when, runs = day.trading_date, (day.done.get(run, 0) for run in workspace.timetable.runs)
        if when not in first:
            indicative = workspace.journal.latest(when, [INDICATIVE])
            found[when] = max(runs) or (indicative.seq if indicative else None)
        elif first[when].issued_on > invoiced_by:
            found[when] = first[when].entry
    return found

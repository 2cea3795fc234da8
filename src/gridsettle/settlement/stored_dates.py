"""The dates that a step used. They are kept in its entry, so that no later calendar can move them."""

from datetime import date

from gridsettle.ledger.entry import Entry
from gridsettle.ledger.steps import statements_step
from gridsettle.schedule.timetable import PAYMENT
from gridsettle.workspace.full import Workspace

DATES = "dates"


def dates_now(workspace: Workspace, day: date) -> dict[str, dict[str, str]]:
    """A trading day's dates under the present calendar, as details of an entry."""
    dates = workspace.timetable.dates(day, workspace.calendar, workspace.settings)
    return {DATES: {name: str(when) for name, when in dates.items()}}


def date_in(entry: Entry, name: str) -> date | None:
    stored = entry.details.get(DATES, {}).get(name)
    return date.fromisoformat(stored) if stored else None


def last_written(workspace: Workspace, day: date, run: Entry) -> Entry | None:
    """The entry that last wrote a run's statements."""
    found = workspace.journal.search(
        20, trading_date=day, step=statements_step(run.step), outcome="done"
    )
    return next((own for own in found if own.seq > run.seq and own.inputs == run.published), None)


def payment_day(workspace: Workspace, day: date, run: Entry) -> date | None:
    """As its statements gave it; else as the run stored it, but never before the run's own day.

    The first release stored no dates, and let a late run's payment day stand.
    """
    if (written := last_written(workspace, day, run)) and (printed := date_in(written, PAYMENT)):
        return printed
    settings = workspace.settings_of(run)
    calendar = workspace.timetable.calendar_for(settings)
    if not (due := date_in(run, PAYMENT)):
        return workspace.timetable.payment_day(day, calendar, settings)
    issued = run.attempt.as_of.date()
    return due if issued <= due else calendar.roll_forward(issued)

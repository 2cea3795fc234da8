"""The dates that a step used. They are kept in its entry, so that no later calendar can move them."""

from datetime import date

from gridsettle.ledger.details import Dated
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.steps import statements_step
from gridsettle.schedule.timetable import PAYMENT
from gridsettle.workspace.full import Workspace


def last_written(workspace: Workspace, day: date, run: Entry) -> Entry | None:
    """The entry that last wrote a run's statements."""
    found = workspace.journal.search(
        20, trading_date=day, step=statements_step(run.step), outcome="done"
    )
    return next(
        (entry for entry in found if entry.seq > run.seq and entry.inputs == run.published), None
    )


def payment_day(workspace: Workspace, day: date, run: Entry) -> date | None:
    """As its statements gave it; else as the run stored it, but never before the run's own day.

    The first release stored no dates, and let a late run's payment day stand.
    """
    if (written := last_written(workspace, day, run)) and (
        printed := Dated.of(written).dates.get(PAYMENT)
    ):
        return printed
    settings = workspace.settings_of(run)
    calendar = workspace.timetable.calendar_for(settings)
    if not (due := Dated.of(run).dates.get(PAYMENT)):
        return workspace.timetable.payment_day(day, calendar, settings)
    issued = run.attempt.as_of.date()
    return due if issued <= due else calendar.roll_forward(issued)

"""Which days lack metering, and what rests on their estimates, from the journal alone."""

from datetime import date, datetime

from gridsettle.formatting import count, money
from gridsettle.ledger.details import EstimateSum
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.timetable import Day


def in_words(estimates: EstimateSum, currency: str) -> str:
    """48 values of meter M1: 4.800 MWh, worth SGD 480.00."""
    others = f" and {count(estimates.more_names, 'other')}" * bool(estimates.more_names)
    worth = "" if estimates.worth is None else f", worth {currency} {money(estimates.worth)}"
    names = ", ".join(estimates.names) + others
    return f"{count(estimates.values, 'value')} of {names}: {estimates.mwh:,.3f} MWh{worth}"


def is_held_for_metering(workspace: Scheduled, day: Day) -> bool:
    """Whether the day's last attempt found metering missing."""
    if not (last := day.last_attempt) or last.outcome != "held":
        return False
    found = workspace.journal.entry(last.seq).validation.get("checks", {})
    return any(map(found.get, workspace.timetable.metering_checks))


def metering_due(workspace: Scheduled, day: date) -> datetime:
    return workspace.timetable.metering_due(day, workspace.calendar, workspace.settings)


def cut_off(workspace: Scheduled, day: date) -> datetime:
    return workspace.timetable.metering_cut_off(day, workspace.calendar, workspace.settings)

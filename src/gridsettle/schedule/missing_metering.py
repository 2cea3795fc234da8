"""Which days lack metering, and what rests on their estimates, from the journal alone."""

from datetime import date, datetime

from gridsettle.formatting import count, money
from gridsettle.ledger.details import EstimateSum
from gridsettle.ledger.entry import Entry
from gridsettle.schedule.due_days import Scheduled


def in_words(estimates: EstimateSum, currency: str) -> str:
    """48 values of meter M1: 4.800 MWh, worth SGD 480.00."""
    others = f" and {count(estimates.more_names, 'other')}" * bool(estimates.more_names)
    worth = "" if estimates.worth is None else f", worth {currency} {money(estimates.worth)}"
    names = ", ".join(estimates.names) + others
    return f"{count(estimates.values, 'value')} of {names}: {estimates.mwh:,.3f} MWh{worth}"


def fill_again(file: str) -> str:
    return (
        f"Gaps in {file} were filled from a file that is taken back. "
        f"Those values stand until {file} is withdrawn and sent again."
    )


def _failed_checks(entry: Entry) -> set[str]:
    return {name for name, found in entry.validation.get("checks", {}).items() if found}


def lacks_metering(workspace: Scheduled, entry: Entry) -> bool:
    """Whether an attempt was held, and found metering missing."""
    checks = workspace.timetable.metering_checks
    return entry.outcome == "held" and not _failed_checks(entry).isdisjoint(checks)


def lacks_only_metering(workspace: Scheduled, entry: Entry) -> bool:
    return _failed_checks(entry) <= set(workspace.timetable.metering_checks)


def metering_due(workspace: Scheduled, day: date) -> datetime:
    return workspace.timetable.metering_due(day, workspace.calendar, workspace.settings)


def cut_off(workspace: Scheduled, day: date) -> datetime:
    return workspace.timetable.metering_cut_off(day, workspace.calendar, workspace.settings)

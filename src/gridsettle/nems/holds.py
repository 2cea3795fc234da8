"""Where a day's prices came from, what fixes them, and what keeps them provisional."""

from datetime import date

from gridsettle.cycle.incidents import incidents_on
from gridsettle.cycle.timetable import CHECK_PRICES, CLEAR, FINALISE_PRICES, PROVISIONALISE
from gridsettle.ledger.entry import Entry
from gridsettle.words import period_names
from gridsettle.workspace import NOTICES, Workspace


def has_imported_prices(workspace: Workspace, day: date) -> bool:
    layers = workspace.journal.versions(["market_prices", "facility_prices"], [day])
    return any(not layer.whole for layer in layers)


def was_cleared_here(workspace: Workspace, day: date) -> bool:
    return bool(workspace.journal.latest(day, [CLEAR])) and not has_imported_prices(workspace, day)


def fixing_entry(workspace: Workspace, day: date) -> Entry | None:
    """The last entry to rest on the day's prices. After one, only an incident can change them."""
    entries = [incident.decision for incident in incidents_on(workspace, day, "approved")]
    entries.append(workspace.journal.latest(day, [PROVISIONALISE, CHECK_PRICES, FINALISE_PRICES]))
    return max(filter(None, entries), key=lambda entry: entry.seq, default=None)


def _decided(workspace: Workspace, day: date, since: int) -> set[int]:
    approved = incidents_on(workspace, day, "approved")
    return {p for i in approved if i.opened.seq > since for p in i.periods[day]}


def _flagged(workspace: Workspace, day: date) -> set[int]:
    check = workspace.journal.latest(day, [CHECK_PRICES])
    flagged = set(check.details["flagged"]) if check else set()
    return flagged and flagged - _decided(workspace, day, 0)


def undeclared(workspace: Workspace, day: date) -> list[int]:
    """Periods that the price check flagged, and that are not yet declared provisional."""
    flagged = _flagged(workspace, day)
    return (
        [] if not flagged or workspace.journal.find(f"{PROVISIONALISE}:{day}") else sorted(flagged)
    )


def reasons(workspace: Workspace, day: date) -> list[str]:
    """Why a day's prices cannot be made final."""
    waiting = incidents_on(workspace, day, "open")
    found = [f"Prices are provisional until {incident.id} is decided." for incident in waiting]
    covered = {period for incident in waiting for period in incident.periods[day]}
    if periods := set(provisional_periods(workspace, day)) - covered:
        found.append(
            f"Prices are provisional in {period_names(periods)}. The notice in {NOTICES}/ says "
            "why. Use gridsettle rerun or gridsettle confirm."
        )
    return found


def provisional_periods(workspace: Workspace, day: date) -> list[int]:
    """Periods that were flagged or held by hand, and that no approved incident has since covered."""
    periods = _flagged(workspace, day)
    for entry in workspace.journal.done([PROVISIONALISE]):
        # A declaration that the check made says no more than its flags do.
        if entry.trading_date == day and not entry.once:
            periods |= set(entry.details["periods"]) - _decided(workspace, day, entry.seq)
    return sorted(periods)

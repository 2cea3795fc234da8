"""Where a day's prices came from, what fixes them, and what keeps them provisional."""

from datetime import date

from gridsettle.formatting import period_names
from gridsettle.ledger.details import FileTaken, PriceCheck, Provisional
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import incidents_on
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version, in_effect
from gridsettle.ledger.proposals import RERUN
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import CHECK_PRICES, CLEAR, FINALISE_PRICES, PROVISIONALISE


def brought_lcp_alone(journal: Journal, layer: Version) -> bool:
    """Clearing gives no LCP, so a file of that alone stands beside cleared prices."""
    file = None if layer.whole else origin_of(journal, layer).details
    return isinstance(file, FileTaken) and file.columns == ["lcp"]


def has_imported_prices(journal: Journal, day: date) -> bool:
    layers = in_effect(journal.versions(["market_prices", "facility_prices"], [day]))
    return any(not layer.whole and not brought_lcp_alone(journal, layer) for layer in layers)


def was_cleared_here(journal: Journal, day: date) -> bool:
    return bool(journal.latest(day, [CLEAR])) and not has_imported_prices(journal, day)


def fixing_entry(journal: Journal, day: date) -> Entry | None:
    """The last entry to rest on the day's prices. After one, only an incident can change them."""
    entries = [incident.decision for incident in incidents_on(journal, day, "approved")]
    entries.append(journal.latest(day, [PROVISIONALISE, CHECK_PRICES, FINALISE_PRICES]))
    return max(filter(None, entries), key=lambda entry: entry.seq, default=None)


def _decided(journal: Journal, day: date, since: int) -> set[int]:
    approved = incidents_on(journal, day, "approved")
    return {p for i in approved if i.opened.seq > since for p in i.periods[day]}


def flagged_periods(journal: Journal, day: date) -> set[int]:
    """Flags that no approval has cleared. One can clear only those that its report showed."""
    if not (check := journal.latest(day, [CHECK_PRICES])):
        return set()
    if not (flagged := set(PriceCheck.of(check).flagged)) or journal.latest(day, [FINALISE_PRICES]):
        return set()
    return flagged - _decided(journal, day, check.seq)


def undeclared(journal: Journal, day: date) -> list[int]:
    """Periods that the price check flagged, and that are not yet declared provisional."""
    flagged = flagged_periods(journal, day)
    return [] if not flagged or journal.find(f"{PROVISIONALISE}:{day}") else sorted(flagged)


def reasons(journal: Journal, day: date) -> list[str]:
    """Why a day's prices cannot be made final."""
    waiting = incidents_on(journal, day, "open")
    found = [f"Prices are provisional until {incident.id} is decided." for incident in waiting]
    covered = {period for incident in waiting for period in incident.periods[day]}
    if periods := set(provisional_periods(journal, day)) - covered:
        found.append(
            f"Prices are provisional in {period_names(periods)}, and need a rerun or a confirmation."
        )
    return found


def held_periods(journal: Journal, day: date) -> list[tuple[Entry, set[int]]]:
    """The periods that people have doubted and no approval has since covered, by the entry that did.

    A rerun that lapses leaves its periods so, or prices that were doubted would become final unseen.
    """
    # A declaration that the check made says no more than its flags do.
    held = [
        (entry, set(Provisional.of(entry).periods) - _decided(journal, day, entry.seq))
        for entry in journal.remembered([PROVISIONALISE])
        if entry.trading_date == day and not entry.once
    ]
    approved = incidents_on(journal, day, "approved")
    for lapsed in (each for each in incidents_on(journal, day, "lapsed") if each.kind == RERUN):
        since = (i for i in approved if i.decision and i.decision.seq > lapsed.opened.seq)
        held.append(
            (lapsed.opened, set(lapsed.periods[day]).difference(*(i.periods[day] for i in since)))
        )
    return [(entry, periods) for entry, periods in held if periods]


def provisional_periods(journal: Journal, day: date) -> list[int]:
    """Periods that were flagged or held by hand, and that no approved incident has since covered."""
    return sorted(
        flagged_periods(journal, day).union(*(periods for _, periods in held_periods(journal, day)))
    )

"""Provisional prices, as `status` and the list of needs show them."""

from collections.abc import Collection, Iterator
from datetime import date

from gridsettle.acts import act
from gridsettle.formatting import period_names
from gridsettle.ledger.incidents import incidents_on
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import CLEAR, FINALISE_PRICES, PROVISIONALISE
from gridsettle.markets.nems import holds
from gridsettle.schedule.need import Need, day_page
from gridsettle.schedule.timetable import Day, OwnHolds


def _needs(journal: Journal, day: date) -> Iterator[Need]:
    """One item for the flagged periods, and one for each other hold.

    A period is in one item only, and in none while an open incident covers it.
    """
    covered = {p for incident in incidents_on(journal, day, "open") for p in incident.periods[day]}
    flagged, held = holds.flagged_periods(journal, day), holds.held_periods(journal, day)
    everything = flagged.union(*(periods for _, periods in held))
    declared = journal.find(f"{PROVISIONALISE}:{day}")
    found = declared.reason if declared else "The price check flagged them."
    causes = [("", found, flagged, found.partition(", of ")[2])]
    for entry, periods in held:
        how = (
            "Held by hand, by"
            if entry.step == PROVISIONALISE
            else "A rerun lapsed before anyone decided. It was from"
        )
        why = f"{how} {entry.actor.user}: {entry.reason}"
        causes.append((f":{entry.seq}", why, periods, why))
    for number, (part, why, periods, alike) in enumerate(causes):
        if not (left := periods - covered):
            continue
        covered |= left
        within = [later[1] for later in causes[number + 1 :] if later[2] & left]
        # With no periods, a form takes all that are provisional, and so can serve several days.
        which = "" if left == everything else period_names(left).partition(" ")[2].replace(" ", "")
        yield Need(
            key=f"provisional:{day}{part}",
            title="Prices are provisional",
            days=[day],
            cause=[why, f"They are provisional in {period_names(left)}.", *within],
            acts=[act(name, days=day, periods=which) for name in ("rerun", "confirm")],
            page=day_page(day),
            alike=f"{alike} {which}",
        )


class PriceHolds(OwnHolds):
    def blockers(self, journal: Journal, day: Day) -> list[str]:
        return holds.reasons(journal, day.trading_date) if day.stage == "provisional" else []

    def provisional_periods(self, journal: Journal, day: date) -> Collection[int]:
        return holds.provisional_periods(journal, day)

    def provisional_needs(self, journal: Journal, day: date) -> Iterator[Need]:
        return _needs(journal, day)

    def still_bears(self, journal: Journal, step: str, day: date) -> bool:
        if step == PROVISIONALISE:
            return bool(holds.provisional_periods(journal, day))
        if step == CLEAR:
            return not holds.has_imported_prices(journal, day)
        # What keeps prices from being final is worked out afresh, in `blockers`.
        return step != FINALISE_PRICES

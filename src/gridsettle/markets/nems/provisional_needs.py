"""The items for a day's provisional prices: one for the flagged periods, and one for each other hold."""

from collections.abc import Iterator
from datetime import date

from gridsettle.acts import act
from gridsettle.formatting import period_names
from gridsettle.ledger.incidents import incidents_on
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import PROVISIONALISE
from gridsettle.markets.nems.holds import flagged_periods, held_periods
from gridsettle.schedule.need import Need, day_page


def provisional_needs(journal: Journal, day: date) -> Iterator[Need]:
    """A period is in one item only, and in none while an open incident covers it."""
    covered = {p for incident in incidents_on(journal, day, "open") for p in incident.periods[day]}
    flagged, held = flagged_periods(journal, day), held_periods(journal, day)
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

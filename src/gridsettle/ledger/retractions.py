"""Files that have been taken back, as the journal has them."""

from datetime import date

from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import WITHDRAWAL, all_incidents
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import WITHDRAW


def _in_effect(journal: Journal, at: int | None) -> list[tuple[int, Entry]]:
    """The entry at which each withdrawal took effect, and the one that describes it."""
    approved = [
        (incident.decision.seq, incident.opened)
        for incident in all_incidents(journal, at)
        if incident.kind == WITHDRAWAL and incident.decision and incident.state == "approved"
    ]
    return sorted(
        [*approved, *((own.seq, own) for own in journal.done([WITHDRAW], at))],
        key=lambda pair: pair[0],
    )


def withdrawn(journal: Journal) -> dict[int, int]:
    """For the entry of each file that was taken back, the entry that took it back."""
    return {
        file: seq for seq, entry in _in_effect(journal, None) for file in entry.details["withdrawn"]
    }


def emptied(journal: Journal, at: int | None = None) -> dict[date, int]:
    """Each day that a withdrawal left with no data at all, and the last entry that did so."""
    return {
        date.fromisoformat(day): seq
        for seq, entry in _in_effect(journal, at)
        for day in entry.details["emptied"]
    }

"""Files that have been taken back, as the journal has them."""

from datetime import date

from gridsettle.ledger.details import Decision, Relaid, Retraction
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import RETRACTION, BankDetails
from gridsettle.ledger.steps import WITHDRAW


def _in_effect(journal: Journal, at: int | None) -> list[tuple[int, Retraction]]:
    """The entry at which each withdrawal took effect, and what it did."""
    approved = [
        (incident.decision.seq, Retraction.of(incident.opened))
        for incident in all_incidents(journal, at)
        if incident.kind == RETRACTION and incident.decision and incident.state == "approved"
    ]
    return sorted(
        [*approved, *((entry.seq, Retraction.of(entry)) for entry in journal.done([WITHDRAW], at))],
        key=lambda pair: pair[0],
    )


def retracted(journal: Journal) -> dict[int, int]:
    """For the entry of each file that was taken back, the entry that took it back."""
    return {
        file: seq for seq, retraction in _in_effect(journal, None) for file in retraction.withdrawn
    }


def turned_down(journal: Journal) -> set[int]:
    """The entries of the files that were withdrawn, or whose change of bank details was rejected."""
    rejected = (each.proposal for each in all_incidents(journal) if each.state == "rejected")
    files = (
        seq for each in rejected if isinstance(each, BankDetails) for seq in each.origins.values()
    )
    return {*retracted(journal), *files}


def emptied(journal: Journal, at: int | None = None) -> dict[date, int]:
    """Each day that a withdrawal left with no data at all, and the last entry that did so."""
    return {day: seq for seq, retraction in _in_effect(journal, at) for day in retraction.emptied}


def origin_of(journal: Journal, layer: Version) -> Entry:
    """The entry that first brought a layer in. A retraction or a clearing may have laid it again."""
    entry = journal.entry(layer.seq or 0)
    laid = journal.entry(entry.details.opened) if isinstance(entry.details, Decision) else entry
    origin = laid.details.origins.get(layer.digest) if isinstance(laid.details, Relaid) else None
    return journal.entry(origin) if origin else entry

"""What has been taken in too late to be settled by itself, as the journal has it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gridsettle.ledger.details import Review
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import RESETTLE, RESTORED
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST, REVIEW


@dataclass(frozen=True)
class LateChange:
    """What waits for a resettlement. If the day has `gaps`, the money cannot be worked out."""

    trading_date: date
    files: list[str]
    at_stake: Decimal | None
    amounts: dict[str, Decimal]
    gaps: list[str]
    text: str


def last_reviews(journal: Journal, step: str, kind: str) -> dict[date, int]:
    """Each day's last review of a step, unless an incident of a kind has been approved for it since."""
    marks = sorted(mark for mark in journal.marks() if mark.step == step and mark.outcome == "done")
    settled = approvals(journal, kind) if marks else {}
    return {m.trading_date: m.seq for m in marks if m.seq > settled.get(m.trading_date, 0)}


def late_changes(journal: Journal) -> list[LateChange]:
    """What each closed day's last review found, unless the day has been resettled since."""
    found = []
    for day, seq in last_reviews(journal, REVIEW, RESETTLE).items():
        if (review := Review.of(entry := journal.entry(seq))).gaps or review.amounts:
            text = f"A late change is not yet settled. {entry.reason}"
            found.append(
                LateChange(day, review.files, review.at_stake, review.amounts, review.gaps, text)
            )
    return found


def prices_kept_aside(journal: Journal) -> dict[date, list[Entry]]:
    """The files whose prices for each day were kept with no effect, and are not restored or withdrawn."""
    if not (files := journal.proposing(INGEST)):
        return {}
    restored, gone, found = approvals(journal, RESTORED), retracted(journal), defaultdict(list)
    for entry in (entry for entry in files if entry.seq not in gone):
        for day in {layer.trading_date for layer in entry.proposed}:
            if day and entry.seq > restored.get(day, 0):
                found[day].append(entry)
    return dict(found)

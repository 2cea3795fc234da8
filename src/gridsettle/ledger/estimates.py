"""Estimates as the journal has them: which entry made them, and whether their sources still stand."""

from collections.abc import Container
from datetime import date

from gridsettle.ledger.details import Decision, EstimatedDay, MeteringReview
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import Estimation
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import APPROVE, ESTIMATE, REVIEW_METERING

# The tables in which estimates are stored: those of a day's gaps, and of a file's.
OF_GAPS, OF_FILES = "gap_estimates", "filled_readings"
MADE_ESTIMATES = (OF_GAPS, OF_FILES)
_REVIEWS = (ESTIMATE, REVIEW_METERING)


def last_made(journal: Journal, day: date) -> Version | None:
    """A day's estimates as they were last made."""
    return next(reversed(journal.versions([OF_GAPS], [day])), None)


def last_approved(journal: Journal, day: date) -> Version | None:
    """The last of a day's estimates that a second user approved."""
    layers = reversed(journal.versions([OF_GAPS], [day]))
    return next((v for v in layers if journal.entry(v.seq or 0).step == APPROVE), None)


def maker_of(journal: Journal, layer: Version) -> Entry:
    """The entry that worked out a layer of estimates. An approval only publishes one."""
    entry = journal.entry(layer.seq or 0)
    if not isinstance(entry.details, Decision):
        return entry
    proposal = Estimation.of(journal.entry(entry.details.opened))
    return journal.entry(proposal.estimated[layer.trading_date or date.min])


def is_made_from(journal: Journal, layer: Version | None, files: Container[int]) -> bool:
    """Whether a layer of estimates drew on any of some files, which are given by their entries."""
    if not layer or not files:
        return False
    made = EstimatedDay.of(maker_of(journal, layer))
    if any(origin_of(journal, source).seq in files for source in made.sources):
        return True
    return not made.kept_if_same and is_made_from(journal, made.kept, files)


def reviewed_days(journal: Journal) -> list[date]:
    """The days that have lacked metering."""
    return sorted({mark.trading_date for mark in journal.marks() if mark.step in _REVIEWS})


def last_review(journal: Journal, day: date) -> Entry | None:
    """The last entry to sum up what a day lacks. Estimates that are only proposed change nothing."""
    entry = journal.latest(day, _REVIEWS)
    if not entry or not entry.proposed:
        return entry
    earlier = (
        found
        for step in _REVIEWS
        for found in journal.search(100, trading_date=day, step=step, outcome="done")
    )
    return max((e for e in earlier if not e.proposed), key=lambda e: e.seq, default=None)


def is_outstanding(review: Entry) -> bool:
    """Whether the day still lacked any actual value."""
    found = MeteringReview.of(review)
    return bool(found.standing or found.offered or found.obstacles)

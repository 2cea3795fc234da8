"""A dispute of a statement's line, the operator's answer, and the correction that ends it."""

from dataclasses import dataclass

from gridsettle.formatting import period_names
from gridsettle.ledger.details import Answer, DisputedLine, DisputeSettled
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import ANSWER, DISPUTE, SETTLE_DISPUTE

OPEN, UPHELD, REJECTED, SETTLED = "open", "upheld", "rejected", "settled"


@dataclass(frozen=True)
class Dispute:
    raised: Entry
    about: DisputedLine
    answer: Entry | None
    settled: Entry | None = None

    @property
    def line(self) -> str:
        periods = self.about.disputed_periods
        return f"{self.about.charge} of {self.about.account}" + (
            f" in {period_names(periods)}" if periods else ""
        )

    @property
    def state(self) -> str:
        """An answer that gave no verdict, as in release 0.2.0, leaves it `answered`."""
        if not self.answer:
            return OPEN
        return SETTLED if self.settled else Answer.of(self.answer).verdict or "answered"

    @property
    def correction(self) -> int | None:
        """The entry that published the correction which settled it."""
        return DisputeSettled.of(self.settled).correction if self.settled else None

    def covers(self, period: int | None) -> bool:
        periods = self.about.disputed_periods
        return period is None or not periods or period in periods


def all_disputes(journal: Journal, at: int | None = None) -> list[Dispute]:
    """Oldest first."""
    entries = journal.remembered([DISPUTE, ANSWER, SETTLE_DISPUTE], at)
    answers = {Answer.of(entry).dispute: entry for entry in entries if entry.step == ANSWER}
    settled = {DisputeSettled.of(e).dispute: e for e in entries if e.step == SETTLE_DISPUTE}
    return [
        Dispute(entry, DisputedLine.of(entry), answers.get(entry.seq), settled.get(entry.seq))
        for entry in entries
        if entry.step == DISPUTE
    ]

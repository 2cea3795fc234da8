"""A participant's dispute of a statement's line, and the operator's answer, as the journal has them."""

from dataclasses import dataclass

from gridsettle.ledger.details import Answer, DisputedLine
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import ANSWER, DISPUTE


@dataclass(frozen=True)
class Dispute:
    raised: Entry
    about: DisputedLine
    answer: Entry | None

    @property
    def line(self) -> str:
        period = f" in period {self.about.period}" if self.about.period else ""
        return f"{self.about.charge} of {self.about.account}{period}"


def all_disputes(journal: Journal) -> list[Dispute]:
    """Oldest first."""
    entries = journal.done([DISPUTE, ANSWER])
    answers = {Answer.of(entry).dispute: entry for entry in entries if entry.step == ANSWER}
    return [
        Dispute(entry, DisputedLine.of(entry), answers.get(entry.seq))
        for entry in entries
        if entry.step == DISPUTE
    ]

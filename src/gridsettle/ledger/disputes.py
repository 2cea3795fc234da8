"""A participant's dispute of a statement's line, and the operator's answer, as the journal has them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import ANSWER, DISPUTE


@dataclass(frozen=True)
class Dispute:
    """Its entry's details are the run, day, participant, account, period, charge and amount."""

    raised: Entry
    answer: Entry | None

    @property
    def day(self) -> date:
        return date.fromisoformat(self.raised.details["day"])

    @property
    def participant(self) -> str:
        return str(self.raised.details["participant"])

    @property
    def amount(self) -> Decimal:
        return Decimal(self.raised.details["amount"])

    @property
    def line(self) -> str:
        details = self.raised.details
        period = f" in period {details['period']}" if details["period"] else ""
        return f"{details['charge']} of {details['account']}{period}"


def all_disputes(journal: Journal) -> list[Dispute]:
    """Oldest first."""
    entries = journal.done([DISPUTE, ANSWER])
    answers = {own.details["dispute"]: own for own in entries if own.step == ANSWER}
    return [Dispute(own, answers.get(own.seq)) for own in entries if own.step == DISPUTE]

"""The steps of the books that have been published, as the journal has them."""

from datetime import date, timedelta

from gridsettle.ledger.details import Decision
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import (
    Booking,
    InvoicedRun,
    Invoicing,
    PaymentRun,
    ReceiptsReview,
    UnmatchedReceipt,
    UnpaidDebt,
    WriteOff,
)
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import PaymentRunProposal
from gridsettle.ledger.steps import (
    APPROVE,
    CLOSE,
    CREDIT_CHECK,
    INVOICING,
    PAYMENT_RUN,
    REVIEW_RECEIPTS,
)


def last_of(journal: Journal, step: str) -> Entry | None:
    return next(iter(journal.search(1, step=step, outcome="done")), None)


def open_from(journal: Journal) -> date | None:
    """The first day on which anything can still be booked, if a month has been closed."""
    return Booking.of(closed).day + timedelta(1) if (closed := last_of(journal, CLOSE)) else None


def invoiced_runs(journal: Journal, at: int | None = None) -> list[InvoicedRun]:
    return [
        run for entry in journal.remembered([INVOICING], at) for run in Invoicing.of(entry).runs
    ]


def open_bookings(journal: Journal) -> list[Incident]:
    """The payment runs and write-offs that wait for an approver."""
    return [
        each
        for each in all_incidents(journal)
        if each.state == "open" and isinstance(each.proposal, Booking)
    ]


def payment_requests(journal: Journal) -> list[Incident]:
    """Every payment run that was put to an approver, oldest first."""
    return [
        each for each in all_incidents(journal) if isinstance(each.proposal, PaymentRunProposal)
    ]


def last_payment_run(journal: Journal, *, or_waiting: bool = False) -> Entry | None:
    """The entry that worked out the last payment run to be published, or one that waits for approval."""
    states = ("approved", "open") if or_waiting else ("approved",)
    asked = [each.opened for each in payment_requests(journal) if each.state in states]
    return max(
        filter(None, [last_of(journal, PAYMENT_RUN), *asked]), key=lambda e: e.seq, default=None
    )


def listed_defaults(journal: Journal) -> list[UnpaidDebt]:
    """The debts that the last payment run found unpaid, less those that have since been written off.

    A run that waits counts, and one that lapsed or was rejected adds what it found. So a defaulter
    never looks like a payer for want of an approval.
    """
    last = last_payment_run(journal, or_waiting=True)
    asked = [each.opened for each in payment_requests(journal)[-1:]]
    runs = [entry for entry in asked if not last or entry.seq > last.seq] + ([last] if last else [])
    found = {debt.invoice: debt for entry in runs for debt in PaymentRun.of(entry).defaults}
    for each in all_incidents(journal) if found else ():
        if isinstance(each.proposal, WriteOff) and each.state == "approved" and each.decision:
            for invoice in each.proposal.invoices if each.decision.seq > runs[-1].seq else ():
                found.pop(invoice, None)
    return sorted(found.values(), key=lambda debt: (debt.due_on, debt.invoice))


def listed_as_unmatched(journal: Journal) -> list[UnmatchedReceipt]:
    last = last_of(journal, REVIEW_RECEIPTS)
    return ReceiptsReview.of(last).unmatched if last else []


def source_of(journal: Journal, entry: Entry) -> Entry:
    """The entry that worked out what one published: itself, or the incident that it approved."""
    return journal.entry(entry.details.opened) if isinstance(entry.details, Decision) else entry


def published_bookings(journal: Journal, after: int = 0) -> list[Entry]:
    """The entries after one that published a step of the books, oldest first."""
    entries = journal.done([INVOICING, PAYMENT_RUN, CREDIT_CHECK, CLOSE, APPROVE], after=after)
    return [entry for entry in entries if isinstance(source_of(journal, entry).details, Booking)]

"""Needs of payments and credit: defaults, margin calls, and receipts that match no one."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import time
from decimal import Decimal
from urllib.parse import quote

from gridsettle.acts import act
from gridsettle.formatting import day_name, money, quoted
from gridsettle.ledger.bookings import last_of, last_payment_run
from gridsettle.ledger.finance import PAYMENTS, CreditCheck, PaymentRun, UnpaidDebt, WriteOff
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.steps import CREDIT_CHECK
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.need import Need

_SEND_OR_RUN = (act("upload"), act("run"))
_NEW_RECEIPTS = "Receipts have changed since. The next run on a business day takes them up."


def _of_payments(workspace: Scheduled) -> Iterator[Need]:
    """A run that waits for approval counts, so that a defaulter never looks like a payer meanwhile."""
    if not (entry := last_payment_run(workspace.journal, or_waiting=True)):
        return
    run, debts = PaymentRun.of(entry), defaultdict[str, list[UnpaidDebt]](list)
    written_off = {
        invoice
        for each in all_incidents(workspace.journal)
        if isinstance(each.proposal, WriteOff)
        and (each.state == "open" or (each.state == "approved" and each.opened.seq > entry.seq))
        for invoice in each.proposal.invoices
    }
    for debt in (debt for debt in run.defaults if debt.invoice not in written_off):
        debts[debt.participant].append(debt)
    has_come = workspace.journal.last_changes(names=[PAYMENTS]).get(None, 0) > entry.seq
    since = [_NEW_RECEIPTS] * has_come
    for name, unpaid in sorted(debts.items()):
        yield Need(
            key=f"default:{quote(name)}",
            title=f"{name} has not paid",
            days=[],
            cause=[
                f"{money(d.amount)} of invoice {d.invoice} was due on {day_name(d.due_on)}."
                for d in unpaid
            ]
            + since,
            acts=[
                *_SEND_OR_RUN,
                act("write-off", invoices=" ".join(debt.invoice for debt in unpaid)),
            ],
            page="/payments",
            participant=name,
            money=sum((debt.amount for debt in unpaid), Decimal()),
            deadline=workspace.calendar.end_of(max(debt.due_on for debt in unpaid)),
        )
    for receipt in run.unmatched:
        yield Need(
            key=f"receipt:{quote(receipt.reference)}",
            title="A receipt matches no one",
            days=[],
            cause=[
                f"{quoted(receipt.reference)} is from {quoted(receipt.participant)}, "
                "who is not a participant.",
                "Send its reference again with the right name, or an amount of 0 if it was returned.",
                *since,
            ],
            acts=_SEND_OR_RUN,
            page="/payments",
            money=abs(receipt.amount),
            basis=f"{receipt.participant} {receipt.amount}",
        )


def _of_credit(workspace: Scheduled) -> Iterator[Need]:
    entry = last_of(workspace.journal, CREDIT_CHECK)
    for each in CreditCheck.of(entry).called if entry else ():
        name, is_late = each.participant, each.level == "default"
        yield Need(
            key=f"default:{quote(name)}:call" if is_late else f"call:{quote(name)}",
            title=f"{name} has not met its margin call" if is_late else f"{name} has a margin call",
            days=[],
            cause=[
                f"Its exposure is {money(each.exposure)}, against cover of {money(each.cover)}.",
                f"It must prepay {money(each.call_prepayment)}, "
                f"or give further support of {money(each.call_support)}.",
            ],
            acts=_SEND_OR_RUN,
            page="/credit",
            participant=name,
            money=each.call_prepayment,
            deadline=workspace.calendar.at(each.call_due_on, time.min)
            if is_late
            else workspace.calendar.end_of(each.call_due_on),
        )


def payment_needs(workspace: Scheduled) -> Iterator[Need]:
    if workspace.settings.payments:
        yield from _of_payments(workspace)
        yield from _of_credit(workspace)

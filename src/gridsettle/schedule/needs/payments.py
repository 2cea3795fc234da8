"""Needs of payments and credit: defaults, margin calls, and receipts that match no one."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import time
from decimal import Decimal
from urllib.parse import quote

from gridsettle.acts import act
from gridsettle.formatting import day_name, money, quoted
from gridsettle.ledger.bookings import (
    last_of,
    last_payment_run,
    listed_as_unmatched,
    listed_defaults,
    open_bookings,
)
from gridsettle.ledger.finance import PAYMENTS, CreditCheck, UnpaidDebt, WriteOff
from gridsettle.ledger.steps import CREDIT_CHECK
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.need import Need

_SEND_OR_RUN = (act("upload"), act("run"))
_NEW_RECEIPTS = "Receipts have changed since. The next run on a business day takes them up."


def _of_defaults(workspace: Scheduled) -> Iterator[Need]:
    """A debt that an open incident would write off is on the list as that incident."""
    journal, debts = workspace.journal, defaultdict[str, list[UnpaidDebt]](list)
    proposals = (each.proposal for each in open_bookings(journal))
    asked = {name for each in proposals if isinstance(each, WriteOff) for name in each.invoices}
    for debt in (debt for debt in listed_defaults(journal) if debt.invoice not in asked):
        debts[debt.participant].append(debt)
    last = last_payment_run(journal, or_waiting=True)
    has_come = journal.last_changes(names=[PAYMENTS]).get(None, 0) > (last.seq if last else 0)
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


def _of_receipts(workspace: Scheduled) -> Iterator[Need]:
    for receipt in listed_as_unmatched(workspace.journal):
        yield Need(
            key=f"receipt:{quote(receipt.reference)}",
            title="A receipt matches no one",
            days=[],
            cause=[
                f"{quoted(receipt.reference)} is from {quoted(receipt.participant)}, "
                "who is not a participant.",
                "Send its reference again with the right name, or an amount of 0 if it was returned.",
            ],
            acts=[act("upload")],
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
            deadline=workspace.calendar.at(each.call_due_on, time.min),
        )


def payment_needs(workspace: Scheduled) -> Iterator[Need]:
    if workspace.settings.payments:
        yield from _of_defaults(workspace)
        yield from _of_receipts(workspace)
        yield from _of_credit(workspace)

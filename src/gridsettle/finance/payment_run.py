"""The payment run: allocate receipts, charge interest, pay out, and set off."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

import polars as pl

from gridsettle.finance.books import Books, next_booking
from gridsettle.finance.parties import participants_on
from gridsettle.finance.suspense import unmatched_receipts
from gridsettle.formatting import count, day_name, first_few, money
from gridsettle.incidents.decisions import opening
from gridsettle.incidents.senders import files_behind
from gridsettle.ledger.bookings import last_payment_run, listed_defaults, payment_requests
from gridsettle.ledger.details import Retraction
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.finance import (
    ALLOCATIONS,
    BOOK_ENTRIES,
    INTEREST,
    PARTICIPANTS,
    PAYMENTS,
    PAYOUTS,
    RECEIPTS,
    REGISTER,
    WRITE_OFFS,
    Payee,
    PaymentRun,
    UnpaidDebt,
)
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.proposals import PAYMENT_RUN as KIND
from gridsettle.ledger.proposals import PaymentRunProposal
from gridsettle.ledger.steps import PAYMENT_RUN
from gridsettle.workspace.full import Workspace

_WATCHED = (PAYMENTS, PARTICIPANTS, ALLOCATIONS, PAYOUTS, WRITE_OFFS)


def is_due(workspace: Workspace, as_of: datetime) -> bool:
    """A business day has one run, and another only if more receipts come, or its request lapses."""
    settings, journal, today = workspace.settings, workspace.journal, as_of.date()
    if (
        not settings.payments
        or settings.role != "operator"
        or not workspace.calendar.is_business_day(today)
    ):
        return False
    asked = [each.opened for each in payment_requests(journal) if each.state != "lapsed"]
    tried = [entry for entry in (last_payment_run(journal), *asked[-1:]) if entry]
    last = max((entry.seq for entry in tried if PaymentRun.of(entry).day == today), default=0)
    return not last or journal.last_changes(names=[PAYMENTS]).get(None, 0) > last


def plan(workspace: Workspace, as_of: datetime) -> PaymentRun | Outcome:
    """The day's run, or why there can be none."""
    today, last = as_of.date(), last_payment_run(workspace.journal)
    before = PaymentRun.of(last) if last else None
    if before and before.day > today:
        warning = (
            f"There is no payment run, since one has already been made for {day_name(before.day)}."
        )
        return Outcome(PAYMENT_RUN, "unchanged", warnings=(warning,))
    return PaymentRun(
        **dict(next_booking(workspace, today, replacing=KIND)),
        turn=before.turn + 1 if before and before.day == today else 1,
        interest_due_on=workspace.calendar.business_days_after(today, 1),
    )


def allocate(books: Books) -> None:
    """A participant's receipts go one after another, so the rule takes each one's next at a time."""
    books.add(ALLOCATIONS, books.run("prepayments_used"))
    receipts = books.add(RECEIPTS, books.run("new_receipts")).filter("matched")
    turn = pl.int_range(pl.len()).over("participant").alias("turn")
    for next_receipts in receipts.with_columns(turn).sort("turn").partition_by("turn"):
        books.add(ALLOCATIONS, books.run("new_allocations", next_receipts=next_receipts))
    if (receipts["amount"] < 0).any():
        books.add(ALLOCATIONS, books.run("prepayments_used"))


def charge_interest(books: Books) -> None:
    late = books.added(ALLOCATIONS)
    if books.add(INTEREST, books.run("new_interest", run_allocations=late)).height:
        invoices = books.add(REGISTER, books.run("interest_invoices", run_allocations=late))
        books.add(BOOK_ENTRIES, books.run("invoice_entries", new_invoices=invoices))


def pay_out(books: Books) -> None:
    """Share what can be paid, withhold what is set off, and book all the run's cash."""
    books.add(PAYOUTS, books.run("new_payouts", to_share=books.run("payable_now")))
    of_run = {f"run_{name}": books.added(name) for name in (RECEIPTS, ALLOCATIONS, PAYOUTS)}
    books.add(BOOK_ENTRIES, books.run("cash_entries", **of_run))


def work_out(books: Books) -> None:
    allocate(books)
    charge_interest(books)
    pay_out(books)


def findings(books: Books, planned: PaymentRun) -> PaymentRun:
    """The run's details, with who is paid, what is in default, and what matches no one."""
    banks = {
        name: row["bank_account"]
        for name, row in participants_on(books.workspace, planned.day).items()
    }
    paid = (
        books.added(PAYOUTS)
        .group_by("participant")
        .agg(pl.sum("amount", "withheld"))
        .sort("participant")
    )
    overdue = books.run("issued_invoices").filter(
        pl.col("outstanding") < 0, pl.col("due_on") < planned.day, kind="trading"
    )
    debts = overdue.select("invoice", "participant", "due_on", amount=-pl.col("outstanding"))
    last = last_payment_run(books.workspace.journal)
    known = {debt.invoice for debt in PaymentRun.of(last).defaults} if last else set()
    found = {
        "payees": [
            Payee(bank_account=banks.get(row["participant"]), **row) for row in paid.to_dicts()
        ],
        "defaults": [UnpaidDebt(**row) for row in debts.to_dicts()],
        "newly": [invoice for invoice in debts["invoice"] if invoice not in known],
        "unmatched": unmatched_receipts(books),
    }
    return planned.model_copy(update=found)


def _files(books: Books, run: PaymentRun) -> Iterator[Entry]:
    """Those of the receipts that it takes up, and of the bank details that it pays to.

    Bank details that no one signed for have had their two approvers already.
    """
    workspace, journal = books.workspace, books.workspace.journal
    last = last_payment_run(journal)
    references = books.added(RECEIPTS).select("reference")
    for layer in workspace.tables.current([PAYMENTS]):
        if (last and (layer.seq or 0) > last.seq) or _has(workspace, layer.digest, references):
            yield from files_behind(journal, [layer])
    banked = [payee.participant for payee in run.payees if payee.bank_account and payee.amount]
    for layer in workspace.tables.current([PARTICIPANTS]) if banked else ():
        rows = workspace.store.table(layer.digest)
        if "bank_account" in rows and rows["participant"].is_in(banked).any():
            yield from (file for file in files_behind(journal, [layer]) if file.actor.people)


def _has(workspace: Workspace, digest: str, references: pl.DataFrame) -> bool:
    return bool(
        references.height and workspace.store.table(digest).join(references, on="reference").height
    )


def _summary(books: Books, run: PaymentRun) -> str:
    currency, cash = (
        books.workspace.market.currency,
        books.added(RECEIPTS).filter(pl.col("kind") != "set-off"),
    )
    paid = sum((payee.amount for payee in run.payees), Decimal())
    defaulters = len({debt.participant for debt in run.defaults})
    return (
        f"The payment run of {day_name(run.day)} takes up {currency} "
        f"{money(Decimal(cash['amount'].sum()))}, "
        f"and pays out {money(paid)}."
        + f" {count(defaulters, 'participant is', 'participants are')} in default."
        * bool(defaulters)
    )


def publication(books: Books, planned: PaymentRun) -> Draft | Outcome:
    """The run's entry. With users it is a request for an approver, and replaces any that is open."""
    workspace, run = books.workspace, findings(books, planned)
    is_idle = not books.additions and not run.newly
    # One that moves nothing is still journalled if it ends a default that an unapproved run found.
    if is_idle and set(listed_defaults(workspace.journal)) <= set(run.defaults):
        return Outcome(PAYMENT_RUN, "unchanged", summary="There is nothing to allocate or pay.")
    reason, warnings = _summary(books, run), _warnings(books, run)
    if is_idle or not workspace.approved:
        return Draft(
            step=PAYMENT_RUN, reason=reason, warnings=warnings, details=run, **books.entry_fields()
        )
    waiting = (
        each.opened.seq for each in payment_requests(workspace.journal) if each.state == "open"
    )
    return opening(
        workspace,
        PaymentRunProposal(kind=KIND, periods={}, title="Payment run", **dict(run)),
        reason,
        _WATCHED,
        brings=_files(books, run),
        proposed=books.layers(),
        rules=books.stored_rules(),
        warnings=warnings,
        corrects=next(waiting, None),
    )


def _doubted_files(books: Books) -> Iterator[str]:
    """A payout is never undone, so say if it rests on a file that someone has asked to withdraw."""
    workspace = books.workspace
    references = books.added(RECEIPTS).filter(kind="payment").select("reference")
    for incident in all_incidents(workspace.journal):
        if incident.state == "open" and isinstance(incident.proposal, Retraction):
            for file in map(workspace.journal.entry, incident.proposal.withdrawn):
                layers = (layer for layer in file.outputs if layer.name == PAYMENTS)
                if any(_has(workspace, layer.digest, references) for layer in layers):
                    yield f"It takes up receipts of {file.file}, which {incident.id} would withdraw."


def _warnings(books: Books, run: PaymentRun) -> list[str]:
    unbanked = [
        payee.participant for payee in run.payees if payee.amount and not payee.bank_account
    ]
    overdrawn = books.run("prepayments").filter(pl.col("balance") < 0)
    reversing = overdrawn.join(books.added(RECEIPTS), on="participant", how="semi")
    return [
        *[
            f"The payment list has no bank account for {', '.join(first_few(unbanked, 10))}".rstrip(
                "."
            )
            + "."
        ]
        * bool(unbanked),
        *_doubted_files(books),
        *(
            f"{money(-balance)} more has been taken back from {name} than it ever paid. "
            "It counts in its exposure."
            for name, balance in reversing.sort("participant").rows()
        ),
    ]

"""Writing off debts. It takes an incident, and their creditors then bear them for good."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.finance.books import Books, next_booking, payment_settings
from gridsettle.formatting import day_name, quoted
from gridsettle.incidents.decisions import opening
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.finance import (
    ALLOCATIONS,
    BOOK_ENTRIES,
    PAYMENTS,
    PAYOUTS,
    WRITE_OFFS,
    WriteOff,
)
from gridsettle.ledger.proposals import WRITE_OFF, WriteOffProposal
from gridsettle.workspace.full import Workspace


def work_out(books: Books, planned: WriteOff) -> None:
    given = {"named_invoices": pl.DataFrame({"invoice": planned.invoices})}
    given["to_share"] = books.run("borne_by_creditors", **given)
    rows, entries = (books.run(rule, **given) for rule in ("new_write_offs", "write_off_entries"))
    books.add(WRITE_OFFS, rows)
    books.add(BOOK_ENTRIES, entries)


def _require_overdue(books: Books, invoices: Sequence[str]) -> None:
    issued = {row["invoice"]: row for row in books.run("issued_invoices").to_dicts()}
    waiting = set(books.run("new_receipts").filter("matched", pl.col("amount") > 0)["participant"])
    for number in invoices:
        if not (invoice := issued.get(number)):
            raise RefusalError(f"There is no invoice {quoted(number)} that payments cover.")
        if invoice["outstanding"] >= 0:
            raise RefusalError(f"Invoice {number} is not an unpaid debt.")
        if invoice["due_on"] >= books.booking.day:
            raise RefusalError(
                f"Invoice {number} is not overdue until after {day_name(invoice['due_on'])}."
            )
        if invoice["participant"] in waiting:
            raise RefusalError(
                f"Money from {invoice['participant']} waits for the next payment run, "
                f"and may pay {number}."
            )


def write_off_incident(
    workspace: Workspace, as_of: datetime, invoices: Sequence[str], reason: str
) -> Draft:
    """Ask a second user to write off all that is unpaid of some overdue debts."""
    payment_settings(workspace)
    if workspace.settings.role != "operator" or not invoices:
        raise RefusalError("A write-off is the operator's, and names at least one invoice.")
    named = sorted({number.strip() for number in invoices})
    planned = WriteOff(**dict(next_booking(workspace, as_of.date())), invoices=named)
    _require_overdue(books := Books(workspace, planned), named)
    work_out(books, planned)
    shares = books.added(WRITE_OFFS).select("invoice", "participant", "amount").rows()
    proposal = WriteOffProposal(
        kind=WRITE_OFF, periods={}, title="Write-off", shares=shares, **dict(planned)
    )
    watched = (PAYMENTS, ALLOCATIONS, PAYOUTS, WRITE_OFFS)
    return opening(
        workspace,
        proposal,
        reason,
        watched,
        brings=(),
        proposed=books.layers(),
        rules=books.stored_rules(),
    )

"""Receipts from no known participant. They go on the list of needs as soon as they come."""

from datetime import date

import polars as pl

from gridsettle.finance.books import Books
from gridsettle.formatting import count
from gridsettle.ledger.bookings import listed_as_unmatched
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.finance import PAYMENTS, Booking, ReceiptsReview, UnmatchedReceipt
from gridsettle.ledger.steps import REVIEW_RECEIPTS
from gridsettle.workspace.full import Workspace


def unmatched_receipts(books: Books) -> list[UnmatchedReceipt]:
    """Those up to the books' day. One that was returned has been sent again as 0, and is left out."""
    rows = books.table(PAYMENTS).filter(
        pl.col("amount") != 0, pl.col("value_date") <= books.booking.day
    )
    rows = rows.join(books.table("known_participants"), on="participant", how="anti")
    listed = rows.sort("value_date", "reference").select("reference", "participant", "amount")
    return [UnmatchedReceipt(**row) for row in listed.to_dicts()]


def _all_unmatched(workspace: Workspace) -> list[UnmatchedReceipt]:
    return unmatched_receipts(Books(workspace, Booking(day=date.max)))


def review_is_due(workspace: Workspace) -> bool:
    """Whether the journal has other receipts as unmatched than those that are."""
    journal = workspace.journal
    if not (workspace.settings.payments and journal.last_changes(names=[PAYMENTS])):
        return False
    return _all_unmatched(workspace) != listed_as_unmatched(journal)


def review_entry(workspace: Workspace) -> Draft:
    found = _all_unmatched(workspace)
    reason = f"{count(len(found), 'receipt matches', 'receipts match')} no one."
    return Draft(step=REVIEW_RECEIPTS, reason=reason, details=ReceiptsReview(unmatched=found))

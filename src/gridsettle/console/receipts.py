"""The money that has come, and how far each receipt has gone."""

from datetime import date

import polars as pl

from gridsettle.finance.books import Books
from gridsettle.ledger.finance import PAYMENTS, Booking
from gridsettle.workspace.full import Workspace


def all_receipts(workspace: Workspace) -> pl.DataFrame:
    """Each receipt, newest first. One that `waits` has not been taken up by a payment run as it is.

    One that is not `matched` is from no known participant.
    """
    books = Books(workspace, Booking(day=date.max))
    waiting = books.run("new_receipts").filter(kind="payment")["reference"]
    known = books.table("known_participants")["participant"]
    return (
        books.table(PAYMENTS)
        .with_columns(
            waits=pl.col("reference").is_in(waiting.to_list()),
            matched=pl.col("participant").is_in(known.to_list()),
        )
        .sort("value_date", "reference", descending=True)
    )

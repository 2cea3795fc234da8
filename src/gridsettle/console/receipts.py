"""The money that has come, and how far each receipt has gone."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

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


def waiting_money(workspace: Workspace) -> dict[str, Decimal]:
    """What has come from each participant, or was withheld from it, that no run has taken up."""
    if not workspace.settings.payments:
        return {}
    waiting = Books(workspace, Booking(day=date.max)).run("new_receipts").filter("matched")
    return dict(waiting.group_by("participant").agg(pl.sum("amount")).rows())


def with_money_come(
    invoices: pl.DataFrame, waiting: Mapping[str, Decimal], today: date
) -> pl.DataFrame:
    """Mark the overdue debts of those who have sent enough for them all, so none looks a defaulter."""
    is_overdue = (pl.col("outstanding") < 0) & (pl.col("due_on") < today)
    owed = invoices.filter(is_overdue).group_by("participant").agg(-pl.sum("outstanding"))
    payers = [name for name, amount in owed.rows() if waiting.get(name, 0) >= amount]
    is_theirs = pl.col("participant").is_in(pl.Series(payers, dtype=pl.String).implode())
    return invoices.with_columns(money_has_come=is_overdue & is_theirs)

"""Accounts that a run gave no amount, in a market where no one's charge rests on another's."""

from collections import defaultdict
from collections.abc import Mapping

import polars as pl

from gridsettle.formatting import count, first_few
from gridsettle.ledger.details import NOT_SETTLED
from gridsettle.validation.books import LEFT_OUT


def accounts_by_cause(tables: Mapping[str, pl.DataFrame]) -> dict[str, list[str]]:
    """From a step's results, which in most markets have no such table."""
    if (rows := tables.get(LEFT_OUT.name)) is None:
        return {}
    found = rows.group_by("cause").agg(pl.col("account").unique().sort())
    return dict(found.sort("cause").rows())


def warnings_of(left_out: Mapping[str, list[str]]) -> list[str]:
    return [
        f"{NOT_SETTLED}: {count(len(accounts), 'account')}. {cause}: {', '.join(first_few(accounts, 40))}"
        for cause, accounts in left_out.items()
    ]


def periods_by_account(rows: pl.DataFrame) -> dict[str, dict[str, list[int]]]:
    """Each account's causes, and the periods of each."""
    found = defaultdict[str, dict[str, list[int]]](dict)
    by_cause = rows.group_by("account", "cause").agg(pl.col("period").sort())
    for account, cause, periods in by_cause.sort("cause").rows():
        found[account][cause] = periods
    return dict(found)

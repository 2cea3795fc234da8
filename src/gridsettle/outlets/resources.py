"""The rows of each of the API's resources, in chunks whose order never changes.

A participant's are cut down to its own here, before any filter of its choosing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from gridsettle.finance.invoicing import issued_invoices
from gridsettle.ledger.disputes import all_disputes
from gridsettle.ledger.finance import EXPOSURES, PAYOUTS
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.schedule.due_days import days_in_play
from gridsettle.schedule.needs.listing import standing
from gridsettle.settlement.account_sums import every_run, latest_of
from gridsettle.settlement.holders import charges_in, holders_in
from gridsettle.validation.table import MONEY, TEXT
from gridsettle.workspace.full import Workspace

EVERY_RUN = "all"

Row = dict[str, Any]


@dataclass(frozen=True)
class Asked:
    """`workspace` is as it stood when the first page was asked for. The staff have no `participant`."""

    workspace: Workspace
    participant: str | None
    first: date
    last: date
    account: str | None = None
    run: str | None = None

    def has(self, day: date) -> bool:
        return self.first <= day <= self.last

    def holders(self) -> list[str]:
        """Whoever has ever held the account that is asked for."""
        name, column = self.workspace.market.holders
        return self.workspace.tables.read(name).filter(account=self.account)[column].to_list()

    def cut(self, rows: pl.DataFrame, day: str) -> list[Row]:
        """Those of some rows that the asker may see, and has asked for."""
        if self.participant is not None:
            rows = rows.filter(participant=self.participant)
        if self.account is not None:
            whose = pl.col("participant").is_in(self.holders())
            rows = rows.filter(pl.col("account") == self.account if "account" in rows else whose)
        return rows.filter(pl.col(day).is_between(self.first, self.last)).to_dicts()


# Each chunk is worked out only if the page reaches it.
Chunks = Iterator[Callable[[], list[Row]]]


def _days_of(asked: Asked, name: str) -> list[date]:
    days = {layer.trading_date for layer in asked.workspace.tables.current([name])}
    return sorted(day for day in days if day and asked.has(day))


def charges(asked: Asked) -> Chunks:
    workspace = asked.workspace

    def of_run(seq: int) -> list[Row]:
        run = workspace.journal.entry(seq)
        rows = charges_in(workspace, run, holders_in(workspace, run))
        return asked.cut(rows.with_columns(run_type=pl.lit(run.step), entry=seq), "trading_date")

    runs = every_run(workspace).filter(pl.col("trading_date").is_between(asked.first, asked.last))
    runs = (
        latest_of(runs)
        if not asked.run
        else runs.filter(asked.run == EVERY_RUN or pl.col("run") == asked.run)
    )
    return (partial(of_run, seq) for seq in runs["seq"])


def adjustments(asked: Asked) -> Chunks:
    """A participant sees one once a statement has carried it."""

    def of_day(day: date) -> list[Row]:
        rows = asked.workspace.tables.read(ADJUSTMENTS, [day])
        return asked.cut(
            rows.drop_nulls("posted_on") if asked.participant else rows, "trading_date"
        )

    return (partial(of_day, day) for day in _days_of(asked, ADJUSTMENTS))


def prices(asked: Asked) -> Chunks:
    """The market's prices on each day that has passed its check."""
    workspace = asked.workspace
    name, check = workspace.market.headline.table, next(iter(workspace.timetable.stages))

    def of_day(day: date, status: str | None) -> list[Row]:
        return (
            workspace.tables.read(name, [day]).with_columns(price_status=pl.lit(status)).to_dicts()
        )

    days = days_in_play(workspace, workspace.calendar.clock(), workspace.tables.at)
    return (
        partial(of_day, d.trading_date, d.price_status)
        for d in days
        if check in d.done and asked.has(d.trading_date)
    )


def invoices(asked: Asked) -> Chunks:
    day = pl.coalesce("trading_date", "issued_on")
    rows = asked.cut(issued_invoices(asked.workspace).with_columns(day=day), "day")
    yield lambda: [{name: value for name, value in row.items() if name != "day"} for row in rows]


def payouts(asked: Asked) -> Chunks:
    """Without the totals of a due date, from which a creditor could tell another's figure."""
    columns = ("paid_on", "invoice", "participant", "amount", "withheld")
    yield lambda: asked.cut(asked.workspace.tables.read(PAYOUTS).select(columns), "paid_on")


def exposures(asked: Asked) -> Chunks:
    yield lambda: asked.cut(asked.workspace.tables.read(EXPOSURES), "checked_on")


def dispute_rows(workspace: Workspace) -> pl.DataFrame:
    texts = ("participant", "account", "charge", "reason", "state", "answer")
    schema = pl.Schema(
        {
            "dispute": pl.Int64(),
            "trading_date": pl.Date(),
            "run_entry": pl.Int64(),
            "periods": pl.List(pl.Int32),
        }
        | dict.fromkeys(texts, TEXT)
        | {"amount": MONEY, "claimed": MONEY, "answer_by": pl.Date(), "settled_by": pl.Int64()}
    )
    rows = [
        (
            *(each.raised.seq, about.day, about.run, about.disputed_periods),
            *(about.participant, about.account, about.charge, each.raised.reason, each.state),
            *(
                each.answer and each.answer.reason,
                about.amount,
                about.claimed,
                about.answer_by,
                each.correction,
            ),
        )
        for each in all_disputes(workspace.journal, workspace.tables.at)
        if (about := each.about)
    ]
    return pl.DataFrame(rows, schema, orient="row")


def disputes(asked: Asked) -> Chunks:
    yield lambda: asked.cut(dispute_rows(asked.workspace), "trading_date")


def needs(asked: Asked) -> Chunks:
    """The list as it stands now. A participant has its own items, without the operator's acts."""
    found = standing(asked.workspace, asked.workspace.calendar.clock()).needs
    holders = asked.holders() if asked.account is not None else None
    rows = [
        need.as_json()
        | {"acts": [] if asked.participant else [each.as_json() for each in need.all_acts]}
        for need in found
        if asked.participant in (None, need.participant)
        and (holders is None or need.participant in holders)
        if not need.days or any(map(asked.has, need.days))
    ]
    yield lambda: rows

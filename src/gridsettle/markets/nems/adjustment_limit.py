"""The limit `approve_adjustments_above`, which counts all that has moved since the last approval."""

from decimal import Decimal

import polars as pl

from gridsettle.formatting import count, money
from gridsettle.incidents.authorisation import requests_for
from gridsettle.ledger.details import Publication
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.proposals import RESETTLE
from gridsettle.ledger.steps import ADJUST
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.settlement.postings import layers_of, nets_of
from gridsettle.workspace.full import Workspace


def unapproved_adjustments(workspace: Workspace) -> list[Entry]:
    """The adjustments that count towards the limit: those that no approver has been shown.

    The report of a held adjustment shows all that were booked before it, and that of a resettlement
    shows those of its days.
    """
    if workspace.settings.approve_adjustments_above is None:
        return []
    journal = workspace.journal
    approved = (i.opened.seq for i in requests_for(journal, ADJUST) if i.state == "approved")
    resettled = approvals(journal, RESETTLE)
    return [
        entry
        for entry in journal.done([ADJUST], after=max(approved, default=0))
        if entry.outputs and not Publication.of(entry).authorised_by
        if entry.trading_date and entry.seq > resettled.get(entry.trading_date, 0)
    ]


def moved_by(workspace: Workspace, earlier: list[Entry], *more: pl.DataFrame) -> dict[str, Decimal]:
    """For each account, the sum of its days' net changes. One day's rise offsets no other's fall."""
    books = [workspace.tables.assemble(ADJUSTMENTS, layers_of(earlier)), *more]
    rows = pl.concat(rows.select("trading_date", "account", "amount") for rows in books)
    return nets_of(rows.group_by("trading_date", "account").agg(pl.sum("amount").abs()))


def over_the_limit(workspace: Workspace, earlier: list[Entry], rows: pl.DataFrame) -> list[str]:
    """Why an adjustment's `rows` are too much, alone or with the `earlier` ones."""
    if (most := workspace.settings.approve_adjustments_above) is None:
        return []
    nets, moved = nets_of(rows), moved_by(workspace, earlier, rows)
    above = f"which is above approve_adjustments_above ({money(most)})."
    if abs(nets[account := max(nets, key=lambda name: abs(nets[name]))]) > most:
        return [f"{would_move(workspace, rows, account)}, {above}"]
    if moved[account := max(nets, key=lambda name: moved[name] if nets[name] else 0)] > most:
        return [
            f"{would_move(workspace, rows, account)}. With {count(len(earlier), 'adjustment')} "
            f"since the last approval, that makes {money(moved[account])}, {above}"
        ]
    return []


def would_move(workspace: Workspace, rows: pl.DataFrame, account: str | None = None) -> str:
    """What an adjustment would move for an account, by default the one that it moves most."""
    nets = nets_of(rows)
    account = account or max(nets, key=lambda name: abs(nets[name]))
    return f"It would move {workspace.market.currency} {money(nets[account])} for account {account}"

"""Adjustments to earlier days, which the next day to be settled carries on its statements."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from gridsettle.ledger.details import Decision, RunDetails, Totals
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import Resettlement
from gridsettle.ledger.steps import ADJUST, APPROVE
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.settlement.inputs import standing_in
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def unposted(workspace: Workspace) -> list[Entry]:
    """A day's first run posts all that is waiting, so these are the adjustments since the last."""
    last_posting = workspace.journal.last_done(workspace.timetable.runs[0])
    since = workspace.journal.done([ADJUST, APPROVE], after=last_posting)
    return [entry for entry in since if layers_of([entry])]


def layers_of(entries: list[Entry]) -> list[Version]:
    return [layer for entry in entries for layer in entry.published if layer.name == ADJUSTMENTS]


def postings(workspace: Workspace, entries: list[Entry], day: date) -> list[Version]:
    """Layers that mark some adjustments as posted on a day."""
    tables, key = workspace.tables, workspace.tables.definitions[ADJUSTMENTS].key if entries else ()
    return [
        tables.put(
            ADJUSTMENTS,
            layer.trading_date,
            tables.assemble(ADJUSTMENTS, [layer]).select(*key, posted_on=day),
            whole=False,
        )
        for layer in layers_of(entries)
    ]


def next_correction(workspace: Workspace, day: date) -> int:
    return 1 + workspace.tables.read(ADJUSTMENTS, [day])["correction"].n_unique()


def held_by(holders: Mapping[str, str]) -> pl.Expr:
    """The participant of each row's account, or null if `holders` lacks it."""
    return pl.col("account").replace_strict(holders, default=None, return_dtype=pl.String)


def with_holders(
    workspace: Workspace, day: date, rows: pl.DataFrame, run: Entry, now: Sequence[Version]
) -> pl.DataFrame:
    """Adjustments, each with whoever held its account on the day, by today's data or else a run's.

    An account whose meter is taken from it may no longer be in force, but is still owed. If neither
    has it, it stays with whoever had its last adjustment to that day.
    """
    name, column = workspace.market.holders
    table = workspace.tables.definitions[name]
    today = in_force(table, workspace.tables.load(name, now), day)
    holders = pl.concat([standing_in(workspace, run, name), today])
    adjusted = workspace.tables.read(ADJUSTMENTS, [day]).sort("correction")
    known = dict(adjusted.select("account", "participant").drop_nulls().rows())
    known |= dict(holders.select("account", holder=column).rows())
    return rows.with_columns(participant=held_by(known))


def nets_of(rows: pl.DataFrame) -> dict[str, Decimal]:
    """Each account's net amount, without the operator's own."""
    accounts = rows.filter(~pl.col("account").str.starts_with("operator:"))
    return dict(accounts.group_by("account").agg(pl.sum("amount")).sort("account").rows())


def posted_in(workspace: Workspace, run: Draft) -> list[Entry]:
    """The adjustments that a run's statements carry. No other step has any."""
    posted = run.details.posted if isinstance(run.details, RunDetails) else []
    return list(map(workspace.journal.entry, posted))


def resettlements_in(workspace: Workspace, entry: Entry) -> list[Entry]:
    """The entries that worked out an approval's adjustments. None for any other entry."""
    journal, decision = workspace.journal, entry.details
    proposal = journal.entry(decision.opened).details if isinstance(decision, Decision) else None
    days = proposal.resettled.values() if isinstance(proposal, Resettlement) else ()
    return list(map(journal.entry, days))


def totals_of(nets: Collection[Decimal]) -> Totals:
    zero = Decimal("0.00")
    paid_to, paid_by = (sum((max(sign * net, zero) for net in nets), zero) for sign in (1, -1))
    return Totals(paid_to=paid_to, paid_by=paid_by)

"""Finding the correction that settles a dispute which was upheld."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain, pairwise

import polars as pl

from gridsettle.formatting import money
from gridsettle.ledger.details import DisputedLine, DisputeSettled
from gridsettle.ledger.disputes import UPHELD, Dispute, all_disputes
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.steps import ADJUST, SETTLE_DISPUTE
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.settlement.holders import charges_in, holders_in
from gridsettle.workspace.full import Workspace


def _rests_on_metering(workspace: Workspace, charge: str, day: date) -> bool:
    """Whether a metering adjustment, which has codes of its own, can put a charge right."""
    rules = workspace.book.in_force(day, workspace.settings)
    behind = rules.stored_tables(workspace.market, [charge.lower()]).values()
    is_a_charge = any(rule.name == charge.lower() for rule in rules.of_kind("charge"))
    return not is_a_charge or any(
        table.name in workspace.procedures.adjusted_tables for _, table in behind
    )


def _sum(rows: pl.DataFrame, about: DisputedLine) -> Decimal:
    """Of some lines, those in the disputed periods that are the participant's, and no other holder's."""
    periods = about.disputed_periods
    own = rows.filter(
        not periods or pl.col("period").is_in(periods),
        account=about.account,
        participant=about.participant,
    )
    return Decimal(own["amount"].sum())


def _moved_by_runs(workspace: Workspace, about: DisputedLine) -> Iterator[tuple[int, Decimal]]:
    """What each later run of the statement's day changed in the disputed line."""
    journal, amounts = workspace.journal, {}
    for seq in (layer.seq or 0 for layer in journal.versions([CHARGES], [about.day])):
        if seq >= about.run:
            run = journal.entry(seq)
            lines = charges_in(workspace, run, holders_in(workspace, run))
            amounts[seq] = _sum(lines.filter(charge=about.charge), about)
    return ((after, amounts[after] - amounts[before]) for before, after in pairwise(amounts))


def _moved_by_adjustments(workspace: Workspace, dispute: Dispute) -> Iterator[tuple[int, Decimal]]:
    """What each adjustment since the dispute changed in it. A resettlement has each charge's own code."""
    about, journal = dispute.about, workspace.journal
    for layer in journal.versions([ADJUSTMENTS], about.days or [about.day]):
        if (seq := layer.seq or 0) > dispute.raised.seq:
            rows = workspace.tables.assemble(ADJUSTMENTS, [layer]).drop_nulls("amount")
            if journal.entry(seq).step != ADJUST:
                yield seq, _sum(rows.filter(charge=about.charge), about)
            elif _rests_on_metering(workspace, about.charge, layer.trading_date or about.day):
                yield seq, _sum(rows, about)


def _settlement(workspace: Workspace, dispute: Dispute) -> Draft | None:
    """The first change to the disputed line settles it, unless that goes against the claim.

    One that was published before the dispute was raised counts only if it is just what is claimed.
    """
    about = dispute.about
    asked = 0 if about.claimed is None else about.claimed - about.amount
    for seq, moved in chain(
        _moved_by_runs(workspace, about), _moved_by_adjustments(workspace, dispute)
    ):
        is_towards_it = moved * asked >= 0 if seq > dispute.raised.seq else moved == asked
        if moved and is_towards_it:
            return Draft(
                step=SETTLE_DISPUTE,
                once=f"{SETTLE_DISPUTE}:{dispute.raised.seq}",
                reason=f"Entry {seq} moved {money(moved)} on the disputed {dispute.line}.",
                details=DisputeSettled(dispute=dispute.raised.seq, correction=seq, moved=moved),
            )
    return None


def settlements(workspace: Workspace) -> list[Draft]:
    """An entry for each upheld dispute whose correction has been published."""
    upheld = (dispute for dispute in all_disputes(workspace.journal) if dispute.state == UPHELD)
    return [draft for dispute in upheld if (draft := _settlement(workspace, dispute))]

"""Finding the correction that settles a dispute which was upheld."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

import polars as pl

from gridsettle.formatting import money
from gridsettle.ledger.details import DisputeSettled
from gridsettle.ledger.disputes import UPHELD, Dispute, all_disputes
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.steps import SETTLE_DISPUTE
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.settlement.closed_days import difference, lines_in
from gridsettle.workspace.full import Workspace


def _changes(workspace: Workspace, dispute: Dispute) -> Iterator[tuple[int, pl.DataFrame]]:
    """What each later run of its day changed in the charge, and each adjustment since it was raised.

    A metering adjustment has codes of its own, so any of the account's counts.
    """
    about, journal = dispute.about, workspace.journal
    runs = [v for v in journal.versions([CHARGES], [about.day]) if (v.seq or 0) >= about.run]
    for before, after in pairwise(runs):
        moved = difference(lines_in(workspace, [before]), lines_in(workspace, [after]))
        yield after.seq or 0, moved.filter(charge=about.charge)
    for layer in journal.versions([ADJUSTMENTS], about.days or [about.day]):
        if (layer.seq or 0) > dispute.raised.seq:
            yield (
                layer.seq or 0,
                workspace.tables.assemble(ADJUSTMENTS, [layer]).drop_nulls("amount"),
            )


def _settlement(workspace: Workspace, dispute: Dispute) -> Draft | None:
    """The first change in the disputed periods settles it, unless that goes against the claim."""
    about, periods = dispute.about, dispute.about.disputed_periods
    asked = 0 if about.claimed is None else about.claimed - about.amount
    for seq, rows in _changes(workspace, dispute):
        rows = rows.filter(not periods or pl.col("period").is_in(periods), account=about.account)
        if (moved := Decimal(rows["amount"].sum())) and moved * asked >= 0:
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

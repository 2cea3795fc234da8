"""Whose each line of a run is.

A charge is for whoever holds its account on the run's day, and an adjustment for whoever held it on the
day adjusted. The invoices go by the same rule.
"""

from collections.abc import Iterable, Mapping

import polars as pl

from gridsettle.ledger.entry import Entry
from gridsettle.reports.addressees import Addressee, Addressees
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.settlement.inputs import standing_in
from gridsettle.settlement.postings import held_by, posted_in
from gridsettle.workspace.full import Workspace


def holders_in(workspace: Workspace, step: Entry) -> dict[str, str]:
    """Each account that is in force on a step's day, and its participant, as the step had them."""
    name, column = workspace.market.holders
    return dict(standing_in(workspace, step, name).select("account", holder=column).rows())


def charges_in(workspace: Workspace, run: Entry, holders: Mapping[str, str]) -> pl.DataFrame:
    """A run's charges, each with its `participant` among the run's holders. The operator's have none."""
    charges = workspace.tables.assemble(CHARGES, run.outputs)
    return charges.with_columns(participant=held_by(holders))


def adjustments_in(workspace: Workspace, run: Entry, holders: Mapping[str, str]) -> pl.DataFrame:
    """The adjustments that a run carries. One that names no `participant` is the holder's in the run."""
    layers = [layer for entry in posted_in(workspace, run) for layer in entry.outputs]
    rows = workspace.tables.assemble(ADJUSTMENTS, layers)
    return rows.with_columns(pl.col("participant").fill_null(held_by(holders))) if layers else rows


def addressees_of(adjustments: pl.DataFrame, holders: Iterable[Mapping[str, str]]) -> Addressees:
    """Whoever has one of a run's adjustments, or is a holder in it or in the run that it replaces."""
    adjusted = adjustments.select("account", "participant").drop_nulls()
    held = (pair for of_run in holders for pair in of_run.items())
    return Addressees.among([*adjusted.unique(keep="last", maintain_order=True).rows(), *held])


def addressees_in(workspace: Workspace, run: Entry) -> Addressees:
    """Those who have a statement in a run."""
    runs = [workspace.journal.entry(run.corrects), run] if run.corrects else [run]
    holders = [holders_in(workspace, entry) for entry in runs]
    return addressees_of(adjustments_in(workspace, run, holders[-1]), holders)


def issued_stems(workspace: Workspace, run: Entry) -> dict[Addressee, str]:
    """The name of each addressee's written files, unless they have another holder's lines too."""
    addressees = addressees_in(workspace, run)
    shared = {a.account for a in addressees.former} if run.edition.mixes_holders else set()
    return {a: stem for a, stem in addressees.stems().items() if a.account not in shared}

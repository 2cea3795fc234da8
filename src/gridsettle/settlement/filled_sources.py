"""Which files had their gaps filled from other files, so that a withdrawal can say what it undermines."""

from collections.abc import Container
from datetime import date

import polars as pl

from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.estimates import OF_FILES
from gridsettle.ledger.retractions import origin_of
from gridsettle.settlement.estimating import estimation_inputs
from gridsettle.settlement.inputs import estimates_in
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.workspace.full import Workspace


def _standing(workspace: Workspace, day: date) -> pl.DataFrame:
    inputs = estimation_inputs(workspace, day)
    return estimates_in(workspace, inputs.rules, day, inputs.versions).filter("in_file")


def filled_from(workspace: Workspace, day: date, files: Container[int]) -> list[Entry]:
    """The entries of the files with a filled value on a day that stands, and came from any of `files`."""
    journal, store, found = workspace.journal, workspace.store, []
    later = ESTIMATES.empty().select(ESTIMATES.key)
    for layer in reversed(workspace.tables.current([OF_FILES], [day])):
        entry, rows = origin_of(journal, layer), store.table(layer.digest)
        own, later = (
            rows.join(later, on=ESTIMATES.key, how="anti"),
            pl.concat([later, rows.select(ESTIMATES.key)]),
        )
        sources = [v for v in FileTaken.of(entry).layers if origin_of(journal, v).seq in files]
        if not sources or entry.seq in files:
            continue
        own = own.join(_standing(workspace, day), on=ESTIMATES.key, how="semi")
        for source in sources:
            names = own.filter(pl.col("source_days").str.contains(str(source.trading_date)))["name"]
            readings = pl.scan_parquet(store.checked_table(source.digest), glob=False)
            if readings.filter(pl.col("meter").is_in(names.implode())).head(1).collect().height:
                found.append(entry)
                break
    return found

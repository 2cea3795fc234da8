"""What a price of one's choosing tomorrow would do to each participant's exposure. Nothing is stored."""

import tempfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.finance import credit, indicative
from gridsettle.finance.books import Books
from gridsettle.finance.open_days import covered_days, is_checked
from gridsettle.finance.run_amounts import indicated
from gridsettle.ledger.finance import EXPOSURES
from gridsettle.ledger.layers import Version
from gridsettle.ledger.store import OverlaidStore
from gridsettle.paths import RECORD
from gridsettle.rulebook.compute import as_table
from gridsettle.settlement.day_results import DayResult
from gridsettle.workspace.full import Workspace

HIGHEST_PRICE = 10**6


def _all_at(workspace: Workspace, day: date, price: Decimal) -> list[Version]:
    """Layers that put every energy price of a day at one price."""
    tables, layers = workspace.tables, []
    for name, column in workspace.procedures.energy_prices.items():
        table = tables.definitions[name]
        rows = tables.read(name, [day]).select(
            *table.key, pl.lit(price, table.dtypes[column]).alias(column)
        )
        layers.append(tables.put(name, day, rows, whole=False))
    return layers


def exposures_at(workspace: Workspace, as_of: datetime, price: Decimal) -> pl.DataFrame:
    """The rows of `exposures`, with one more day: the last that was checked, at that price throughout."""
    if not (price.is_finite() and abs(price) < HIGHEST_PRICE and price == round(price, 2)):
        raise RefusalError(f"{price} is not a price to the cent.")
    if not workspace.procedures.energy_prices:
        raise RefusalError("This market has no one price of energy to try.")
    planned = credit.plan(workspace, as_of)
    if not (days := [day for day in covered_days(workspace, as_of) if is_checked(workspace, day)]):
        raise RefusalError("No day that payments cover has had its prices checked yet.")
    day = days[-1].trading_date
    with tempfile.TemporaryDirectory(prefix="gridsettle-") as folder:
        trial = workspace.with_record(
            workspace.journal, OverlaidStore(Path(folder), workspace.root / RECORD)
        )
        ready = indicative.prepared(trial, day, _all_at(trial, day, price))
        _, found = indicative.figures(
            indicative.apply_rules({day: DayResult(ready.inputs)})[day], ready.lacking
        )
    tomorrow = indicated(found).with_columns(trading_date=pl.lit(day))
    rows = credit.exposures(Books(workspace, planned), planned, tomorrow)
    return as_table(rows, workspace.market.tables[EXPOSURES])

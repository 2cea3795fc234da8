"""`estimate --dry-run`: what would be estimated. It stores nothing, and needs no server."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.formatting import day_name, first_few
from gridsettle.incidents import estimation
from gridsettle.ledger.store import OverlaidStore
from gridsettle.paths import RECORD
from gridsettle.schedule.calendar import Days, parse_days
from gridsettle.settlement.estimating import estimate_day
from gridsettle.settlement.what_if import money_by_day, money_moved
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.validation.table import MONEY
from gridsettle.workspace.loading import Folder, open_workspace


@dataclass(frozen=True)
class EstimatePreview:
    """`estimates` has each one's account, energy and worth too. `gaps` are those that stay missing.

    `money` has each account whose net amount would change, on the days that are not `incomplete_days`.
    """

    estimates: pl.DataFrame
    gaps: pl.DataFrame
    money: pl.DataFrame
    incomplete_days: list[date]
    warnings: list[str]
    currency: str


def preview_estimates(folder: Folder, days: Days, as_of: str | date | None) -> EstimatePreview:
    workspace, dates = open_workspace(folder), parse_days(days)
    estimation.require_estimable(workspace, dates, workspace.calendar.clock(as_of))
    with tempfile.TemporaryDirectory(prefix="gridsettle-") as scratch:
        store = OverlaidStore(Path(scratch), workspace.root / RECORD)
        trial = workspace.with_record(workspace.journal, store)
        found = [estimate_day(trial, day) for day in dates]
        new = {day.day: day for day in found if estimation.is_news(day)}
        layers = [layer for day in new.values() for layer in day.store(day.rows)]
        money = money_by_day(trial, new, layers)
    warnings = [
        text
        for day in found
        for text in (
            [f"{day_name(day.day)}: {text}" for text in day.obstacles()]
            if day.day in new
            else estimation.why_not(day)
        )
    ]
    energy = pl.concat(day.energy for day in found).filter(pl.col("trading_date").is_in(list(new)))
    schema = {"account": pl.String(), **dict.fromkeys(("before", "after", "change"), MONEY)}
    return EstimatePreview(
        energy.drop("is_withdrawal").sort(ESTIMATES.key),
        pl.concat(day.unfilled.select(ESTIMATES.key) for day in found).sort(ESTIMATES.key),
        pl.DataFrame(money_moved(money)["rows"], schema, orient="row"),
        [day for day in new if day not in money],
        first_few(warnings),
        workspace.market.currency,
    )

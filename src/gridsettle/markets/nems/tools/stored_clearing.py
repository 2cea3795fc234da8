"""A workspace's cleared days, for `clear` and `study islanding` to work on again."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.clearing import study
from gridsettle.clearing.engine import Case
from gridsettle.markets.nems.clearing_step import case_of, provenance_of
from gridsettle.markets.nems.revision.islanding_reruns import rerun_trials, revised_periods
from gridsettle.validation.solution import CLEARED
from gridsettle.workspace.loading import open_workspace


class StoredClearing:
    def __init__(self, root: Path) -> None:
        self._workspace = open_workspace(root)
        solves = self._workspace.tables.current(["solves"])
        self.days = {layer.trading_date for layer in solves if layer.trading_date}

    def cases(self, day: date) -> Iterator[tuple[Case, list[int], dict[str, pl.DataFrame]]]:
        """Each case that some of a day's periods rest on, those periods, and the day's results."""
        published = {name: self._workspace.tables.read(name, [day]) for name in CLEARED}
        for source in provenance_of(self._workspace, day, published["solves"]["period"]):
            yield case_of(self._workspace, source), source.periods, published

    def islanding_trials(self, day: date) -> Iterator[pl.DataFrame]:
        """A period that was revised counts only in Scenario 3."""
        revised = revised_periods(self._workspace, day)
        for case, periods, published in self.cases(day):
            unrevised = pl.col("period").is_in(periods) & ~pl.col("period").is_in(revised)
            yield study.trials(case, {n: rows.filter(unrevised) for n, rows in published.items()})
        yield from rerun_trials(self._workspace, day)

"""Solving a day in the second process, while the day before it is published."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import partial

import polars as pl

from gridsettle import parallel, progress
from gridsettle.calendar import DAY
from gridsettle.clearing.checks import problems_in
from gridsettle.clearing.engine import Case, clear_day
from gridsettle.cycle.working_ahead import is_worth_a_process, unless_it_fails
from gridsettle.formatting import day_name
from gridsettle.nems.clearing_step import source_for
from gridsettle.workspace import Workspace

Cleared = dict[str, pl.DataFrame]
Solved = tuple[Case, Cleared]

_CARRIED = ("schedules", "neighbours", "market_prices")


def _solve_after(
    workspace: Workspace, day: date, before: Mapping[str, pl.DataFrame]
) -> Solved | None:
    """The case that a day will have if the day `before` is published, and its results."""
    source = source_for(workspace, day)
    capped = any(layer.name == "price_caps" for layer in source.inputs)
    carried = {name: rows for name, rows in before.items() if capped or name != "market_prices"}
    case = source.case(workspace, instead=carried)
    return None if problems_in(case.tables, source.periods) else (case, clear_day(case))


class ClearingAhead:
    """Clears some days in turn. What was solved ahead is used only if its case is the very same."""

    def __init__(self, workspace: Workspace, days: Collection[date]) -> None:
        self._workspace, self._days = workspace, days if is_worth_a_process(days) else ()
        self._begun: dict[date, Callable[[], Solved | None]] = {}

    def clear(self, case: Case) -> Cleared:
        progress.announce(f"Clearing {day_name(case.day)}")
        ahead = self._begun.pop(case.day, lambda: None)()
        cleared = ahead[1] if ahead and ahead[0].is_same_as(case) else clear_day(case)
        if (following := case.day + DAY) in self._days:
            before = {name: cleared[name] for name in _CARRIED}
            job = partial(_solve_after, self._workspace, following, before)
            self._begun[following] = parallel.start(partial(unless_it_fails, job))
        return cleared

"""Solving a day in the second process, while the day before it is published."""

from collections.abc import Callable, Collection
from datetime import date
from functools import partial

import polars as pl

from gridsettle import parallel, progress
from gridsettle.clearing.checks import problems_in
from gridsettle.clearing.engine import Case, clear_day
from gridsettle.formatting import day_name
from gridsettle.markets.nems.clearing_step import source_for
from gridsettle.schedule.calendar import DAY
from gridsettle.settlement.faults import unless_it_fails
from gridsettle.settlement.working_ahead import is_worth_a_process
from gridsettle.workspace.full import Workspace

Cleared = dict[str, pl.DataFrame]


class ClearingAhead:
    """Clears some days in turn. What was solved ahead is used only if its case is the very same."""

    def __init__(self, workspace: Workspace, days: Collection[date]) -> None:
        self._workspace, self._days = workspace, days if is_worth_a_process(days) else ()
        self._begun: dict[date, tuple[Case, Callable[[], Cleared]]] = {}

    def clear(self, case: Case) -> Cleared:
        day = case.day + DAY
        following = unless_it_fails(partial(self._sound_case, day)) if day in self._days else None
        expected, result = self._begun.pop(case.day, (None, dict))
        if expected and expected.is_same_as(case):
            progress.announce(f"Clearing {day_name(case.day)}")
            cleared = result()
        else:
            cleared = clear_day(case)
        if following:
            expected = following.after(cleared)
            self._begun[day] = expected, parallel.start(partial(clear_day, expected))
        return cleared

    def _sound_case(self, day: date) -> Case | None:
        source = source_for(self._workspace, day)
        case = source.case(self._workspace)
        return None if problems_in(case.tables, source.periods) else case

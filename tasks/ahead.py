"""Starting a step's days on other machines, while the flow commits them one by one and in order.

A worker never writes to the journal. What it worked out is used only if the step's inputs turn out
to be the ones that it had. Clearing is not here: each day starts from the one before.
"""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from gridsettle import spread
from gridsettle.cycle import statements, steps, timetable
from gridsettle.cycle.basis import Worked
from gridsettle.cycle.cycles import cycle_of
from gridsettle.errors import GridsettleError
from gridsettle.ledger.entry import Draft
from gridsettle.nems.price_steps import price_basis
from gridsettle.tasks.attempt import PASSING_FAULTS
from gridsettle.workspace import Workspace

Ahead = Callable[[], Worked | Draft | None]

_BASES = {timetable.CHECK_PRICES: price_basis, timetable.CHECK_INPUTS: steps.input_basis}


def _work(workspace: Workspace, step: str, day: date, *, first: bool) -> Worked | Draft | None:
    """A fault is left for the step itself to meet, so that it is retried and journalled as ever."""
    run = step.removesuffix(timetable.statements_step(""))
    try:
        if run != step:
            return statements.write_statements(workspace, day, run)
        basis = (
            _BASES[step](workspace, day)
            if step in _BASES
            else steps.likely_basis(workspace, day, step, first=first)
        )
        return basis.work_ahead() if basis and not basis.already_tried() else None
    except (GridsettleError, *PASSING_FAULTS):
        return None


def start_days(workspace: Workspace, step: str, days: Sequence[date]) -> dict[date, Ahead]:
    runs = [run for run in cycle_of(workspace).runs if run != timetable.REPRICED]
    if not spread.is_on() or step not in (*_BASES, *runs, *map(timetable.statements_step, runs)):
        return {}
    return {
        day: spread.start(partial(_work, workspace, step, day, first=day == days[0]))
        for day in days
    }

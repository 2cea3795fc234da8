"""Dividing the days that are due a step into spans, for its tasks to be submitted."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date
from functools import partial
from itertools import takewhile
from typing import TypeVar, cast

from gridsettle import progress
from gridsettle.errors import GridsettleError
from gridsettle.flows.cycle_run import CycleRun
from gridsettle.ledger.steps import TITLES
from gridsettle.schedule.timetable import Day
from gridsettle.settlement.day_results import DayResult, Days, spans_of
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks.settlement_tasks import keep_verdict, wait_for_data
from gridsettle.tasks.span import Submitted
from gridsettle.tasks.step import PASSING_FAULTS, Step
from gridsettle.workspace.full import Workspace

# No more days than this are computed before the first is published, since all are held in memory.
MOST_DAYS_AHEAD = 32

R = TypeVar("R")
Shortcut = Callable[[Step], None]
"""The one task of a day that needs no rule to be run."""
Begin = Callable[[Workspace, date], StepInputs | Shortcut]


def _begun(workspace: Workspace, day: Day, begin: Begin) -> StepInputs | Shortcut:
    if day.last_data is None:
        return wait_for_data
    try:
        begun = begin(workspace, day.trading_date)
        earlier = begun.standing_verdict() if isinstance(begun, StepInputs) else None
    except (GridsettleError, *PASSING_FAULTS) as error:
        return partial(Step.record_failure, error=error)
    return partial(keep_verdict, earlier=earlier) if earlier else begun


def _can_share(begun: StepInputs | Shortcut) -> bool:
    return isinstance(begun, StepInputs) and not (begun.follows_earlier_days or begun.is_large)


def batches(
    run: CycleRun, name: str, begin: Begin, days: Sequence[Day] | None = None
) -> Iterator[list[Days]]:
    """Lists of spans that can all be submitted at once. Publish each list before asking for the next.

    Nothing is guessed. A day whose figures depend on which days before it are published begins a
    list, and a day that needs no rule takes its shortcut here, in its turn.
    """
    days, done = run.days_for(name, days), 0
    while done < len(days):
        ahead = (_begun(run.workspace, day, begin) for day in days[done : done + MOST_DAYS_AHEAD])
        if not isinstance(first := next(ahead), StepInputs):
            progress.announce(TITLES[name].capitalize(), done, len(days))
            with run.step(name, day=days[done].trading_date) as step:
                first(step)
            done += 1
            continue
        batch = [first, *takewhile(_can_share, ahead)] if _can_share(first) else [first]
        yield spans_of(DayResult(cast(StepInputs, inputs)) for inputs in batch)
        done += len(batch)


def each_of(
    run: CycleRun, name: str, submitted: Sequence[Submitted[R]]
) -> Iterator[tuple[AbstractContextManager[Step], Submitted[R]]]:
    """A step for each day of some submitted spans, oldest first, with that day's span."""
    days = [(day, span) for span in submitted for day in span.days]
    for day, span in progress.track(TITLES[name].capitalize(), days):
        yield run.step(name, day=day), span

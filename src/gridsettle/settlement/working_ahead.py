"""Starting a step's days elsewhere, while the flow commits them one by one and in order.

A worker never writes to the journal. What it worked out is used only if the step's inputs turn out
to be the ones that it had.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cache, partial
from itertools import dropwhile
from math import ceil
from typing import Any

from gridsettle import parallel
from gridsettle.settlement.faults import unless_it_fails
from gridsettle.settlement.inputs import PrecomputedRules, StepInputs
from gridsettle.settlement.precomputed import complete, precompute
from gridsettle.settlement.runs import likely_inputs, repeats_last_run
from gridsettle.settlement.statements import write_statements
from gridsettle.workspace.full import Workspace

DAYS_AT_ONCE = 8

Started = Mapping[date, Callable[[], Any]]
Ahead = Callable[[Workspace, Sequence[date]], Started]
"""Starts work for some days, and gives the means to wait for each day's."""
Start = Callable[[Sequence[Callable[[], Any]]], Iterable[Callable[[], Any]]]
InputsFor = Callable[[Workspace, date], StepInputs | None]

_expected: ContextVar[dict[str, Started] | None] = ContextVar("expected_runs", default=None)


def is_worth_a_process(days: Collection[date]) -> bool:
    """The second process takes a second to start."""
    least = 0 if parallel.is_started() else DAYS_AT_ONCE
    return parallel.is_on_second_core() and len(days) > least


def _precompute(
    workspace: Workspace, inputs_for: InputsFor, days: Sequence[date], *, suites: bool
) -> dict[date, PrecomputedRules]:
    with workspace.journal.held_open():
        found = (inputs_for(workspace, day) for day in days)
        untried = [inputs for inputs in found if inputs and not inputs.already_tried()]
        # Once one day's figures change, so does the history of those after it.
        changing = list(dropwhile(repeats_last_run, untried))
    return precompute(changing, suites=suites)


def _completed(
    workspace: Workspace,
    inputs_for: InputsFor,
    result: Callable[[], dict[date, PrecomputedRules] | None],
) -> dict[date, PrecomputedRules]:
    def finish() -> dict[date, PrecomputedRules]:
        return complete([own for day in done if (own := inputs_for(workspace, day))], done)

    done = result() or {}
    # Each day is then freed as its step takes it.
    done.update(unless_it_fails(finish) or {})
    return done


def _in_batches(
    workspace: Workspace, inputs_for: InputsFor, days: Sequence[date], start: Start
) -> Started:
    """A lone day has nothing to gain. Only a cluster's workers load Great Expectations too."""
    if not days[1:]:
        return {}
    size = ceil(len(days) / max(ceil(len(days) / DAYS_AT_ONCE), 1 + parallel.on_cluster()))
    batches = [days[first : first + size] for first in range(0, len(days), size)]
    work = partial(_precompute, workspace, inputs_for, suites=parallel.on_cluster())
    jobs = [partial(unless_it_fails, partial(work, batch)) for batch in batches]
    results = [cache(partial(_completed, workspace, inputs_for, own)) for own in start(jobs)]
    return {
        day: partial(lambda result, day: result().pop(day, None), result, day)
        for batch, result in zip(batches, results, strict=True)
        for day in batch
    }


def _likely(run: str, first: date, workspace: Workspace, day: date) -> StepInputs | None:
    return likely_inputs(workspace, run, first, day)


def rules_of(inputs_for: InputsFor) -> Ahead:
    def start(workspace: Workspace, days: Sequence[date]) -> Started:
        # They would wait behind the batches of an expected run.
        busy = any((_expected.get() or {}).values())
        return _in_batches(workspace, inputs_for, days, list if busy else parallel.start_all)

    return start


@contextmanager
def expecting(workspace: Workspace, runs: Mapping[str, Sequence[date]]) -> Iterator[None]:
    """Start on days that will be due a run once the steps before it are done."""
    started = {
        run: _in_batches(
            workspace, partial(_likely, run, days[0]), days, partial(map, parallel.start)
        )
        for run, days in runs.items()
        if is_worth_a_process(days)
    }
    token = _expected.set(started)
    try:
        yield
    finally:
        _expected.reset(token)


def rules_of_run(run: str) -> Ahead:
    def start(workspace: Workspace, days: Sequence[date]) -> Started:
        begun = (_expected.get() or {}).pop(run, {})
        rest = [day for day in days if day not in begun]
        inputs_for = partial(_likely, run, days[0])
        return {**begun, **_in_batches(workspace, inputs_for, rest, parallel.start_all)}

    return start


class StatementsAhead:
    """Starts a run's statements. If another process is at work, each starts once its day is settled."""

    def __init__(self, run: str) -> None:
        self._run = run
        self._begun: dict[date, Callable[[], Any]] = {}

    def _job(self, workspace: Workspace, day: date) -> Callable[[], Any]:
        return partial(unless_it_fails, partial(write_statements, workspace, day, self._run))

    def begin(self, workspace: Workspace, day: date) -> None:
        if parallel.is_started():
            self._begun[day] = parallel.start(self._job(workspace, day))

    def __call__(self, workspace: Workspace, days: Sequence[date]) -> Started:
        rest = [day for day in days if day not in self._begun]
        jobs = [self._job(workspace, day) for day in rest]
        started = parallel.start_all(jobs, brief=len(rest) <= DAYS_AT_ONCE)
        return self._begun | dict(zip(rest, started, strict=True))

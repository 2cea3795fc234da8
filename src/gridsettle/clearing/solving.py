"""Solving a day's periods: in turn, or in two lanes at once if none depends on the one before."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path

from gridsettle.clearing.bounds import Bounds
from gridsettle.clearing.connectivity import Connectivity
from gridsettle.clearing.dispatch import Dispatch, Dispatcher
from gridsettle.clearing.model import Model
from gridsettle.clearing.period import Period
from gridsettle.clearing.solver import SolverError, write_lp
from gridsettle.clearing.starts import Start
from gridsettle.clearing.storage_risk import solve_with_storage
from gridsettle.formatting import day_name

Step = tuple[Period, Connectivity]
Solve = Callable[[Period, Connectivity, Start], Dispatch]

# Columns × periods. With fewer, the solver takes too little of the time to be worth a thread.
WORTH_TWO_LANES = 100_000


class Lane:
    """One solver, which starts each period from the basis of its last."""

    def __init__(self, model: Model, day: date, lp_files: Mapping[int, Path]) -> None:
        self._model, self._day, self._lp_files = model, day, lp_files
        self._bounds, self._dispatcher = Bounds(model), Dispatcher(model)

    def solve(self, period: Period, connectivity: Connectivity, start: Start) -> Dispatch:
        lp = self._bounds.programme_for(period, connectivity, start)
        try:
            dispatch = solve_with_storage(self._dispatcher, self._model, lp, period)
            lp = dispatch.programme
        except SolverError as error:
            raise SolverError(f"{day_name(self._day)}, period {period.number}: {error}") from None
        finally:
            if period.number in self._lp_files:
                write_lp(self._lp_files[period.number], lp, self._model.names())
        return dispatch


def _stands_alone(model: Model, period: Period) -> bool:
    """Only a ramp limit or stored energy ties a period to the last, and its inputs may give both."""
    ramps_known = model.ramp_rows.keys() <= period.initial_mw.keys()
    return ramps_known and model.room_rows.keys() <= period.initial_mwh.keys()


@contextmanager
def solving(
    model: Model,
    day: date,
    steps: Sequence[Step],
    starts: Mapping[int, Start] | None,
    lp_files: Mapping[int, Path],
) -> Iterator[Solve]:
    """Gives the means to solve each of the steps, in order.

    HiGHS lets other threads run, so each half of the day can be solved ahead in one. The halves are
    the same however many cores there are, so every solve is too.
    """
    is_large = len(steps) > 1 and len(steps) * len(model.programme.cost) >= WORTH_TWO_LANES
    are_apart = starts or all(_stands_alone(model, period) for period, _ in steps)
    if not is_large or not are_apart or model.edition.is_first:
        yield Lane(model, day, lp_files).solve
        return
    ahead: dict[int, Future[Dispatch]] = {}
    with ExitStack() as stack:
        for half in (steps[: len(steps) // 2], steps[len(steps) // 2 :]):
            lane, thread = Lane(model, day, lp_files), ThreadPoolExecutor(1, "clearing")
            stack.callback(thread.shutdown, cancel_futures=True)
            for period, connectivity in half:
                start = (starts[period.number] if starts else Start()).of(
                    period, model.network.real
                )
                ahead[period.number] = thread.submit(lane.solve, period, connectivity, start)
        yield lambda period, _connectivity, _start: ahead.pop(period.number).result()

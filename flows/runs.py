"""The flow of each settlement run that a market's timetable may name."""

from collections.abc import Iterable

from gridsettle.flows.cycle_run import CycleRun
from gridsettle.flows.final_run import final_run
from gridsettle.flows.initial_run import initial_run
from gridsettle.flows.preliminary_run import preliminary_run
from gridsettle.flows.reprice import reprice
from gridsettle.flows.resettle import resettle
from gridsettle.ledger.steps import FINAL, INITIAL, M4, M13, PRELIMINARY, REPRICED

_FLOWS = {
    PRELIMINARY: preliminary_run,
    FINAL: final_run,
    INITIAL: initial_run,
    REPRICED: reprice,
    M4: resettle,
    M13: resettle,
}


def take_runs(run: CycleRun, names: Iterable[str]) -> None:
    """Call, in order, the flow of each run that has a day due. One that serves two is called once."""
    last = None
    for name in names:
        if _FLOWS[name] is not last and run.is_run_due(name):
            run.subflow(last := _FLOWS[name])

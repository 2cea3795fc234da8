"""Singapore's order of flows, and the flows behind its own acts."""

from typing import ClassVar

from gridsettle.flows.adjust_metering import adjust_days, adjust_metering, retry_held_adjustments
from gridsettle.flows.assess_regulation import assess_regulation
from gridsettle.flows.check_prices import check_days, check_prices
from gridsettle.flows.clear_market import clear_market
from gridsettle.flows.cycle_run import CycleRun
from gridsettle.flows.finalise_prices import finalise_days, finalise_prices
from gridsettle.flows.own_steps import OwnSteps
from gridsettle.flows.provisionalise import provisionalise
from gridsettle.flows.rerun import confirm, rerun
from gridsettle.flows.runs import take_runs
from gridsettle.ledger.steps import FINAL, FINALISE_PRICES, PRELIMINARY, REPRICED
from gridsettle.markets.nems.clearing_step import is_cleared
from gridsettle.markets.nems.days_waiting import to_adjust, to_check, to_clear, to_declare


class NemsSteps(OwnSteps):
    acts: ClassVar = {
        "provisionalise": provisionalise,
        "rerun": rerun,
        "confirm": confirm,
        "assess": assess_regulation,
    }

    def cycle(self, run: CycleRun) -> None:
        """A flow is called only if some day is due for it, and has work left."""
        workspace, now = run.workspace, run.as_of
        if not all(is_cleared(workspace, day.trading_date) for day in to_clear(workspace, now)):
            run.subflow(clear_market)
        if to_check(workspace, now) or to_declare(workspace, now):
            run.subflow(check_prices)
        if run.due(FINALISE_PRICES):
            run.subflow(finalise_prices)
        take_runs(run, [REPRICED])
        if to_adjust(workspace, now):
            run.subflow(adjust_metering)
        take_runs(run, [PRELIMINARY, FINAL])

    def check_prices(self, run: CycleRun) -> None:
        check_days(run)
        finalise_days(run)

    def adjust(self, run: CycleRun) -> None:
        adjust_days(run)

    def retry_adjustments(self, run: CycleRun) -> None:
        retry_held_adjustments(run)


STEPS = NemsSteps()

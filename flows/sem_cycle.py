"""The SEM's order of flows."""

from gridsettle.flows.check_schedule import check_schedule, check_schedules
from gridsettle.flows.cycle_run import CycleRun
from gridsettle.flows.own_steps import OwnSteps
from gridsettle.ledger.steps import CHECK_SCHEDULE


class SemSteps(OwnSteps):
    def cycle(self, run: CycleRun) -> None:
        if run.due(CHECK_SCHEDULE):
            run.subflow(check_schedule)
        super().cycle(run)

    def check_prices(self, run: CycleRun) -> None:
        check_schedules(run)


STEPS = SemSteps()

"""Prices become final."""

from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import FINALISE_PRICES
from gridsettle.tasks.nems_tasks import make_prices_final


def finalise_days(run: CycleRun) -> None:
    for day in run.each_day(FINALISE_PRICES):
        with day as step:
            make_prices_final(step)


@cycle_flow("finalise-prices", "final prices")
def finalise_prices(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Make final the prices of every day that has been checked, unless something holds them.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        finalise_days(run)
        run.write_notices()
    return run.outcomes

"""Offers become prices and schedules."""

from collections.abc import Sequence
from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CLEAR
from gridsettle.markets.nems.days_waiting import to_clear
from gridsettle.schedule.timetable import Day
from gridsettle.tasks.nems_tasks import publish_prices, solve, validate_offers


def clear_days(run: CycleRun, days: Sequence[Day]) -> None:
    for day in run.each_day(CLEAR, days):
        with day as step:
            source, case = validate_offers(step)
            cleared = solve(step, case)
            publish_prices(step, source, case, cleared)


@cycle_flow("clear-market", "clearing")
def clear_market(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Clear, oldest first, every day that has offers and no imported or checked prices.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        clear_days(run, to_clear(run.workspace, run.as_of))
    return run.outcomes

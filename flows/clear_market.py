"""Offers become prices and schedules."""

from pathlib import Path

from prefect import flow

from gridsettle.flows.cycle_run import cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CLEAR
from gridsettle.markets.nems.clearing_ahead import ClearingAhead
from gridsettle.markets.nems.days_waiting import to_clear
from gridsettle.tasks.nems_tasks import publish_prices, solve, validate_offers


@flow(name="clear-market", flow_run_name="clearing", persist_result=False)
def clear_market(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Clear, oldest first, every day that has offers and no imported or checked prices.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        due = to_clear(run.workspace, run.as_of)
        solver = ClearingAhead(run.workspace, [day.trading_date for day in due])
        for day in run.each_day(CLEAR, due):
            with day as step:
                source, case = validate_offers(step)
                cleared = solve(step, case, solver)
                publish_prices(step, source, case, cleared)
    return run.outcomes

"""Wrong prices are caught."""

from pathlib import Path

from prefect import flow

from gridsettle.flows.cycle_run import CycleRun, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_PRICES, PROVISIONALISE
from gridsettle.markets.nems.days_waiting import to_check, to_declare
from gridsettle.markets.nems.price_steps import price_inputs
from gridsettle.settlement import working_ahead
from gridsettle.tasks.nems_tasks import (
    declare_provisional,
    flag_prices,
    record_price_check,
    validate_prices,
)


def check_days(run: CycleRun) -> None:
    due = to_check(run.workspace, run.as_of)
    for day in run.each_day(CHECK_PRICES, due, working_ahead.rules_of(price_inputs)):
        with day as step:
            prices = validate_prices(step)
            flags = flag_prices(step, prices)
            record_price_check(step, prices, flags)
    for day in run.each_day(PROVISIONALISE, to_declare(run.workspace, run.as_of)):
        with day as step:
            declare_provisional(step)


@flow(name="check-prices", flow_run_name="price check", persist_result=False)
def check_prices(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check the prices of every day that is due, and declare flagged periods provisional.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        check_days(run)
        run.write_notices()
    return run.outcomes

"""Wrong prices are caught."""

from collections.abc import Sequence
from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.flows.spans import batches, each_of
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_PRICES, PROVISIONALISE
from gridsettle.markets.nems.days_waiting import to_check, to_declare
from gridsettle.markets.nems.price_steps import price_inputs
from gridsettle.schedule.timetable import Day
from gridsettle.tasks.nems_tasks import (
    declare_provisional,
    flag_prices,
    record_price_check,
    validate_prices,
)
from gridsettle.tasks.settlement_tasks import check_price_suite, hold_day


def check_days(run: CycleRun, days: Sequence[Day] | None = None) -> None:
    due = to_check(run.workspace, run.as_of) if days is None else days
    for spans in batches(run, CHECK_PRICES, price_inputs, due):
        prices = (validate_prices.submit(span, run.last_tasks(span)) for span in spans)
        flags = (flag_prices.submit(span) for span in prices)
        submitted = [check_price_suite.submit(span) for span in flags]
        for day, span in each_of(run, CHECK_PRICES, submitted):
            with day as step:
                flagged = span.of(step)
                if flagged.problems:
                    hold_day(step, flagged)
                record_price_check(step, flagged)
    for day in run.each_day(PROVISIONALISE, to_declare(run.workspace, run.as_of)):
        with day as step:
            declare_provisional(step)


@cycle_flow("check-prices", "price check")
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

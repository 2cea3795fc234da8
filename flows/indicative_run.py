"""Days that have had no run yet are worked out on estimates, for the credit check and accruals."""

from pathlib import Path

from gridsettle.finance.indicative import days_due
from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.flows.spans import each_of
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import INDICATIVE
from gridsettle.settlement.day_results import MOST_DAYS
from gridsettle.tasks.indicative_tasks import (
    apply_indicative_rules,
    estimate_every_gap,
    record_indicative_run,
)


def indicate_days(run: CycleRun) -> None:
    days = [
        day.trading_date for day in run.days_for(INDICATIVE, days_due(run.workspace, run.as_of))
    ]
    for start in range(0, len(days), MOST_DAYS):
        span = dict.fromkeys(days[start : start + MOST_DAYS], run.workspace)
        estimated = estimate_every_gap.submit(span, run.last_tasks(span))
        for opened, computed in each_of(
            run, INDICATIVE, [apply_indicative_rules.submit(estimated)]
        ):
            with opened as step:
                record_indicative_run(step, *computed.of(step))


@cycle_flow("indicative-run", "indicative run")
def indicative_run(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Work out each checked day that has had no run, with every missing quantity estimated.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        indicate_days(run)
    return run.outcomes

"""What has come too late for a day's last run is shown, with the money at stake."""

from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.flows.missing_metering import review_metering
from gridsettle.flows.payments import review_receipts
from gridsettle.incidents.late_prices import prices_to_review
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import REVIEW, REVIEW_PRICES
from gridsettle.settlement.review import to_review
from gridsettle.tasks.mistake_tasks import review_day, review_late_prices


def review_days(run: CycleRun) -> None:
    for day in run.each_day(REVIEW, to_review(run.workspace, run.as_of)):
        with day as step:
            review_day(step)
    for day in run.each_day(REVIEW_PRICES, prices_to_review(run.workspace, run.as_of)):
        with day as step:
            review_late_prices(step)
    review_metering(run, held=False)
    review_receipts(run)


@cycle_flow("review-late-changes", "review of late changes")
def review_late_changes(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Work out the money in each late change, and in prices that wait to be restored.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        review_days(run)
    return run.outcomes

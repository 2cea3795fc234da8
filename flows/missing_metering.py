"""The steps that other flows take for a day that lacks metering."""

from gridsettle.flows.cycle_run import CycleRun
from gridsettle.ledger.steps import ESTIMATE, REVIEW_METERING
from gridsettle.settlement.estimate_steps import to_estimate, to_review
from gridsettle.tasks.estimate_tasks import (
    estimate_gaps,
    publish_estimates,
    review_missing_metering,
)


def estimate_due_days(run: CycleRun, name: str) -> None:
    """Estimate the gaps of each day that is due a run, where the settings allow that."""
    for day in run.each_day(ESTIMATE, to_estimate(run.workspace, name, run.as_of)):
        with day as step:
            found = estimate_gaps(step, by_a_run=True)
            publish_estimates(step, found)
        if step.outcome.result == "unchanged":
            run.outcomes.pop()


def review_metering(run: CycleRun, *, held: bool = True) -> None:
    """Sum up each day that has estimates, or is `held` for metering."""
    for day in run.each_day(REVIEW_METERING, to_review(run.workspace, run.as_of, held=held)):
        with day as step:
            review_missing_metering(step)
        run.report_only_if_stopped()

"""The tasks that estimate missing metering, and sum up what a day lacks."""

from gridsettle.formatting import count
from gridsettle.ledger.details import MeteringReview
from gridsettle.ledger.outcome import Outcome, StepEnded
from gridsettle.schedule.missing_metering import in_words
from gridsettle.settlement import estimate_steps
from gridsettle.settlement.estimating import DayEstimates, estimate_day
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("estimate gaps")
def estimate_gaps(step: Step, *, by_a_run: bool = False) -> DayEstimates:
    """Find the day's missing metering, and run the SQL rules that estimate it."""
    if by_a_run and (earlier := estimate_steps.standing_verdict(step.workspace, step.day)):
        raise StepEnded(logs.as_before(earlier))
    with logs.saying_rules():
        found = estimate_day(step.workspace, step.day)
    logs.sources(step.workspace, found.around.read)
    if found.is_whole and by_a_run:
        nothing = "No metering is missing."
        raise StepEnded(Outcome(step.name, "unchanged", step.day, summary=nothing))
    methods = found.rows.group_by("method").len().sort("method").rows()
    made = logs.listed(f"{number:,} by {method}" for method, number in methods)
    logs.say(f"It lacks {count(found.gaps.height, 'value')}. Estimated: {made or 'none'}.")
    return found


@step_task("publish estimates")
def publish_estimates(step: Step, found: DayEstimates) -> None:
    """Let the estimates stand, if they fill every gap and are within the share that is allowed."""
    with logs.saying_rules():
        step.commit(estimate_steps.at_deadline(found))


@step_task("record estimates")
def record_estimates(step: Step, found: DayEstimates) -> None:
    """Journal what was worked out. Nothing is published until the incident is approved."""
    with logs.saying_rules():
        step.commit(estimate_steps.proposed(found))


@step_task("review missing metering")
def review_missing_metering(step: Step) -> None:
    """Work out what the day lacks, and the money that rests on estimates of it, for status to show."""
    with logs.saying_rules():
        step.commit(draft := estimate_steps.review(step.workspace, step.day))
    found, currency = MeteringReview.of(draft), step.workspace.market.currency
    for start, estimates in (("Estimates stand for", found.standing), ("It lacks", found.offered)):
        if estimates:
            logs.say(f"{start} {in_words(estimates, currency)}.")

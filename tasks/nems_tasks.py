"""The tasks of Singapore's own steps: clearing, the price check, and metering adjustments."""

import logging
from collections.abc import Mapping

import polars as pl

from gridsettle.clearing.engine import Case, clear_day
from gridsettle.formatting import count, first_few, money, period_names
from gridsettle.ledger.outcome import StepEnded
from gridsettle.ledger.proposals import Provenance
from gridsettle.markets.nems import clearing_step, metering_adjustments, price_steps
from gridsettle.settlement.day_results import (
    DayResult,
    Days,
    compute_day,
    compute_span,
)
from gridsettle.tasks import logs
from gridsettle.tasks.span import span_task
from gridsettle.tasks.step import Step, step_task


@step_task("validate offers")
def validate_offers(step: Step) -> tuple[Provenance, Case]:
    """Hold the day's network, loads and offers to their schemas, and check that none is lacking."""
    source = clearing_step.source_for(step.workspace, step.day)
    case = clearing_step.validate_case(step.workspace, source)
    logs.sources(step.workspace, source.inputs)
    return source, case


@step_task("solve")
def solve(step: Step, case: Case) -> dict[str, pl.DataFrame]:
    """Find each period's cheapest schedule, and its prices."""
    cleared = clear_day(case)
    usep = cleared["market_prices"]["usep"].drop_nulls().sort()
    span = f" USEP is {money(usep[0])} to {money(usep[-1])}." if len(usep) else ""
    logs.say(f"Solved {count(cleared['solves'].height, 'period')}.{span}")
    return cleared


@step_task("publish prices")
def publish_prices(
    step: Step, source: Provenance, case: Case, cleared: Mapping[str, pl.DataFrame]
) -> None:
    """Store the prices and schedules, and commit the clearing's journal entry."""
    step.commit(clearing_step.cleared_entry(step.workspace, source, case, cleared))


@span_task("validate prices")
def validate_prices(span: Days) -> Days:
    """Hold the days' prices to their schemas, and check that none is missing."""
    return logs.validated(span, compute_span(span, ["prices"]))


@span_task("flag prices")
def flag_prices(span: Days) -> Days:
    """Run the SQL rules that find the prices that look wrong."""
    return logs.computed(span, compute_span(span, ["flags"], results=True, summaries=True))


@step_task("record price check")
def record_price_check(step: Step, checked: DayResult) -> None:
    """Commit the check's journal entry. From now on, only an incident can change the prices."""
    flags = price_steps.flags_of(checked).group_by("facility", "reason", maintain_order=True)
    lines = [
        f"Flagged {facility} in {period_names(periods)}, at up to {money(price)}. {reason}"
        for facility, reason, periods, price in flags.agg("period", pl.max("price")).rows()
    ]
    for line in first_few(lines, 10) or ["No price is flagged."]:
        logs.say(line, logging.WARNING if lines else logging.INFO)
    step.commit(price_steps.checked_prices(checked))


@step_task("declare provisional")
def declare_provisional(step: Step) -> None:
    """Declare provisional the periods that the price check flagged."""
    step.commit(price_steps.declare_flagged(step.workspace, step.day))


@step_task("hold prices")
def hold_prices(step: Step, periods: list[int] | None, reason: str) -> None:
    """Declare periods provisional on the operator's own judgement."""
    step.commit(price_steps.provisionalise(step.workspace, step.day, periods, reason))


@step_task("make prices final")
def make_prices_final(step: Step) -> None:
    """Make checked prices final, unless a period is provisional or an incident is undecided."""
    step.commit(price_steps.finalise_prices(step.workspace, step.day))


@step_task("validate corrections")
def validate_corrections(step: Step) -> DayResult:
    """Check the corrected metering as the final run checked the first."""
    inputs = metering_adjustments.corrected_inputs(step.workspace, step.day)
    if (earlier := inputs.standing_verdict()) and earlier.outcome == "held":
        raise StepEnded(logs.as_before(earlier))
    return logs.computed_day(
        inputs, metering_adjustments.validate_corrections(inputs)
    ).unless_held()


@step_task("work out adjustment")
def work_out_adjustment(step: Step, day: DayResult) -> DayResult:
    """Settle what has changed since the day was last settled, at its final statement's rates."""
    adjustment = logs.computed_day(day, compute_day(day, results=True))
    return metering_adjustments.within_cut_off(adjustment, step.as_of)


@step_task("check corrected day")
def check_corrected_day(step: Step, adjustment: DayResult) -> DayResult:
    """Put the corrected day through the checks and suites that its final run faced."""
    return logs.computed_day(adjustment, metering_adjustments.checked_correction(adjustment))


@step_task("publish adjustment")
def publish_adjustment(step: Step, checked: DayResult) -> None:
    """Commit the adjustment, for the next preliminary run to post; or ask a second user."""
    # Waiting only because it is large is ordinary, and does not fail the run.
    step.late = bool(checked.problems)
    step.commit(metering_adjustments.publication(checked))

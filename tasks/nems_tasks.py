"""The tasks of Singapore's own steps: clearing, the price check, and metering adjustments."""

import logging
from collections.abc import Mapping

import polars as pl

from gridsettle.clearing.engine import Case
from gridsettle.formatting import count, first_few, money, period_names
from gridsettle.markets.nems import clearing_step, metering_adjustments, price_steps
from gridsettle.markets.nems.clearing_ahead import ClearingAhead
from gridsettle.markets.nems.clearing_step import Provenance
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("validate offers")
def validate_offers(step: Step) -> tuple[Provenance, Case]:
    """Hold the day's network, loads and offers to their schemas, and check that none is lacking."""
    source = clearing_step.source_for(step.workspace, step.day)
    case = clearing_step.validate_case(step.workspace, source)
    logs.sources(step.workspace, source.inputs)
    return source, case


@step_task("solve")
def solve(step: Step, case: Case, solver: ClearingAhead) -> dict[str, pl.DataFrame]:
    """Find each period's cheapest schedule, and its prices."""
    cleared = solver.clear(case)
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


@step_task("validate prices")
def validate_prices(step: Step) -> StepInputs:
    """Hold the day's prices to their schemas, and check that none is missing."""
    inputs = step.using(price_steps.price_inputs(step.workspace, step.day, (), step.ahead()))
    with logs.checking(inputs):
        price_steps.validate_prices(inputs)
    logs.sources(step.workspace, inputs.versions)
    return inputs


@step_task("flag prices")
def flag_prices(step: Step, inputs: StepInputs) -> pl.DataFrame:
    """Find the prices that look wrong, and hold the day for any that is impossible."""
    logs.rules(inputs)
    with logs.checking(inputs):
        flags = price_steps.flag_prices(inputs)
    found = flags.group_by("facility", "reason", maintain_order=True).agg("period", pl.max("price"))
    lines = [
        f"Flagged {facility} in {period_names(periods)}, at up to {money(price)}. {reason}"
        for facility, reason, periods, price in found.rows()
    ]
    for line in first_few(lines, 10) or ["No price is flagged."]:
        logs.say(line, logging.WARNING if lines else logging.INFO)
    return flags


@step_task("record price check")
def record_price_check(step: Step, inputs: StepInputs, flags: pl.DataFrame) -> None:
    """Commit the check's journal entry. From now on, only an incident can change the prices."""
    step.commit(price_steps.checked_prices(inputs, flags))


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
def validate_corrections(step: Step) -> StepInputs:
    """Check the corrected metering as the final run checked the first."""
    inputs = step.using(metering_adjustments.corrected_inputs(step.workspace, step.day))
    with logs.checking(inputs):
        metering_adjustments.validate_corrections(inputs)
    logs.sources(step.workspace, inputs.versions)
    return inputs


@step_task("work out adjustment")
def work_out_adjustment(step: Step, inputs: StepInputs) -> dict[str, pl.DataFrame]:
    """Settle what has changed since the day was last settled, at its final statement's rates."""
    logs.rules(inputs)
    return metering_adjustments.work_out(inputs, step.as_of)


@step_task("check corrected day")
def check_corrected_day(step: Step, inputs: StepInputs) -> list[str]:
    """Put the corrected day through the checks and suites that its final run faced."""
    with logs.checking(inputs):
        return metering_adjustments.failed_checks(inputs)


@step_task("publish adjustment")
def publish_adjustment(
    step: Step, inputs: StepInputs, adjustment: dict[str, pl.DataFrame], failed: list[str]
) -> None:
    """Commit the adjustment, for the next preliminary run to post; or ask a second user."""
    # Waiting only because it is large is ordinary, and does not fail the run.
    step.late = bool(failed)
    step.commit(metering_adjustments.publication(inputs, adjustment, failed))

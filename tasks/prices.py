"""Tasks that take one trading day's prices from offers to final."""

from datetime import date, datetime

from gridsettle.cycle import clearing_step, price_steps
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_PRICES, CLEAR, FINALISE_PRICES, PROVISIONALISE
from gridsettle.tasks.attempt import attempt, step_task
from gridsettle.workspace import Workspace


@step_task("clear-day", "clear {day}")
def clear_day(workspace: Workspace, as_of: datetime, day: date) -> Outcome:
    """Solve every period, and publish the prices and schedules."""
    return attempt(workspace, as_of, CLEAR, day, lambda: clearing_step.clear_day(workspace, day))


@step_task("check-day-prices", "check prices {day}")
def check_day_prices(workspace: Workspace, as_of: datetime, day: date) -> Outcome:
    """Check that the prices are complete and possible, and flag those that look wrong."""
    return attempt(
        workspace, as_of, CHECK_PRICES, day, lambda: price_steps.check_prices(workspace, day)
    )


@step_task("declare-flagged", "provisionalise {day}")
def declare_flagged(workspace: Workspace, as_of: datetime, day: date) -> Outcome:
    """Declare the flagged periods provisional."""
    return attempt(
        workspace, as_of, PROVISIONALISE, day, lambda: price_steps.declare_flagged(workspace, day)
    )


@step_task("hold-prices", "provisionalise {day}")
def hold_prices(
    workspace: Workspace, as_of: datetime, day: date, periods: list[int] | None, reason: str
) -> Outcome:
    """Declare periods provisional on the operator's own judgement. A refusal leaves the day as it is."""
    return attempt(
        workspace,
        as_of,
        PROVISIONALISE,
        None,
        lambda: price_steps.provisionalise(workspace, day, periods, reason),
    )


@step_task("finalise-day-prices", "finalise prices {day}")
def finalise_day_prices(workspace: Workspace, as_of: datetime, day: date) -> Outcome:
    """Make the day's prices final, unless any is provisional."""
    return attempt(
        workspace, as_of, FINALISE_PRICES, day, lambda: price_steps.finalise_prices(workspace, day)
    )

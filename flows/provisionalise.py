"""The operator holds prices."""

from datetime import date
from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run, named_user
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import PROVISIONALISE
from gridsettle.schedule.calendar import parse_periods
from gridsettle.tasks.nems_tasks import hold_prices


@cycle_flow("provisionalise", "provisionalise")
def provisionalise(
    workspace: Path,
    day: date,
    reason: str,
    periods: str | None = None,
    as_of: str | None = None,
    requested_by: str = "",
) -> list[Outcome]:
    """Hold prices that are not yet final, on the operator's own judgement.

    Args:
        workspace: The workspace's folder.
        day: The trading day.
        reason: Why, for the record and the notice.
        periods: Such as 23-48 or 3,5-7. By default, the whole day.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        requested_by: Your user name, for the record. It must be filled in on this page.
    """
    chosen = parse_periods(periods)
    with cycle_run(
        workspace, as_of, named_user(requested_by, "requested_by", optional=True)
    ) as run:
        with run.step(PROVISIONALISE, days=[day]) as step:
            hold_prices(step, chosen, reason)
        run.write_notices()
    return run.outcomes

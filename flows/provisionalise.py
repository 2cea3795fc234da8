"""The operator holds prices."""

from datetime import date
from pathlib import Path

from prefect import flow

from gridsettle.calendar import parse_periods
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import PROVISIONALISE
from gridsettle.flows.ordering import taking_turn
from gridsettle.tasks.incidents import hold_prices


@flow(name="provisionalise", persist_result=False)
def provisionalise(
    workspace: Path, day: date, reason: str, periods: str | None = None, as_of: str | None = None
) -> list[Outcome]:
    """Hold prices that are not yet final, on the operator's own judgement.

    Args:
        workspace: The workspace's folder.
        day: The trading day.
        reason: Why, for the record and the notice.
        periods: Such as 23-48 or 3,5-7. By default, the whole day.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        outcomes = turn.once(PROVISIONALISE, hold_prices, day, parse_periods(periods), reason)
        return turn.conclude(outcomes + turn.write_notices())

"""Wrong prices are caught."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_PRICES, PROVISIONALISE
from gridsettle.flows.ordering import conclude, taking_turn
from gridsettle.tasks.prices import check_day_prices, declare_flagged


@flow(name="check-prices", persist_result=False)
def check_prices(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check the prices of every day that is due, and declare flagged periods provisional.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        outcomes = turn.each_day(CHECK_PRICES, "Checking prices", check_day_prices)
        outcomes += turn.each_day(PROVISIONALISE, "Declaring provisional prices", declare_flagged)
        return conclude(outcomes + turn.write_notices())

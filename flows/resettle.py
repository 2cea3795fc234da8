"""SEM days are settled again, four and thirteen months on."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run
from gridsettle.flows.settle import settle_days
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import M4, M13


@cycle_flow("resettle", "M+4 and M+13 runs")
def resettle(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Settle, on the latest data, every day that is due M+4 or M+13, and pay the difference.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        settle_days(run, M4)
        settle_days(run, M13)
    return run.outcomes

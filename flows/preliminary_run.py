"""The first settlement of a day."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run
from gridsettle.flows.settle import settle_days
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import PRELIMINARY


@cycle_flow("preliminary-run", "preliminary run")
def preliminary_run(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Settle every day that is due its preliminary statement.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        settle_days(run, PRELIMINARY)
    return run.outcomes

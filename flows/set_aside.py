"""An item is taken off the list of needs."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run, named_user
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import SET_ASIDE
from gridsettle.tasks.need_tasks import set_items_aside


@cycle_flow("set-aside", "set aside")
def set_aside(
    workspace: Path, keys: list[str], reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Take items off the list of needs, on the record. One comes back if its facts change.

    Args:
        workspace: The workspace's folder.
        keys: The items' keys, such as late-change:2021-07-05.
        reason: Why, for the record.
        requested_by: Your user name, for the record.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    user = named_user(requested_by, "requested_by")
    with cycle_run(workspace, as_of, user) as run, run.step(SET_ASIDE) as step:
        set_items_aside(step, keys, reason)
    return run.outcomes

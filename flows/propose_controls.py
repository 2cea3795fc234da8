"""A change to the settings, suites or rule files is put to a second user."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run, named_user
from gridsettle.flows.propose import propose
from gridsettle.incidents.control_change import control_change
from gridsettle.ledger.outcome import Outcome


@cycle_flow("propose-controls", "propose controls")
def propose_controls(
    workspace: Path, reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Open an incident that puts the folder's settings, suites and rule files in force.

    Args:
        workspace: The workspace's folder. It must have users.
        reason: Why, for the record.
        requested_by: Your user name. That user cannot approve the incident.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        propose(run, [], lambda: control_change(run.workspace, reason))
    return run.outcomes

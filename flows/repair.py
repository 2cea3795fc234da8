"""Lost and damaged files of the record are put back."""

from pathlib import Path

from gridsettle.flows.cycle_run import cycle_flow, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import REPAIR
from gridsettle.tasks.mistake_tasks import mend_record


@cycle_flow("repair", "repair")
def repair(workspace: Path, backup: Path | None = None, as_of: str | None = None) -> list[Outcome]:
    """Make each lost or damaged table again. Only what has its recorded hash is accepted.

    Args:
        workspace: The workspace's folder.
        backup: The folder of a backup to take files from first, on the machine that runs the flow.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, settles=False) as run, run.step(REPAIR) as step:
        mend_record(step, backup)
    return run.outcomes

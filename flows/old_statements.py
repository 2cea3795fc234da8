"""The daily run's last step, in a workspace that keeps its statements' copies only for a time."""

from gridsettle import progress
from gridsettle.flows.cycle_run import CycleRun
from gridsettle.ledger.steps import REMOVE_COPIES
from gridsettle.settlement.statement_copies import old_copies
from gridsettle.tasks.settlement_tasks import remove_old_statements

# One journal entry tells of at most this many folders, so a crash undoes no more.
FOLDERS_AT_ONCE = 50


def clear_old_statements(run: CycleRun) -> None:
    """Remove the copies that have been kept long enough, oldest first."""
    old = old_copies(run.workspace, run.as_of)
    for first in range(0, len(old), FOLDERS_AT_ONCE):
        progress.announce("Removing old copies of statements", first, len(old))
        batch = old[first : first + FOLDERS_AT_ONCE]
        days = {written.trading_date for written in batch if written.trading_date}
        with run.step(REMOVE_COPIES, days=days) as step:
            remove_old_statements(step, batch)
        # A later entry would pass over the folders of this one.
        if step.outcome.stopped:
            break

"""A debt is written off, and a month is closed."""

from pathlib import Path

from gridsettle.finance.month_end import is_closed, month_end
from gridsettle.finance.write_off import write_off_incident
from gridsettle.flows.cycle_run import cycle_flow, cycle_run, named_user
from gridsettle.flows.indicative_run import indicate_days
from gridsettle.flows.payments import invoice_runs, write_papers
from gridsettle.flows.propose import propose
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CLOSE
from gridsettle.tasks.finance_tasks import close_books


@cycle_flow("write-off", "write off")
def write_off(
    workspace: Path, invoices: list[str], reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Propose to write off overdue debts. Their creditors then bear them for good.

    Args:
        workspace: The workspace's folder.
        invoices: The debts' numbers.
        reason: Why, for the record.
        requested_by: Your user name. That user cannot approve the incident.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        propose(run, [], lambda: write_off_incident(run.workspace, run.as_of, invoices, reason))
    return run.outcomes


@cycle_flow("close", "close")
def close(
    workspace: Path, month: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Fix a month's books, and write its trial balance, journal, aged debt, tax and accruals.

    Args:
        workspace: The workspace's folder.
        month: Such as 2021-07. It must have ended. Earlier open months are closed first.
        requested_by: Your user name, for the record.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        run.labels.subject = f"{month_end(month):%Y-%m}"
        invoice_runs(run)
        indicate_days(run)
        while True:
            with run.step(CLOSE) as step:
                close_books(step, month)
            if step.outcome.result != "done" or is_closed(run.workspace, month):
                break
        write_papers(run)
    return run.outcomes

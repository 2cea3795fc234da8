"""From invoice to cash: invoices are issued, receipts are paid out, and credit is checked."""

from functools import partial
from pathlib import Path

from gridsettle.finance import (
    bank_details,
    credit,
    indicative,
    invoicing,
    papers,
    payment_run,
    suspense,
)
from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.flows.indicative_run import indicative_run
from gridsettle.flows.propose import propose
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CREDIT_CHECK, INVOICING, PAPERS, PAYMENT_RUN, REVIEW_RECEIPTS
from gridsettle.tasks import finance_tasks as tasks


def write_papers(run: CycleRun) -> None:
    if entries := papers.entries_lacking_papers(run.workspace):
        with run.step(PAPERS) as step:
            tasks.write_papers(step, entries)


def invoice_runs(run: CycleRun) -> None:
    if invoicing.runs_to_invoice(run.workspace):
        with run.step(INVOICING) as step:
            tasks.register_invoices(step)
    write_papers(run)


def review_receipts(run: CycleRun) -> None:
    """Keep the list of unmatched receipts true."""
    if suspense.review_is_due(run.workspace):
        with run.step(REVIEW_RECEIPTS) as step:
            tasks.review_receipts(step)
        run.report_only_if_stopped()


def ask_for_bank_details(run: CycleRun) -> None:
    """Put each file that changes bank details to a second user."""
    for file in bank_details.files_to_ask_for(run.workspace):
        propose(
            run, [], partial(bank_details.bank_details_incident, run.workspace, run.as_of, file)
        )


@cycle_flow("issue-invoices", "invoicing")
def issue_invoices(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Put the invoices of each paying run in the register and the books.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        invoice_runs(run)
    return run.outcomes


@cycle_flow("payment-run", "payment run")
def run_payments(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Allocate receipts, charge interest, and pay out what has been collected.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        if payment_run.is_due(run.workspace, run.as_of):
            with run.step(PAYMENT_RUN) as step:
                allocated = tasks.allocate_receipts(step)
                charged = tasks.charge_interest(step, allocated)
                paid = tasks.pay_out(step, charged)
                tasks.publish_payment_run(step, paid)
        write_papers(run)
        run.write_notices()
    return run.outcomes


@cycle_flow("check-credit", "credit check")
def check_credit(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Set each participant's exposure against its cover.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        if credit.is_due(run.workspace):
            with run.step(CREDIT_CHECK) as step:
                tasks.check_exposures(step)
        write_papers(run)
    return run.outcomes


def payments_cycle(run: CycleRun) -> None:
    """The flows that follow settlement, in order. Without `[payments]` none is due."""
    ask_for_bank_details(run)
    review_receipts(run)
    if invoicing.runs_to_invoice(run.workspace):
        run.subflow(issue_invoices)
    if indicative.days_due(run.workspace, run.as_of):
        run.subflow(indicative_run)
    if payment_run.is_due(run.workspace, run.as_of):
        run.subflow(run_payments)
    if credit.is_due(run.workspace):
        run.subflow(check_credit)
    write_papers(run)

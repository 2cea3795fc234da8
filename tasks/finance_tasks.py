"""The tasks of invoicing, the payment run, the credit check and the month's close."""

from decimal import Decimal

from gridsettle.finance import credit, invoicing, month_end, papers, payment_run, suspense
from gridsettle.finance.books import Books
from gridsettle.formatting import count, money
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import INTEREST, PAYOUTS, RECEIPTS, PaymentRun
from gridsettle.ledger.outcome import Outcome, StepEnded
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


def _added(books: Books, name: str, noun: str) -> str:
    rows = books.added(name)
    return f"{count(rows.height, noun)}, of {money(Decimal(rows['amount'].sum()))} in all."


@step_task("issue invoices")
def register_invoices(step: Step) -> None:
    """Put the invoices of each paying run that has none yet in the register, and book them."""
    planned = invoicing.plan(step.workspace, step.as_of)
    step.days = sorted({run.trading_date for run in planned.runs})
    step.commit(invoicing.invoicing_entry(step.workspace, planned))


@step_task("allocate receipts")
def allocate_receipts(step: Step) -> Books:
    """Take each new receipt to its participant's debts, and take back any that was corrected."""
    if isinstance(planned := payment_run.plan(step.workspace, step.as_of), Outcome):
        raise StepEnded(planned)
    payment_run.allocate(books := Books(step.workspace, planned))
    logs.say(_added(books, RECEIPTS, "receipt"))
    return books


@step_task("charge interest")
def charge_interest(step: Step, allocated: Books) -> Books:
    """Invoice the interest on whatever was paid late."""
    payment_run.charge_interest(books := allocated.copy())
    logs.say(_added(books, INTEREST, "charge"))
    return books


@step_task("pay out")
def pay_out(step: Step, charged: Books) -> Books:
    """Share what has been collected for each due date among its creditors, less what is set off."""
    payment_run.pay_out(books := charged.copy())
    logs.say(_added(books, PAYOUTS, "payout"))
    return books


@step_task("publish payment run")
def publish_payment_run(step: Step, books: Books) -> None:
    """Commit the run's one journal entry; or, with users, ask an approver."""
    step.commit(payment_run.publication(books, PaymentRun.model_validate(books.booking)))


@step_task("review receipts")
def review_receipts(step: Step) -> None:
    """Journal the receipts that match no one, for the list of needs."""
    step.commit(suspense.review_entry(step.workspace))


@step_task("check credit")
def check_exposures(step: Step) -> None:
    """Set each participant's exposure against its cover, and make any margin call."""
    step.commit(credit.credit_entry(step.workspace, credit.plan(step.workspace, step.as_of)))


@step_task("close books")
def close_books(step: Step, month: str) -> None:
    """Accrue what the first open month up to `month` leaves uninvoiced, and fix that month."""
    first = month_end.first_to_close(step.workspace, step.as_of, month)
    planned = month_end.plan(step.workspace, step.as_of, first)
    step.commit(
        planned
        if isinstance(planned, Outcome)
        else month_end.closing_entry(step.workspace, planned)
    )


@step_task("write papers")
def write_papers(step: Step, entries: list[Entry]) -> None:
    """Write the invoices, payment list, notices or month-end files of some entries."""
    step.commit(papers.write_papers(step.workspace, entries))
    logs.say(f"Wrote {logs.listed(step.outcome.pages, 10) or 'nothing'}.")

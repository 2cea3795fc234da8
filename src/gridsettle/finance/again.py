"""Working a step of the books out again, from its entry and the record before it."""

from gridsettle.finance import credit, invoicing, month_end, payment_run, write_off
from gridsettle.finance.books import Books
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import CreditCheck, Invoicing, MonthClose, PaymentRun, WriteOff
from gridsettle.ledger.store import content_digest
from gridsettle.workspace.full import Workspace


def worked_again(workspace: Workspace, entry: Entry) -> Books:
    books = Books.before(workspace, entry)
    match entry.details:
        case Invoicing(runs=runs):
            invoicing.issue(books, runs)
        case PaymentRun():
            payment_run.work_out(books)
        case WriteOff() as planned:
            write_off.work_out(books, planned)
        case CreditCheck() as check:
            credit.work_out(books, check)
        case MonthClose() as closed:
            month_end.work_out(books, closed)
    return books


def faults_in(workspace: Workspace, entry: Entry) -> list[str]:
    """The ledgers to which the entry added other rows than it now comes to."""
    then = {layer.name: layer.digest for layer in (*entry.outputs, *entry.proposed)}
    now = {
        name: content_digest(rows)
        for name, rows in worked_again(workspace, entry).additions.items()
    }
    return [
        f"{name} comes out differently."
        for name in sorted({*then, *now})
        if then.get(name) != now.get(name)
    ]

"""The staff's Payments page: what is due, what came, who has not paid, and the closed months."""

from collections import defaultdict
from datetime import date
from typing import Any

import polars as pl
from fastapi import APIRouter, Response

from gridsettle.console.falling_due import by_due_date, last_movement, open_invoices
from gridsettle.console.finance_papers import PaperLink, written_papers
from gridsettle.console.invoice_pages import LATEST, register
from gridsettle.console.receipts import all_receipts
from gridsettle.console.visit import Visit
from gridsettle.finance.books import Books
from gridsettle.ledger.bookings import last_payment_run, listed_defaults, payment_requests
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import Booking
from gridsettle.ledger.steps import CLOSE, PAYMENT_RUN
from gridsettle.workspace.full import Workspace

router = APIRouter()


def _defaults(workspace: Workspace, books: Books) -> dict[str, Any]:
    """Each due date with a default: its unpaid `debts`, and its credits that are `short`.

    A run that is `waiting` for approval counts, as it does on the list of needs.
    """
    journal = workspace.journal
    last = last_payment_run(journal, or_waiting=True)
    waiting = last if last != last_payment_run(journal) else None
    invoices = (Books.after(workspace, waiting) if waiting else books).run("issued_invoices")
    named = pl.col("invoice").is_in([debt.invoice for debt in listed_defaults(journal)])
    debts = invoices.filter(named, pl.col("outstanding") < 0).sort("due_on", "invoice")
    short = invoices.filter(pl.col("outstanding") > 0, kind="trading")
    found = [
        {"due_on": day, "debts": rows.to_dicts(), "short": short.filter(due_on=day).to_dicts()}
        for (day,), rows in debts.group_by("due_on", maintain_order=True)
    ]
    return {"defaults": found, "waiting": waiting.incident if waiting else None}


def _standing(workspace: Workspace, today: date) -> dict[str, Any]:
    books = Books(workspace, Booking(day=today))
    return {"aged": books.run("aged_debt"), **_defaults(workspace, books)}


def _payment_runs(workspace: Workspace) -> list[tuple[Entry, str, int]]:
    """Each run's entry, its state, and the entry that its papers belong to. The newest is first."""
    journal = workspace.journal
    runs = [(entry, "done", entry.seq) for entry in journal.remembered([PAYMENT_RUN])]
    runs += [
        (each.opened, str(each.state), (each.decision or each.opened).seq)
        for each in payment_requests(journal)
        if each.state in ("open", "approved", "rejected")
    ]
    return sorted(runs, key=lambda run: -run[0].seq)


@router.get("/payments")
def payments(visit: Visit, everything: bool = False) -> Response:
    workspace = visit.workspace
    if not workspace.settings.payments:
        return visit.page("payments_off.html", heading="Payments")
    today, papers = workspace.calendar.clock().date(), defaultdict[int, list[PaperLink]](list)
    for paper in written_papers(workspace):
        papers[paper.entry].append(paper)
    receipts, runs, invoices = visit.kept(all_receipts), _payment_runs(workspace), register(visit)
    # A date is shown whole for as long as any of its invoices is open.
    dates = visit.kept(open_invoices, today, at=last_movement(workspace))["due_on"]
    shown = pl.col("due_on").is_in(dates.to_list()) | (pl.col("due_on") >= today)
    most = None if everything else LATEST
    return visit.page(
        "payments.html",
        **visit.kept(_standing, today),
        today=today,
        is_operator=workspace.settings.role == "operator",
        due=by_due_date(invoices if everything else invoices.filter(shown)),
        receipts=receipts[:most].to_dicts(),
        unmatched=receipts.filter(~pl.col("matched"), pl.col("amount") != 0).to_dicts(),
        runs=runs[:most],
        everything=everything,
        most=LATEST,
        papers=papers,
        months=list(workspace.journal.remembered([CLOSE]))[::-1],
        invoices=invoices.head(LATEST).to_dicts(),
        issued=invoices.height,
    )

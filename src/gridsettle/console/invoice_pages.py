"""The invoice register, and one invoice. A participant sees only its own."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any
from urllib.parse import urlencode

import polars as pl
from fastapi import APIRouter, HTTPException, Query, Response

from gridsettle.console.falling_due import has_invoices, last_movement
from gridsettle.console.finance_papers import written_link, written_papers
from gridsettle.console.finance_trees import invoice_working
from gridsettle.console.queues import HEAVY
from gridsettle.console.receipts import all_receipts, waiting_money, with_money_come
from gridsettle.console.visit import Visit
from gridsettle.finance.invoicing import issued_invoices
from gridsettle.finance.papers import invoice_path
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import WRITE_OFFS
from gridsettle.people.papers import papers_of
from gridsettle.rulebook.figures import Node, number_text
from gridsettle.schedule.calendar import parse_day
from gridsettle.settlement.holders import addressees_in
from gridsettle.settlement.stored_dates import last_written
from gridsettle.workspace.full import Workspace

router = APIRouter()

PAGE, LATEST = 200, 30


def _all_invoices(workspace: Workspace) -> pl.DataFrame:
    given_up = workspace.tables.read(WRITE_OFFS).filter(pl.col("amount") != 0)["invoice"]
    return issued_invoices(workspace).with_columns(
        written_off=pl.col("invoice").is_in(given_up.implode())
    )


def register(visit: Visit) -> pl.DataFrame:
    """The invoices that the visitor may see, newest first."""
    found = visit.kept(_all_invoices, at=last_movement(visit.workspace))
    found = with_money_come(
        found, visit.kept(waiting_money), visit.workspace.calendar.clock().date()
    )
    found = found.sort("issued_on", "invoice", descending=True)
    return found if visit.is_staff else found.filter(participant=visit.whose(""))


def _of_participant(visit: Visit, name: str) -> dict[str, Any]:
    """Its latest notices and receipts."""
    workspace = visit.workspace
    if not name or not workspace.settings.payments:
        return {"notices": [], "receipts": []}
    papers = [paper for paper in written_papers(workspace) if paper.participant == name]
    notices = [paper for paper in papers if not paper.title.startswith("Invoice ")]
    receipts = visit.kept(all_receipts).filter(participant=name)
    return {"notices": notices[::-1], "receipts": receipts.head(LATEST).to_dicts()}


@router.get("/invoices")
def invoices(
    visit: Visit,
    participant: str = "",
    due: str = "",
    unpaid: bool = False,
    page: Annotated[int, Query(ge=1, lt=2**31)] = 1,
) -> Response:
    workspace, whose = visit.workspace, visit.whose(participant) or ""
    if not has_invoices(workspace):
        return visit.page("payments_off.html", heading="Invoices")
    everything = register(visit)
    found = everything.filter(
        pl.lit(True),
        not whose or pl.col("participant") == whose,
        not due or pl.col("due_on") == parse_day(due),
        not unpaid or pl.col("outstanding") != 0,
    )
    asked = {"participant": participant, "due": due and str(parse_day(due)), "unpaid": unpaid}
    return visit.page(
        "invoices.html",
        invoices=found.slice((page - 1) * PAGE, PAGE).to_dicts(),
        found=found.height,
        older=found.height > page * PAGE and urlencode(asked | {"page": page + 1}),
        asked=asked,
        whose=whose,
        participants=everything["participant"].unique().sort().to_list(),
        is_followed=everything["outstanding"].count() > 0,
        today=workspace.calendar.clock().date(),
        **_of_participant(visit, whose),
    )


def _runs_in(workspace: Workspace, node: Node) -> Iterator[Entry]:
    """The invoice's own run, and then any whose amounts it takes off."""
    if "run" in node:
        yield workspace.journal.entry(node["entry"])
    for child in node["children"]:
        yield from _runs_in(workspace, child)


def _document(workspace: Workspace, number: str, name: str, runs: list[Entry]) -> str | None:
    """The address of the invoice as it was issued: by itself, or with its run's statements."""
    for paper in written_papers(workspace):
        if paper.path == invoice_path(number):
            return paper.link
    for run in runs[:1]:
        written = last_written(workspace, run.trading_date or date.min, run)
        if written and (printed := papers_of(workspace, run, name).get("")):
            return written_link(written.seq, printed["html"])
    return None


@router.get("/invoices/{number}", dependencies=HEAVY)
def invoice(visit: Visit, number: str) -> Response:
    workspace = visit.workspace
    if not (found := register(visit).filter(invoice=number).to_dicts()):
        raise HTTPException(404, f"There is no such invoice{' of yours' * (not visit.is_staff)}.")
    name = found[0]["participant"]
    tree = visit.kept(invoice_working, number, name, visit.is_staff, at=last_movement(workspace))
    runs = list(_runs_in(workspace, tree))
    return visit.page(
        "invoice_page.html",
        invoice=found[0],
        tree=tree,
        waiting=visit.kept(waiting_money).get(name),
        number=number_text,
        statements=[
            (run, account)
            for run in runs
            for account, holder in addressees_in(workspace, run)
            if holder == name
        ],
        document=_document(workspace, number, name, runs),
        today=workspace.calendar.clock().date(),
    )

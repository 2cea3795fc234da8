"""The invoices, payment lists, notices and month-end files. Each is made from the record alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from gridsettle.finance import month_end
from gridsettle.finance.books import Books
from gridsettle.finance.credit import support_on
from gridsettle.finance.parties import operator_in, participants_on
from gridsettle.formatting import count, day_name
from gridsettle.ledger.bookings import published_bookings, source_of
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.finance import (
    EXPOSURES,
    INTEREST,
    PAYOUTS,
    REGISTER,
    TAXES,
    WRITE_OFFS,
    CreditCheck,
    Invoicing,
    MonthClose,
    Papers,
    PaymentRun,
    WriteOff,
    Written,
)
from gridsettle.ledger.steps import PAPERS
from gridsettle.paths import FINANCE
from gridsettle.reports.addressees import file_stems
from gridsettle.reports.csv_text import for_excel, to_csv
from gridsettle.reports.pages import render
from gridsettle.system.files import sha256, write_whole
from gridsettle.validation.table import MONEY
from gridsettle.workspace.full import Workspace


@dataclass(frozen=True)
class Paper:
    """A file for people, by its `path` in the workspace. One with no `participant` is the staff's."""

    path: str
    title: str
    participant: str | None
    content: Callable[[], bytes]


Page = Callable[..., Callable[[], bytes]]


def invoice_path(number: str) -> str:
    return f"{FINANCE}/invoices/{number}.html"


def books_folder(day: date) -> str:
    return f"{FINANCE}/books/{day:%Y-%m}"


def _csv(rows: pl.DataFrame) -> Callable[[], bytes]:
    return lambda: for_excel(to_csv(rows, for_people=True))


def _invoices(books: Books, page: Page, printed: set[int]) -> Iterator[Paper]:
    workspace = books.workspace
    for invoice in books.added(REGISTER).to_dicts():
        if (seq := invoice["run_entry"]) in printed:
            continue
        number, name = invoice["invoice"], invoice["participant"]
        content = page(
            "issued_invoice.html",
            invoice=invoice,
            party=participants_on(workspace, invoice["issued_on"]).get(name, {}),
            run=workspace.journal.entry(seq) if seq else None,
            taxes=books.added(TAXES).filter(invoice=number).to_dicts(),
            interest=books.added(INTEREST).filter(participant=name).to_dicts(),
        )
        yield Paper(invoice_path(number), f"Invoice {number}", name, content)


def _of_payment_run(books: Books, page: Page, run: PaymentRun) -> Iterator[Paper]:
    folder, when = f"{FINANCE}/payments/run-{run.name}", day_name(run.day)
    yield from _invoices(books, page, set())
    if payees := [payee for payee in run.payees if payee.amount]:
        names, paid = (
            participants_on(books.workspace, run.day),
            books.added(PAYOUTS).filter(pl.col("amount") > 0),
        )
        rows = [
            {
                "value_date": run.day,
                "participant": payee.participant,
                "legal_name": names.get(payee.participant, {}).get("legal_name"),
                "bank_account": payee.bank_account,
                "currency": books.workspace.market.currency,
                "amount": payee.amount,
                "invoices": " ".join(paid.filter(participant=payee.participant)["invoice"]),
            }
            for payee in payees
        ]
        texts = dict.fromkeys(("legal_name", "bank_account"), pl.String)
        listed = pl.DataFrame(rows, schema_overrides=texts | {"amount": MONEY})
        yield Paper(f"{folder}/payment_list.csv", f"Payment list of {when}", None, _csv(listed))
    if not (new := [debt for debt in run.defaults if debt.invoice in run.newly]):
        return
    support = books.run("instruments", **support_on(books))
    for name, stem in file_stems({debt.participant for debt in new}).items():
        debts = [debt for debt in run.defaults if debt.participant == name]
        held = support.filter(pl.col("remaining") > 0, participant=name).to_dicts()
        content = page("default_notice.html", name=name, day=run.day, debts=debts, support=held)
        yield Paper(f"{folder}/default-{stem}.html", f"Notice of default, {when}", name, content)
    dates = pl.col("due_on").is_in([debt.due_on for debt in new])
    short = books.run("issued_invoices").filter(pl.col("outstanding") > 0, dates, kind="trading")
    for name, stem in file_stems(set(short["participant"])).items():
        credits = short.filter(participant=name).to_dicts()
        content = page("short_paid_notice.html", name=name, day=run.day, credits=credits)
        yield Paper(
            f"{folder}/short-paid-{stem}.html", f"Notice of short payment, {when}", name, content
        )


def _of_write_off(books: Books, page: Page, incident: str | None, day: date) -> Iterator[Paper]:
    """Each creditor is told what it bears, and not whose debt it was."""
    shares = books.added(WRITE_OFFS).filter(pl.col("amount") > 0).select("invoice", "amount")
    borne = books.run("issued_invoices").join(shares, on="invoice").sort("due_on", "invoice")
    for name, stem in file_stems(set(borne["participant"])).items():
        credits = borne.filter(participant=name).to_dicts()
        content = page("write_off_notice.html", name=name, credits=credits)
        path = f"{FINANCE}/write-offs/{incident}/{stem}.html"
        yield Paper(path, f"Notice of write-off, {day_name(day)}", name, content)


def _of_credit_check(books: Books, page: Page, check: CreditCheck) -> Iterator[Paper]:
    stems, titles = (
        file_stems(check.noticed),
        {"warning": "Credit warning", "call": "Margin call", "default": "Margin call not met"},
    )
    support = books.run("instruments", **support_on(books, check.horizon))
    for row in books.added(EXPOSURES).filter(pl.col("participant").is_in(check.noticed)).to_dicts():
        name, title = row["participant"], titles[row["level"]]
        content = page(
            "credit_notice.html",
            found=row,
            title=title,
            support=support.filter(participant=name).to_dicts(),
        )
        # A day can have several checks, so the name has the entry that this one followed.
        stem = f"{row['level']}-{stems[name]}-{books.workspace.tables.at}"
        path = f"{FINANCE}/credit/check-{check.day}/{stem}.html"
        yield Paper(path, f"{title}, {day_name(check.day)}", name, content)


def _of_close(books: Books, page: Page, closed: MonthClose) -> Iterator[Paper]:
    folder, month = books_folder(closed.day), f"{closed.day:%B %Y}"
    tables = month_end.reports(books, closed)
    yield Paper(
        f"{folder}/index.html",
        f"The books of {month}",
        None,
        page("month_end.html", closed=closed, tables=tables),
    )
    for name, rows in tables.items():
        yield Paper(
            f"{folder}/{name}.csv",
            f"{name.replace('_', ' ').capitalize()}, {month}",
            None,
            _csv(rows),
        )


def has_papers(source: Entry) -> bool:
    """Whether the step that an entry worked out has any, as far as its details tell."""
    match source.details:
        case Invoicing(runs=runs):
            return not all(run.printed for run in runs)
        case CreditCheck(noticed=noticed):
            return bool(noticed)
    return isinstance(source.details, PaymentRun | WriteOff | MonthClose)


def papers_of(workspace: Workspace, entry: Entry) -> list[Paper]:
    """Those of an entry that published a step of the books, or that approved one."""
    if not has_papers(source := source_of(workspace.journal, entry)):
        return []
    books = Books.after(workspace, source)
    settings = books.workspace.settings

    def page(template: str, **values: Any) -> Callable[[], bytes]:
        shared = {"entry": entry, "settings": settings, "market": workspace.market}
        return partial(render, template, **shared, operator=operator_in(settings), **values)

    match source.details:
        case Invoicing(runs=runs):
            return list(_invoices(books, page, {run.entry for run in runs if run.printed}))
        case PaymentRun() as run:
            return list(_of_payment_run(books, page, run))
        case WriteOff(day=day):
            return list(_of_write_off(books, page, source.incident, day))
        case CreditCheck() as check:
            return list(_of_credit_check(books, page, check))
    return list(_of_close(books, page, MonthClose.of(source)))


def entries_lacking_papers(workspace: Workspace) -> list[Entry]:
    journal = workspace.journal
    if not workspace.settings.payments:
        return []
    through = max(
        (Papers.of(last).through for last in journal.search(1, step=PAPERS, outcome="done")),
        default=0,
    )
    return [
        entry
        for entry in published_bookings(journal, through)
        if has_papers(source_of(journal, entry))
    ]


def write_papers(workspace: Workspace, entries: list[Entry]) -> Draft:
    """Write the papers of some entries. Each prints its entry's hash, so this is a later step."""
    files, owners = {}, {}
    for entry in entries:
        for paper in papers_of(workspace, entry):
            write_whole(workspace.root / paper.path, content := paper.content(), durable=False)
            files[paper.path] = sha256(content)
            owners[paper.path] = Written(
                entry=entry.seq, title=paper.title, participant=paper.participant
            )
    details = Papers(through=workspace.journal.last_seq(), written=owners)
    return Draft(step=PAPERS, reason=count(len(files), "paper"), statements=files, details=details)

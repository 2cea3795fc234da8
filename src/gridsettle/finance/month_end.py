"""Closing a month. Whatever is learned later is booked in the open one."""

import re
from calendar import monthrange
from datetime import date, datetime

import polars as pl

from gridsettle.acts import act
from gridsettle.errors import RefusalError
from gridsettle.finance.books import Books, next_booking, payment_settings
from gridsettle.finance.open_days import covered_days, figures_of
from gridsettle.finance.run_amounts import day_amounts
from gridsettle.formatting import count, day_name, day_runs, quoted
from gridsettle.ledger.bookings import open_bookings, open_from
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.finance import BOOK_ENTRIES, MonthClose
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CLOSE
from gridsettle.workspace.full import Workspace


def month_end(month: str) -> date:
    """The last day of a month such as 2021-07."""
    if not (found := re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])", month.strip(), re.ASCII)):
        raise RefusalError(f"{quoted(month)} is not a month such as 2021-07.")
    year, number = int(found[1]), int(found[2])
    return date(year, number, monthrange(year, number)[1])


def is_closed(workspace: Workspace, month: str) -> bool:
    return month_end(month) < (open_from(workspace.journal) or date.min)


def plan(workspace: Workspace, as_of: datetime, month: str) -> MonthClose | Outcome:
    """The month's close, or its entry if it is closed already."""
    journal, last, settings = workspace.journal, month_end(month), payment_settings(workspace)
    if earlier := journal.find(f"{CLOSE}:{last:%Y-%m}"):
        return Outcome.as_before(earlier)
    # With users, `--as-of` cannot fix a month that has not really ended.
    today = min(as_of, workspace.calendar.clock()) if workspace.approved else as_of
    if today.date() <= last:
        raise RefusalError(f"{last:%B %Y} cannot be closed until it has ended.")
    if last < settings.first_trading_day:
        raise RefusalError(f"The books begin with {day_name(settings.first_trading_day)}.")
    if (first := open_from(journal)) and last < first:
        raise RefusalError(f"{last:%B %Y} was closed with a later month.")
    for incident in open_bookings(journal):
        entries = workspace.tables.assemble(BOOK_ENTRIES, incident.opened.proposed)
        if (entries["booked_on"] <= last).any():
            raise RefusalError(
                f"{incident.id} would book money in {last:%B %Y}. Decide it first."
            ).with_remedies(act("approve", incident=incident.id))
    days = [day for day in covered_days(workspace, as_of) if day.trading_date <= last]
    return MonthClose(
        **dict(next_booking(workspace, last)), figures=figures_of(workspace, days, last)
    )


def first_to_close(workspace: Workspace, as_of: datetime, month: str) -> str:
    """The earliest open month that has a trading day or a booking, or else `month` itself.

    So each month has its own books. Whatever would refuse `month` does so before any other is closed.
    """
    if isinstance(planned := plan(workspace, as_of, month), Outcome):
        return month
    first = planned.open_from or payment_settings(workspace).first_trading_day
    booked = workspace.tables.read(BOOK_ENTRIES)["booked_on"].unique()
    days = [*booked, *(day.trading_date for day in covered_days(workspace, as_of))]
    return f"{min([planned.day, *(day for day in days if day >= first)]):%Y-%m}"


def work_out(books: Books, planned: MonthClose) -> None:
    amounts = day_amounts(books.workspace, planned.figures)
    books.add(BOOK_ENTRIES, books.run("accrual_entries", day_amounts=amounts))


def closing_entry(workspace: Workspace, planned: MonthClose) -> Draft:
    work_out(books := Books(workspace, planned), planned)
    lacking = day_amounts(workspace, planned.figures).filter("incomplete")["trading_date"]
    warnings = [
        f"The accrual is incomplete for {day_runs(lacking)}: not all the money is known."
    ] * bool(lacking.len())
    if workspace.settings.role == "operator" and (
        waiting := books.run("new_receipts")
        .filter(pl.col("kind") != "set-off", pl.col("value_date") <= planned.day)["reference"]
        .n_unique()
    ):
        warnings.append(
            f"No payment run has taken up {count(waiting, 'receipt')} of the month. "
            "Such money is accrued to the bank, and pays no debt until the next month."
        )
    return Draft(
        step=CLOSE,
        once=f"{CLOSE}:{planned.day:%Y-%m}",
        reason=(
            f"{planned.day:%B %Y} is closed, with an accrual for "
            f"{count(len(planned.figures), 'trading day')}."
        ),
        warnings=warnings,
        details=planned,
        **books.entry_fields(),
    )


def reports(books: Books, closed: MonthClose) -> dict[str, pl.DataFrame]:
    """A closed month's tables, by name, from the books as its close left them."""
    codes = payment_settings(books.workspace).ledger_codes

    def with_codes(rows: pl.DataFrame) -> pl.DataFrame:
        code = pl.col("book_account").replace_strict(codes, default=None, return_dtype=pl.String)
        return rows.with_columns(ledger_code=code) if codes else rows

    within = pl.col("booked_on").is_between(closed.open_from or date.min, closed.day)
    accruals = day_amounts(books.workspace, closed.figures)
    tables = {
        "trial_balance": with_codes(books.run("trial_balance")),
        "journal": with_codes(books.table(BOOK_ENTRIES).filter(within).sort("booked_on", "number")),
        "aged_debt": books.run("aged_debt"),
        "tax": books.run("tax_by_rate"),
        "accruals": accruals.select("trading_date", "participant", "net_amount", "incomplete"),
    }
    # A participant's own workspace is not told what has been paid, so all of it would seem overdue.
    if books.workspace.settings.role != "operator":
        del tables["aged_debt"]
    return tables

"""What falls due: the invoices that are open, and the days that are not yet invoiced."""

from datetime import date, datetime, time

import polars as pl

from gridsettle.finance.invoicing import issued_invoices
from gridsettle.finance.open_days import covered_days, figures_of, is_checked
from gridsettle.finance.run_amounts import day_amounts
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import ALLOCATIONS, PAYMENTS, PAYOUTS, RECEIPTS, REGISTER, WRITE_OFFS
from gridsettle.ledger.steps import statements_step
from gridsettle.schedule.calendar import DAY
from gridsettle.settlement.account_sums import latest_of, published_runs
from gridsettle.settlement.stored_dates import payment_day
from gridsettle.workspace.full import Workspace

# An invoice that no payment run follows is listed for this long after its due date.
DAYS_PAST = 7
# Holidays put a payment off by less than this.
_MARGIN = 10 * DAY


def has_invoices(workspace: Workspace) -> bool:
    return bool(workspace.settings.payments or workspace.timetable.runs_with_invoices)


def last_movement(workspace: Workspace) -> int:
    """The latest entry that issued, dated or settled any invoice, or brought money for one."""
    journal, runs = workspace.journal, workspace.timetable.runs
    ledgers = journal.last_changes(
        names=[REGISTER, PAYMENTS, RECEIPTS, ALLOCATIONS, PAYOUTS, WRITE_OFFS]
    )
    return max(*map(journal.last_done, [*runs, *map(statements_step, runs)]), *ledgers.values())


def open_invoices(workspace: Workspace, today: date) -> pl.DataFrame:
    """Those with anything outstanding, however old. Where that is not known, the recent ones."""
    since = today - DAYS_PAST * DAY
    traded_since = since - workspace.timetable.days_to_payment(workspace.settings) * DAY - _MARGIN

    def may_be_due(run: Entry) -> bool:
        is_late = run.attempt.as_of.date() >= since - _MARGIN
        return is_late or (run.trading_date or date.min) >= traded_since

    is_open = (pl.col("outstanding") != 0).fill_null(pl.col("due_on") >= since)
    return issued_invoices(workspace, may_be_due).filter(is_open).sort("due_on", "invoice")


def by_due_date(invoices: pl.DataFrame) -> list[dict[str, object]]:
    """The debts and credits of each date. Invoices that no payment run follows are summed apart."""
    total, left = pl.col("total"), pl.col("outstanding")
    sums = invoices.group_by("due_on", followed=left.is_not_null()).agg(
        invoices=pl.len(),
        debts=-total.filter(total < 0).sum(),
        to_come=-left.filter(total < 0).sum(),
        credits=total.filter(total > 0).sum(),
        to_pay=left.filter(total > 0).sum(),
    )
    return sums.sort("due_on", "followed").to_dicts()


def uninvoiced_days(workspace: Workspace, today: date) -> pl.DataFrame:
    """Each participant's `total`, with tax, on each day that has no invoice. It is blank if unknown.

    `run` gave the figure, and `due_on` is the payment day that the timetable expects.
    """
    timetable, calendar = workspace.timetable, workspace.calendar
    as_of: datetime = calendar.at(today, time.max)
    checked = [day for day in covered_days(workspace, as_of) if is_checked(workspace, day)]
    figures = figures_of(workspace, checked)
    for day, run, seq in latest_of(published_runs(workspace)).rows():
        if run not in timetable.paying_runs:
            figures[day] = seq
        elif timetable.runs_with_invoices:
            figures.pop(day, None)
    rows: list[tuple[date, str | None, date | None]] = []
    for day, seq in figures.items():
        entry = workspace.journal.entry(seq) if seq else None
        due = timetable.payment_day(day, calendar, workspace.settings)
        if entry and entry.step in timetable.runs:
            due = payment_day(workspace, day, entry)
        rows.append((day, entry.step if entry else None, due))
    schema = pl.Schema({"trading_date": pl.Date, "run": pl.String, "due_on": pl.Date})
    return (
        day_amounts(workspace, figures)
        .join(pl.DataFrame(rows, schema, orient="row"), on="trading_date")
        .with_columns(total=pl.col("net_amount") + pl.col("tax"))
        .sort("trading_date", "participant")
    )

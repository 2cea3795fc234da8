"""Putting the invoices of each paying run in the register and the books, once."""

from collections.abc import Callable
from datetime import date, datetime

import polars as pl

from gridsettle.finance.books import Books, next_booking, payment_settings
from gridsettle.finance.run_amounts import amounts_of, operator_amounts
from gridsettle.formatting import count, day_runs
from gridsettle.ledger.bookings import invoiced_runs
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.finance import BOOK_ENTRIES, REGISTER, TAXES, Booking, InvoicedRun, Invoicing
from gridsettle.ledger.steps import INVOICING
from gridsettle.settlement.account_sums import every_run
from gridsettle.settlement.stored_dates import payment_day
from gridsettle.workspace.full import Workspace

_RUNS = pl.Schema(
    {"entry": pl.Int64, "trading_date": pl.Date, "before": pl.Int64, "prefix": pl.String}
    | {"issued_on": pl.Date, "due_on": pl.Date, "printed": pl.Boolean}
)


def runs_to_invoice(workspace: Workspace) -> list[int]:
    """The entries of the paying runs that payments cover, and that are not yet in the register."""
    if not (settings := workspace.settings.payments):
        return []
    journal, paying = workspace.journal, pl.col("run").is_in(workspace.timetable.paying_runs)
    covered = set(
        every_run(workspace).filter(paying, pl.col("trading_date") >= settings.first_trading_day)[
            "seq"
        ]
    )
    return sorted(covered - {run.entry for run in invoiced_runs(journal)})


def _planned(workspace: Workspace, run: Entry) -> InvoicedRun:
    timetable, calendar, day = workspace.timetable, workspace.calendar, run.trading_date or date.min
    issued_on, printed = run.attempt.as_of.date(), run.step in timetable.runs_with_invoices
    earlier = workspace.journal.entry(run.corrects) if run.corrects else None
    before = earlier.seq if earlier and earlier.step in timetable.paying_runs else None
    # It is due as its statement says. One that pays only a difference gives no day.
    due_on = payment_day(workspace, day, run) if printed or not before else None
    days = payment_settings(workspace).payment_business_days
    return InvoicedRun(
        entry=run.seq,
        trading_date=day,
        before=before,
        prefix=f"{day:%Y%m%d}" + f"-{RunDetails.of(run).folder.upper()}" * (not printed),
        issued_on=issued_on,
        due_on=due_on or calendar.business_days_after(issued_on, days),
        printed=printed,
    )


def plan(workspace: Workspace, as_of: datetime) -> Invoicing:
    runs = [_planned(workspace, workspace.journal.entry(seq)) for seq in runs_to_invoice(workspace)]
    return Invoicing(**dict(next_booking(workspace, as_of.date())), runs=runs)


def issue(books: Books, runs: list[InvoicedRun]) -> None:
    """Add the runs' invoices, their tax and their double entries."""
    workspace = books.workspace
    numbers = sorted({seq for run in runs for seq in (run.entry, run.before) if seq})
    entries = list(map(workspace.journal.entry, numbers))

    def of_each(read: Callable[[Entry], pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(read(run).with_columns(entry=pl.lit(run.seq, pl.Int64)) for run in entries)

    given = {
        "runs": pl.DataFrame([run.model_dump() for run in runs], _RUNS),
        "run_amounts": of_each(lambda run: amounts_of(workspace, run)),
        "run_taxes": of_each(workspace.procedures.invoice_taxes),
        "operator_amounts": of_each(lambda run: operator_amounts(workspace, run)),
    }
    invoices = books.add(REGISTER, books.run("trading_invoices", **given))
    books.add(TAXES, books.run("trading_taxes", **given))
    books.add(BOOK_ENTRIES, books.run("invoice_entries", new_invoices=invoices))
    books.add(BOOK_ENTRIES, books.run("operator_entries", **given))


def invoicing_entry(workspace: Workspace, planned: Invoicing) -> Draft:
    issue(books := Books(workspace, planned), planned.runs)
    days = day_runs(run.trading_date for run in planned.runs)
    reason = f"{count(books.added(REGISTER).height, 'invoice')}, for {days}."
    return Draft(step=INVOICING, reason=reason, details=planned, **books.entry_fields())


def issued_invoices(
    workspace: Workspace, wanted: Callable[[Entry], bool] = lambda run: True
) -> pl.DataFrame:
    """Every invoice that has been issued. `outstanding` is blank where no payment run follows it.

    Those that are not in the register are read from their runs, so `wanted` can leave old runs out.
    """
    journal, at = workspace.journal, workspace.tables.at
    followed = Books(workspace, Booking(day=date.max)).run("issued_invoices")
    if workspace.settings.role != "operator":
        followed = followed.with_columns(outstanding=None).cast(followed.schema)
    registered, rows = {run.entry for run in invoiced_runs(journal, at)}, []
    with journal.held_open():
        for run in journal.done(workspace.timetable.runs_with_invoices, at):
            if run.seq in registered or not wanted(run) or not (day := run.trading_date):
                continue
            dates = (day, run.attempt.as_of.date(), payment_day(workspace, day, run))
            rows += [
                (printed_number(day, place), "trading", name, *dates, net + tax, None)
                for place, (name, net, tax) in enumerate(amounts_of(workspace, run).rows(), start=1)
            ]
    printed = pl.DataFrame(rows, followed.schema, orient="row")
    return pl.concat([printed, followed]).sort("issued_on", "invoice")


def printed_number(day: date, place: int) -> str:
    """That of an invoice that comes with its statements."""
    return f"{day:%Y%m%d}-{place:03}"

"""The tables of payments, credit and the books. They are the same in every market."""

from dataclasses import replace

import polars as pl

from gridsettle.validation.books import CHARGES
from gridsettle.validation.table import (
    FLAG,
    MONEY,
    RATE,
    TEXT,
    TRADING_DATE,
    Column,
    Table,
    standing,
    unsigned,
)

PARTICIPANT = Column("participant", TEXT, "The company, as its accounts name it")
INVOICE = Column("invoice", TEXT, "The invoice's number")
REFERENCE = Column("reference", TEXT, "The bank's. One that comes again is a correction")
VALUE_DATE = Column("value_date", pl.Date(), "The day on which the money arrived")
INSTRUMENT = Column("instrument", TEXT, "A guarantee, letter of credit or deposit")
NUMBER = Column("number", pl.Int64(), "Its place in the table")


def _optional(column: Column, meaning: str) -> Column:
    return replace(column, optional=True, meaning=meaning)


def _text(name: str, meaning: str) -> Column:
    return Column(name, TEXT, meaning, optional=True)


def _day(name: str, meaning: str, *, optional: bool = False) -> Column:
    return Column(name, pl.Date(), meaning, optional=optional)


def _money(name: str, meaning: str, *, optional: bool = False) -> Column:
    return Column(name, MONEY, meaning, optional=optional, is_sum=True)


def _ledger(name: str, meaning: str, *columns: Column) -> Table:
    """A table to which rows are only ever added."""
    return Table(name, "ledger", meaning, (NUMBER.name,), (NUMBER, *columns))


_RECEIPT = (
    VALUE_DATE,
    PARTICIPANT,
    _money("amount", "Received by the operator. A negative one reverses earlier ones"),
    _optional(INVOICE, "The invoice that it pays first"),
    _optional(INSTRUMENT, "The credit support that it was drawn from"),
)

_INPUTS = [
    standing(
        "participants",
        "Each company's details, for its invoices and payouts.",
        [PARTICIPANT],
        [
            _text("legal_name", "As on its invoices"),
            _text("address", "As on its invoices"),
            _text("tax_id", "Its tax number"),
            _text("bank_account", "Where it is paid. With users, a change needs a second one"),
            _text("email", "Where it is told of its own papers"),
        ],
    ),
    standing(
        "credit_support",
        "What covers each participant's exposure.",
        [INSTRUMENT],
        [
            PARTICIPANT,
            unsigned("amount", MONEY, "Before any drawing", is_sum=True),
            _text("kind", "In your own words"),
        ],
    ),
    Table(
        "payments",
        "cash",
        "Money that the operator has received.",
        ("reference",),
        (REFERENCE, *_RECEIPT),
    ),
]

_RUN_ON = _day("run_on", "The day of its payment run")
_LEDGERS = [
    _ledger(
        "invoice_register",
        "Each invoice as it was issued. `issued_invoices` adds what is outstanding.",
        INVOICE,
        Column("kind", TEXT, "What it is for", choices=("trading", "interest")),
        PARTICIPANT,
        _optional(TRADING_DATE, "Blank for interest"),
        Column("run_entry", pl.Int64(), "The journal entry of its settlement run", optional=True),
        _day("issued_on", "Its date"),
        _day("due_on", "The day on which it must be paid"),
        _money("net_amount", "Before tax"),
        _money("tax", "Its tax"),
        _money("total", "Positive is paid to the participant"),
    ),
    _ledger(
        "invoice_taxes",
        "Each invoice's tax, by rate.",
        INVOICE,
        Column("tax_rate", RATE, "0.09 is 9%"),
        _money("taxable_amount", "The part that bears it"),
        _money("tax", "Positive is paid to the participant"),
    ),
    _ledger(
        "receipts",
        "Each receipt that a payment run has taken up. A correction takes back the row before it.",
        _RUN_ON,
        Column("kind", TEXT, "Where it came from", choices=("payment", "correction", "set-off")),
        REFERENCE,
        *_RECEIPT,
        Column("matched", FLAG, "Its participant is known"),
        _day("interest_to", "The day to which interest is counted"),
    ),
    _ledger(
        "allocations",
        "Where each receipt went. A negative row takes an earlier one back.",
        _RUN_ON,
        Column(
            "receipt", pl.Int64(), "Its number; blank where a prepayment is used", optional=True
        ),
        replace(REFERENCE, meaning="That of the money"),
        _optional(VALUE_DATE, "The day to which interest is counted"),
        PARTICIPANT,
        _optional(INVOICE, "The debt; blank for a prepayment"),
        _money("amount", "What went to it"),
    ),
    _ledger(
        "interest_charges",
        "The interest on each allocation that was late.",
        _RUN_ON,
        PARTICIPANT,
        replace(INVOICE, meaning="The debt that was paid late"),
        replace(REFERENCE, meaning="That of the money"),
        _money("allocated", "What was paid late"),
        Column("days_late", pl.Int64(), "From the due date to the value date"),
        Column("interest_rate", RATE, "For a year"),
        _money("amount", "Positive is owed by the participant"),
    ),
    _ledger(
        "payouts",
        "What each credit has been paid.",
        _day("paid_on", "The day of its payment run"),
        INVOICE,
        PARTICIPANT,
        _money("amount", "What goes to the participant's bank"),
        _money("withheld", "The rest of its share, which is set off against its overdue debts"),
        _money("owed", "What the credit was still owed"),
        _money("all_owed", "What all the credits of its due date were"),
        _money("shared", "What could be paid for that date"),
    ),
    _ledger(
        "write_offs",
        "Each debt that was written off, and what each of its creditors bears.",
        _day("written_off_on", "The day of its incident"),
        INVOICE,
        PARTICIPANT,
        _money("amount", "It has the invoice's sign"),
    ),
    _ledger(
        "book_entries",
        "The double entries. Those of a reference sum to zero.",
        _day("booked_on", "Never a day of a month that was already closed"),
        replace(REFERENCE, meaning="The invoice, receipt, payout or other event"),
        Column("book_account", TEXT, "Such as bank, receivable or operator:interest"),
        _optional(PARTICIPANT, "For a receivable, payable, prepayment or accrual"),
        _optional(INVOICE, "For a receivable or payable"),
        _money("amount", "A debit is positive"),
    ),
    Table(
        "exposures",
        "ledger",
        "Each day's latest credit check.",
        ("checked_on", "participant"),
        (
            _day("checked_on", "The day of the check"),
            PARTICIPANT,
            _money(
                "exposure",
                "What it would owe if it stopped. Blank if none of it is known",
                optional=True,
            ),
            _money("cover", "Its instruments in force, less what was drawn"),
            Column("level", TEXT, "How it stands", choices=("ok", "warning", "call", "default")),
            _money("invoiced", "The part from its open invoices"),
            _money("prepaid", "What it has paid that has gone to no invoice"),
            _money("uninvoiced", "The part from days that are not yet invoiced, with tax"),
            _money("adjustments", "The part from adjustments that wait to be posted"),
            Column("days_lacking", pl.Int64(), "Days whose figure is incomplete, or is missing"),
            _money("ending", "The part of its cover that ends soon"),
            _day("call_due_on", "When its margin call falls due", optional=True),
            _money("call_prepayment", "The prepayment that would meet the call", optional=True),
            _money("call_support", "Or the further support that would", optional=True),
        ),
    ),
]

INDICATIVE_CHARGES = replace(
    CHARGES,
    name="indicative_charges",
    group="ledger",
    meaning=(
        "A day's charges on its present prices and estimates, until it has a run. "
        "Nothing is paid on them."
    ),
)

FINANCE = [replace(table, is_finance=True) for table in (*_INPUTS, *_LEDGERS, INDICATIVE_CHARGES)]

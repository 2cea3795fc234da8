"""What the entries of invoicing, payments, credit and the books say.

Each has all the choices that its step made, so that the step can be done again from the record.
"""

from datetime import date
from decimal import Decimal

from gridsettle.ledger.details import Details

# The tables that users bring for these steps, and those that the steps make. None is a day's data.
PARTICIPANTS, CREDIT_SUPPORT, PAYMENTS = "participants", "credit_support", "payments"
REGISTER, TAXES = "invoice_register", "invoice_taxes"
RECEIPTS, ALLOCATIONS, INTEREST = "receipts", "allocations", "interest_charges"
PAYOUTS, WRITE_OFFS, BOOK_ENTRIES = "payouts", "write_offs", "book_entries"
EXPOSURES, INDICATIVE_CHARGES = "exposures", "indicative_charges"
FINANCE_TABLES = (
    *(PARTICIPANTS, CREDIT_SUPPORT, PAYMENTS, REGISTER, TAXES, RECEIPTS, ALLOCATIONS, INTEREST),
    *(PAYOUTS, WRITE_OFFS, BOOK_ENTRIES, EXPOSURES, INDICATIVE_CHARGES),
)


class Booking(Details):
    """A step of one `day`. What falls before `open_from` is booked on that day."""

    day: date
    open_from: date | None = None
    reserved: dict[str, int] = {}
    """The last number that an open incident would add to each ledger. Its own rows come after."""

    @property
    def terms(self) -> dict[str, date | str]:
        """What its rules read besides the settings."""
        return {}


class InvoicedRun(Details):
    """A settlement run's `entry`. Its invoices' numbers begin with `prefix`.

    They are for its difference from the run `before`. Those that are `printed` came with its statements.
    """

    entry: int
    trading_date: date
    before: int | None
    prefix: str
    issued_on: date
    due_on: date
    printed: bool


class Invoicing(Booking):
    runs: list[InvoicedRun]


class UnpaidDebt(Details):
    invoice: str
    participant: str
    due_on: date
    amount: Decimal


class UnmatchedReceipt(Details):
    reference: str
    participant: str
    amount: Decimal


class ReceiptsReview(Details):
    unmatched: list[UnmatchedReceipt]


class Payee(Details):
    participant: str
    bank_account: str | None
    amount: Decimal
    withheld: Decimal


class PaymentRun(Booking):
    """`turn` is 1 for a day's first run. What follows `interest_due_on` is what it found.

    `defaults` are all the debts that are overdue after it, and `newly` those that no run found before.
    """

    turn: int
    interest_due_on: date
    payees: list[Payee] = []
    defaults: list[UnpaidDebt] = []
    newly: list[str] = []
    unmatched: list[UnmatchedReceipt] = []

    @property
    def name(self) -> str:
        return f"{self.day}" + f"-{self.turn}" * (self.turn > 1)

    @property
    def terms(self) -> dict[str, date | str]:
        prefix = f"{self.day:%Y%m%d}-INT" + f"{self.turn}" * (self.turn > 1)
        return {"prefix": prefix, "interest_due_on": self.interest_due_on}


class WriteOff(Booking):
    invoices: list[str]


class Indicative(Details):
    """Each participant's net amount and tax, as far as they are known.

    `incomplete` has each account with a quantity that could not be estimated, and its participant.
    """

    amounts: dict[str, tuple[Decimal, Decimal]]
    incomplete: dict[str, str] = {}


class Figures(Booking):
    """`figures` has the entry of the run that gives each day's money, or None if it has none."""

    figures: dict[date, int | None]


class Called(Details):
    """A participant that is called, or is in default."""

    participant: str
    level: str
    exposure: Decimal
    cover: Decimal
    call_due_on: date
    call_prepayment: Decimal
    call_support: Decimal


class CreditCheck(Figures):
    """`unposted` are the entries of the adjustments that wait. `noticed` are those that get a notice."""

    unposted: list[int]
    call_due_on: date
    horizon: date
    called: list[Called] = []
    noticed: list[str] = []

    @property
    def terms(self) -> dict[str, date | str]:
        return {"next_call_due_on": self.call_due_on}


class MonthClose(Figures):
    """Its `day` is the month's last."""


class Written(Details):
    """A paper of some `entry`. One with no `participant` is for the staff alone."""

    entry: int
    title: str
    participant: str | None


class Papers(Details):
    """Each paper that was `written`, by its path. No entry up to `through` has any left to write."""

    through: int
    written: dict[str, Written]

"""What a file of payments, credit support or participants is told as it comes in, or is taken back."""

from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle.errors import Fault
from gridsettle.finance import bank_details
from gridsettle.finance.books import Books, payment_settings
from gridsettle.formatting import day_name, first_few, money, quoted
from gridsettle.ledger.finance import (
    CREDIT_SUPPORT,
    PARTICIPANTS,
    PAYMENTS,
    RECEIPTS,
    Booking,
)
from gridsettle.ledger.outcome import TAKE_IT_BACK
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import in_force, merge
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission

_OFF = "payments are off. Set first_trading_day under [payments] in market.toml"


def _instrument_doubt(books: Books, payments: pl.DataFrame, receipt: dict[str, Any]) -> str | None:
    name, whose = receipt["instrument"], receipt["participant"]
    table = books.workspace.tables.definitions[CREDIT_SUPPORT]
    held = in_force(table, books.table(CREDIT_SUPPORT), receipt["value_date"]).filter(
        instrument=name, participant=whose
    )
    if held.is_empty():
        return (
            f"{quoted(whose)} has no instrument {quoted(name)} in force on that day. "
            "The money is taken up even so."
        )
    drawn = payments.filter(instrument=name, participant=whose)["amount"].sum()
    if receipt["amount"] > 0 and drawn > (amount := held["amount"][0]):
        return (
            f"{money(Decimal(drawn))} would be drawn from {quoted(name)}, which is for {money(amount)}. "
            "All the money is taken up, and the instrument covers nothing more."
        )
    return None


def _told(payments: pl.DataFrame, reference: str) -> str:
    found = payments.filter(reference=reference).select("amount", "participant", "value_date")
    return next(
        (f"{money(amount)} from {name} on {day_name(day)}" for amount, name, day in found.rows()),
        "nothing",
    )


def _invoice_doubt(debts: pl.DataFrame, receipt: dict[str, Any], *, is_new: bool) -> str | None:
    number, whose = receipt["invoice"], receipt["participant"]
    left = debts.filter(invoice=number, participant=whose)["outstanding"]
    if left.is_empty():
        cause = f"{quoted(whose)} has no invoice {quoted(number)} to pay."
    elif is_new and receipt["amount"] > 0 and not left[0]:
        cause = f"invoice {number} has been paid or written off already."
    else:
        return None
    return f"{cause} The money goes to its debts by due date."


def _receipt_doubts(books: Books, layer: pl.DataFrame) -> list[str]:
    workspace, before = books.workspace, books.table(PAYMENTS)
    payments, doubts = merge(workspace.tables.definitions[PAYMENTS], [before, layer]), []
    known, earlier = set(books.table("known_participants")["participant"]), set(before["reference"])
    debts = books.run("issued_invoices").filter(pl.col("total") < 0)
    first_day = payment_settings(workspace).first_trading_day
    for row in payments.join(layer.select("reference", LINE), on="reference").sort(LINE).to_dicts():
        whose, reference, found = row["participant"], row["reference"], list[str | None]()
        if reference in earlier:
            found.append(
                f"it corrects {quoted(reference)}, which was {_told(before, reference)}. "
                "It is not a second payment."
            )
        if row["value_date"] < first_day:
            found.append(
                f"the value date {day_name(row['value_date'])} is before the books begin, "
                f"on {day_name(first_day)}. Is it right?"
            )
        if whose not in known and row["amount"]:
            found.append(
                f"there is no participant {quoted(whose)}. "
                "The money waits in suspense until the row is corrected."
            )
        if whose in known and row["invoice"]:
            found.append(_invoice_doubt(debts, row, is_new=reference not in earlier))
        if whose in known and row["instrument"]:
            found.append(_instrument_doubt(books, payments, row))
        doubts += [f"At line {row[LINE]}, {text}" for text in found if text]
    return doubts


def _admit_payments(books: Books, admission: Admission, layer: pl.DataFrame) -> None:
    workspace, today = books.workspace, books.booking.day
    if not workspace.settings.payments:
        admission.faults.append(Fault(None, f"{_OFF}, and send it again."))
    elif workspace.settings.role != "operator":
        admission.faults.append(
            Fault(None, "a participant's workspace has no payment run to take it up.")
        )
    admission.faults += [
        Fault(
            line,
            f"the value date {day_name(day)} is in the future. Send a receipt once the money has come.",
        )
        for line, day in layer.filter(pl.col("value_date") > today)
        .select(LINE, "value_date")
        .rows()
    ]
    if not admission.faults and (doubts := _receipt_doubts(books, layer)):
        admission.warnings += first_few(doubts)
        admission.remedies.append(TAKE_IT_BACK)


def admit(workspace: Workspace, admission: Admission) -> None:
    name, layer = admission.table.name, admission.layers.get(None)
    if layer is None:
        return
    books = Books(workspace, Booking(day=workspace.calendar.clock().date()))
    if name == PAYMENTS:
        _admit_payments(books, admission, layer)
        return
    holders, column = workspace.market.holders
    named = layer["participant"] if "participant" in layer else pl.Series(dtype=pl.String)
    if (known := set(books.table(holders)[column])) and (unknown := sorted(set(named) - known)):
        admission.warnings.append(
            f"No account is held by {', '.join(first_few(list(map(quoted, unknown)), 5))}. "
            "Is the name right?"
        )
    if name == CREDIT_SUPPORT and not workspace.settings.payments:
        admission.warnings.append(f"No credit is checked, since {_OFF}.")
    if name == PARTICIPANTS and workspace.approved and bank_details.changes_by(workspace, layer):
        admission.aside[None] = admission.layers.pop(None)
        admission.warnings.append(
            "It changes bank details, so none of it has effect until a second user approves it."
        )


def stakes_of_withdrawal(
    workspace: Workspace, table: Table, before: pl.DataFrame, after: pl.DataFrame
) -> list[str]:
    """What taking a file back would do to receipts that were taken up, or to bank details."""
    if table.name == PARTICIPANTS and workspace.approved:
        return [
            f"{change.participant} would be paid to {change.after or 'no account'}, "
            f"and not to {change.before or 'none'}."
            for change in bank_details.changes_between(workspace, before, after)
        ]
    if table.name != PAYMENTS:
        return []
    differing = pl.concat([before, after]).unique(keep="none").select("reference").unique()
    if differing.join(workspace.tables.read(RECEIPTS), on="reference").is_empty():
        return []
    return [
        *(
            f"{quoted(each)} is {_told(before, each)}, and would be {_told(after, each)}."
            for each in differing["reference"].sort()
        ),
        "The next payment run takes that up. No payout is undone: "
        "the difference is carried until it is paid.",
    ]

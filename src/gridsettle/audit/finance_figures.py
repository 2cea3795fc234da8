"""Explaining what is outstanding on an invoice, and a participant's exposure.

Each row of a ledger keeps the figures that it came from, and `verify --replay` works those out again.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.finance.books import Books, present_rules, rules_of
from gridsettle.finance.credit import support_on
from gridsettle.finance.invoicing import issued_invoices
from gridsettle.finance.run_amounts import amounts_of, day_amounts
from gridsettle.formatting import day_name, quoted
from gridsettle.ledger.bookings import source_of
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import (
    ALLOCATIONS,
    EXPOSURES,
    INTEREST,
    PAYMENTS,
    PAYOUTS,
    REGISTER,
    WRITE_OFFS,
    CreditCheck,
)
from gridsettle.ledger.retractions import origin_of
from gridsettle.rulebook.figures import Figure, number_text
from gridsettle.settlement.statements import statement_lines
from gridsettle.validation.table import LINE
from gridsettle.workspace.full import Workspace

Row = dict[str, Any]


def _rows(workspace: Workspace, name: str, **equal: Any) -> Iterator[tuple[Row, Entry]]:
    """Some rows of a ledger, each with the entry that worked it out."""
    for layer in workspace.tables.current([name]):
        for row in workspace.tables.assemble(name, [layer]).filter(**equal).to_dicts():
            yield row, source_of(workspace.journal, workspace.journal.entry(layer.seq or 0))


def _made(workspace: Workspace, entry: Entry, rule: str, *said: Any, **more: Any) -> Figure:
    """A figure of an entry, by the version of a rule that it stored."""
    name, of, value, working = said
    origin = {"made_by": entry.incident or entry.step, "entry": entry.seq} | more.pop("origin", {})
    return Figure(name, of, value, rules_of(workspace, entry).rules[rule], working, origin, **more)


def _sum(parts: list[Figure]) -> str:
    texts = ("unknown" if part.value is None else number_text(part.value) for part in parts)
    return " + ".join(texts).replace("+ -", "- ") or "nothing"


def _of_run(workspace: Workspace, run: Entry, participant: str, sign: int = 1) -> Figure:
    """A participant's amount in a run, by account and charge. `explain` opens each of those."""
    found = amounts_of(workspace, run).filter(participant=participant)
    net, tax = (sign * Decimal(found[name].sum()) for name in ("net_amount", "tax"))
    lines = statement_lines(workspace, run).filter(participant=participant)
    sums = lines.group_by("charge", "account").agg(pl.sum("amount")).sort("account", "charge")
    parts = [Figure(charge, account, sign * amount) for charge, account, amount in sums.rows()]
    parts += [Figure("tax", "", tax)] * bool(tax)
    origin = {"run": run.step, "trading_date": run.trading_date, "period": None, "entry": run.seq}
    name = "the run" if sign > 0 else "less the run before"
    return Figure(name, "", net + tax, None, _sum(parts), origin, lambda: parts)


def _total(workspace: Workspace, invoice: Row) -> Figure:
    journal, name = workspace.journal, invoice["participant"]
    row, entry = next(_rows(workspace, REGISTER, invoice=invoice["invoice"]), (None, None))
    if row is None or entry is None:
        run = journal.latest(invoice["trading_date"], workspace.timetable.runs_with_invoices)
        return _of_run(workspace, run, name) if run else Figure("total", "", invoice["total"])
    if row["run_entry"]:
        run, rule = journal.entry(row["run_entry"]), "trading_invoices"
        earlier = [journal.entry(run.corrects)] if run.corrects else []
        paid = (each for each in earlier if each.step in workspace.timetable.paying_runs)
        parts = [
            _of_run(workspace, run, name),
            *(_of_run(workspace, each, name, -1) for each in paid),
        ]
    else:
        rule, charges = (
            "interest_invoices",
            workspace.tables.assemble(INTEREST, [*entry.outputs, *entry.proposed]),
        )
        parts = [
            _made(
                workspace,
                entry,
                "new_interest",
                *("interest", f"on {each['invoice']}", -each["amount"]),
                f"-({each['allocated']} × {number_text(each['interest_rate'])} × "
                f"{each['days_late']} ÷ 365)",
            )
            for each in charges.filter(participant=name).to_dicts()
        ]
    return _made(
        workspace, entry, rule, "total", "", row["total"], _sum(parts), parts=lambda: parts
    )


def _file_of(workspace: Workspace, reference: str, entry: Entry) -> Row:
    """The line that last gave a payment, as an entry found it."""
    for layer in reversed(workspace.tables.current([PAYMENTS], at=entry.seq)):
        if (rows := workspace.store.table(layer.digest).filter(reference=reference)).height:
            sent = origin_of(workspace.journal, layer)
            return {"file": sent.file, "line": rows[LINE][0], "source_entry": sent.seq}
    return {}


def _movements(workspace: Workspace, number: str) -> Iterator[Figure]:
    for row, entry in _rows(workspace, ALLOCATIONS, invoice=number):
        is_paid = row["amount"] > 0
        rule = (
            "prepayments_used"
            if row["receipt"] is None
            else "debts_paid"
            if is_paid
            else "allocations_reversed"
        )
        said = (
            "received" if is_paid else "taken back",
            f"{row['reference']}, {day_name(row['run_on'])}",
            row["amount"],
            None,
        )
        yield _made(
            workspace, entry, rule, *said, origin=_file_of(workspace, row["reference"], entry)
        )
    for row, entry in _rows(workspace, PAYOUTS, invoice=number):
        working = f"-({row['shared']} × {row['owed']} ÷ {row['all_owed']})"
        of = day_name(row["paid_on"]) + f", of which {row['withheld']} is withheld" * bool(
            row["withheld"]
        )
        yield _made(
            workspace, entry, "shares", "paid out", of, -row["amount"] - row["withheld"], working
        )
    for row, entry in _rows(workspace, WRITE_OFFS, invoice=number):
        said = ("written off", day_name(row["written_off_on"]), -row["amount"], None)
        yield _made(workspace, entry, "new_write_offs", *said)


def invoice_tree(workspace: Workspace, number: str, participant: str | None = None) -> Figure:
    """An invoice, down to its run's charges and each payment. With a `participant`, it must be theirs."""
    found = issued_invoices(workspace).filter(invoice=number.strip()).to_dicts()
    if not found or participant not in (None, found[0]["participant"]):
        raise GridsettleError(f"There is no invoice {quoted(number)}.")
    invoice = found[0]
    of = f"{invoice['invoice']} of {invoice['participant']}, due {day_name(invoice['due_on'])}"
    total = _total(workspace, invoice)
    if invoice["outstanding"] is None:
        return Figure("invoice", of, invoice["total"], parts=lambda: [total])
    parts = [total, *_movements(workspace, invoice["invoice"])]
    rule = present_rules().rules["issued_invoices"]
    return Figure(
        "outstanding on", of, invoice["outstanding"], rule, _sum(parts), parts=lambda: parts
    )


def _days(workspace: Workspace, check: CreditCheck, participant: str) -> list[Figure]:
    days = []
    for row in day_amounts(workspace, check.figures).filter(participant=participant).to_dicts():
        day, net = row["trading_date"], row["net_amount"]
        run = workspace.journal.entry(seq) if (seq := check.figures[day]) else None
        origin: Row = {"made_by": f"the {run.step} run", "entry": run.seq} if run else {}
        origin |= {"remark": "incomplete"} if row["incomplete"] else {}
        days.append(
            Figure(day_name(day), "", None if net is None else -net - row["tax"], origin=origin)
        )
    return days


def exposure_tree(workspace: Workspace, participant: str, day: date | None = None) -> Figure:
    """A participant's exposure and cover at its last check, up to a day."""
    checks = _rows(workspace, EXPOSURES, participant=participant)
    if not (found := [pair for pair in checks if pair[0]["checked_on"] <= (day or date.max)]):
        raise GridsettleError(f"{quoted(participant)} has had no credit check.")
    row, entry = found[-1]
    books, check = Books.before(workspace, entry), CreditCheck.of(entry)

    def invoices() -> list[Figure]:
        unpaid = books.run("issued_invoices").filter(
            pl.col("outstanding") != 0,
            workspace.settings.role == "operator" or pl.col("due_on") >= check.day,
            participant=participant,
        )
        return [
            Figure("invoice", number, -left)
            for number, left in unpaid.select("invoice", "outstanding").rows()
        ]

    def instruments() -> list[Figure]:
        held = books.run("instruments", **support_on(books, check.horizon)).filter(
            participant=participant
        )
        return [
            Figure(each["instrument"], "(ends soon)" * each["ends_soon"], each["remaining"])
            for each in held.to_dicts()
        ]

    parts = [
        Figure("open invoices", "", row["invoiced"], parts=invoices),
        Figure("prepaid", "", -row["prepaid"]),
        Figure(
            "days not yet invoiced",
            "(incomplete)" * bool(row["days_lacking"]),
            None if row["days_lacking"] and not row["uninvoiced"] else row["uninvoiced"],
            parts=partial(_days, workspace, check, participant),
        ),
        Figure("adjustments not yet posted", "", row["adjustments"]),
    ]
    of = "(incomplete)" * bool(row["days_lacking"])
    sides = [
        _made(
            workspace,
            entry,
            "exposure_parts",
            "exposure",
            of,
            row["exposure"],
            _sum(parts),
            parts=lambda: parts,
        ),
        _made(workspace, entry, "instruments", "cover", "", row["cover"], None, parts=instruments),
    ]
    of = f"{participant} on {day_name(row['checked_on'])}: {row['level']}"
    return _made(
        workspace, entry, "new_exposures", "credit of", of, None, None, parts=lambda: sides
    )

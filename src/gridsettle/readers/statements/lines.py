"""From a statement's sheets to its lines. Nothing here looks at our own figures."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from gridsettle.errors import BadFileError, Fault, GridsettleError
from gridsettle.formatting import count, first_few, quoted
from gridsettle.readers.cells.kinds import sample_of
from gridsettle.readers.cells.numbers import SIDES
from gridsettle.readers.cells.units import currencies_in
from gridsettle.readers.cells.values import NO_VALUE
from gridsettle.readers.layout import Context
from gridsettle.readers.reader import Reader
from gridsettle.readers.row_checks import impossible_periods, without_skipped
from gridsettle.readers.statements.charge_names import ChargeNames
from gridsettle.readers.statements.columns import Plan, Sheet, plan_of
from gridsettle.readers.table_file import read_columns
from gridsettle.validation.table import LINE, MONEY, PERIOD, RATE, TEXT, TRADING_DATE, Column, Table

_AMOUNT = Column("amount", MONEY, "Positive is paid to the account", rounds=True, is_sum=True)
_COLUMNS = {
    "date": TRADING_DATE,
    "period": replace(PERIOD, optional=True),
    "account": Column("account", TEXT, "Whose it is", optional=True),
    "charge": Column("charge", TEXT, "As the sender calls it"),
    "quantity": Column("quantity_mwh", RATE, "", optional=True, rounds=True),
    "rate": Column("rate", RATE, "", optional=True, rounds=True),
    "posted": Column("posted_on", pl.Date(), "The day of its statement", optional=True),
    "run": Column("run_type", TEXT, "The run of its statement", optional=True),
    "hash": Column("journal_hash", TEXT, "That run's entry, if it is one of ours", optional=True),
}
STATEMENT_LINES = Table(
    "statement",
    "result",
    "Someone else's statement. A line needs only a day, a charge and an amount.",
    ("trading_date", "period", "account", "charge"),
    (*_COLUMNS.values(), _AMOUNT),
    several_rows=True,
)
_FOLDED_IN = {
    "adjusted": Column("adjusted", pl.Date(), "", optional=True),
    "side": Column("side", TEXT, "", optional=True),
    "currency": Column("currency", TEXT, "", optional=True),
}


class UnsaidError(GridsettleError):
    """A statement that cannot be compared until the user says something of it."""


def _amount(plan: Plan) -> pl.Expr:
    """Credits and amounts, less debits. It is blank, and not zero, if all of them are."""
    parts = [pl.col(str(place)) * (-1 if role == "debit" else 1) for role, place in plan.money]
    given = pl.any_horizontal(part.is_not_null() for part in parts)
    return pl.when(given).then(pl.sum_horizontal(parts)).cast(MONEY)


def _by_side(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Give each amount the sign of the word beside it."""
    sign = pl.col("side").str.to_lowercase().replace_strict(SIDES, default=None)
    label, amount = context.labels["side"], pl.col("amount")
    context.blame(rows.filter(sign.is_null(), amount != 0)[LINE], f"{label} is not DR or CR.")
    signed = f"the amount is negative, and {label} gives it a sign too. Leave one of them out."
    context.blame(rows.filter(amount < 0)[LINE], signed)
    return rows.with_columns(amount * sign.fill_null(1))


def _a_row_a_charge(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    if plan.charges:
        titles = {str(place): sheet.title(place) for place in plan.charges}
        rest = [name for name in rows.columns if name not in titles]
        rows = rows.unpivot(list(titles), index=rest, variable_name="charge", value_name="amount")
        rows = rows.with_columns(pl.col("charge").replace(titles)).drop_nulls("amount")
        return rows.sort(LINE, maintain_order=True)
    rows = rows.with_columns(amount=_amount(plan))
    for _, place in plan.money:
        # Beside a credit, a debit of N/A would pass for none.
        text = pl.col(str(place)).str.strip_chars().str.to_lowercase()
        lost = sheet.cells.filter(text.is_in(set(NO_VALUE) - {"", "-"})).join(rows, LINE, "semi")
        context.blame(lost[LINE], f"{sheet.title(place)} is not a number.")
    titles_of = " and ".join(sheet.title(place) for _, place in plan.money)
    blank = f"{titles_of} {'are' if plan.money[1:] else 'is'} blank."
    context.blame(rows.filter(pl.col("amount").is_null())[LINE], blank)
    return _by_side(rows, context) if "side" in rows.columns else rows


def _with_sums_dated(sheet: Sheet, plan: Plan) -> Sheet:
    """Give the day above to the rows of a label that never has one, such as each day's total."""
    if "charge" not in plan.roles:
        return sheet
    day, label = (pl.col(str(plan.roles[role][0])) for role in ("date", "charge"))
    given = day.str.strip_chars().replace("", None)
    is_within = given.is_null() & given.backward_fill().is_not_null()
    is_daily = given.is_null().all().over(label) & pl.col("within").any().over(label)
    cells = sheet.cells.with_columns(within=is_within)
    filled = pl.when(is_daily).then(given.forward_fill()).otherwise(day)
    return replace(sheet, cells=cells.with_columns(filled).drop("within"))


def _same_money(lines: pl.DataFrame, other: pl.DataFrame) -> bool:
    names = ["trading_date", "period", "account", "charge", "amount"]
    return lines.select(names).sort(names).equals(other.select(names).sort(names))


def _lines(sheet: Sheet, plan: Plan, context: Context, currency: str) -> pl.DataFrame:
    kinds = _COLUMNS | _FOLDED_IN
    # A quantity or rate beside several charges is that of none of them.
    idle = {"quantity", "rate"} if plan.charges else set()
    columns = {plan.roles[role][0]: kinds[role] for role in plan.roles.keys() & kinds.keys() - idle}
    currencies = set[str]()
    for place in [*plan.charges, *(place for _, place in plan.money)]:
        columns[place] = replace(_AMOUNT, name=str(place), optional=True)
        named = [sheet.header[place], *sample_of(sheet.filled(place))]
        currencies |= currencies_in(named)
    context.note_currencies(currencies)
    grid = _with_sums_dated(sheet, plan).grid
    rows = read_columns(grid, dict(sorted(columns.items())), context, kind="statement")
    if "account" in rows.columns and 0 < (blank := rows["account"].null_count()) < rows.height:
        context.notes.append(f"Gave {count(blank, 'row')} with no account that of the row above.")
        rows = rows.with_columns(pl.col("account").forward_fill())
        context.blame(rows.filter(pl.col("account").is_null())[LINE], "the account is blank.")
    if "currency" in rows.columns:
        foreign = rows.filter(pl.col("currency").str.to_uppercase() != currency)
        context.blame(foreign[LINE], f"the currency is not {currency}, which this market's is.")
    rows = without_skipped(_a_row_a_charge(sheet, plan, rows, context), context)
    if "adjusted" in rows.columns:
        rows = rows.with_columns(
            posted_on="trading_date", trading_date=pl.coalesce("adjusted", "trading_date")
        )
    lines = STATEMENT_LINES.complete(rows).with_columns(rows[LINE])
    context.faults += impossible_periods(context.calendar, lines)
    if context.faults:
        raise BadFileError(sheet.name, dict.fromkeys(context.faults))
    unread = [*plan.spare, *(place for role in idle for place in plan.roles.get(role, []))]
    if titles := [quoted(sheet.title(place)) for place in sorted(unread)]:
        context.notes.append(f"Not used: {', '.join(first_few(titles, 8))}".rstrip(".") + ".")
    return lines.drop(LINE)


def statement_lines_in(
    file: str, sheets: Sequence[Sheet], reader: Reader, names: ChargeNames
) -> tuple[pl.DataFrame, list[str]]:
    """A statement as `STATEMENT_LINES`, with the sender's own labels, and the notes on reading it.

    A sheet with no column of days, such as a cover, is left out if another has one.
    """
    plans = [(sheet, plan_of(sheet, reader.options, names)) for sheet in sheets]
    dated = any("date" in plan.roles for _, plan in plans)
    parts, notes = dict[str, pl.DataFrame](), []
    for sheet, plan in plans:
        if dated and "date" not in plan.roles:
            notes.append(f"Left out {sheet.name}: no heading in it says which column has the day.")
            continue
        if plan.doubts:
            raise UnsaidError(f"{sheet.name}: {'; '.join(plan.doubts)}.")
        context = reader.context(sheet.grid)
        lines = _lines(sheet, plan, context, names.currency)
        if same := next((name for name in parts if _same_money(lines, parts[name])), None):
            notes.append(f"Left out {sheet.name}: it has the same lines as {same}.")
            continue
        parts[sheet.name] = lines
        notes += [f"{sheet.name}: {note}" for note in context.notes]
    if (lines := pl.concat(parts.values())).is_empty():
        raise BadFileError(file, [Fault(None, "the file has no amounts.")])
    return lines, notes

"""Telling a bank statement's receipts from its other rows: money paid out, and balances."""

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.formatting import count, first_few, quoted
from gridsettle.readers.asked_columns import PAID_OUT, places_of
from gridsettle.readers.cells.kinds import sample_of, usual_kind
from gridsettle.readers.cells.numbers import SIDES, rough_numbers
from gridsettle.readers.cells.units import currencies_in
from gridsettle.readers.cells.values import parse_column
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets.grid import Grid
from gridsettle.validation.table import LINE, Column

FEW_LABELS = 3


def balance_moves(balance: pl.Series, sizes: pl.Series) -> list[pl.Series]:
    """Whether each row raises (1) or lowers (-1) a balance that moves by its size.

    There is one answer for each order of the rows that fits: oldest first, then newest first.
    """
    sizes, found = sizes.fill_null(0).abs(), []
    for rise in (balance.diff(), balance.diff(-1)):
        fits = ((rise.abs() - sizes).abs() < 0.005).filter(sizes != 0)
        found += [rise.sign().set(sizes == 0, None)] * bool(fits.count() and fits.all())
    return found


def _has_figure(text: pl.Series) -> pl.Series:
    return text.str.contains("[1-9]").fill_null(False)


def _places_out(grid: Grid, context: Context) -> list[int]:
    asked = (places_of(text, grid.header, roles=[PAID_OUT]) for text in context.options.columns)
    return [places[0] for role, places in asked if role and places and context.options.table]


def only_receipts(
    grid: Grid, cells: pl.DataFrame, columns: dict[int, Column], context: Context
) -> pl.DataFrame:
    """Leave out the rows of money going out: by a figure in their own column, a sign, or a word."""
    options, before, places = context.options, cells.height, _places_out(grid, context)
    at = {column.name: place for place, column in columns.items()}
    amounts = str(at["amount"])
    for place in places:
        text, name = cells[str(place)], grid.header[place].strip()
        if options.export_words and place != at["amount"]:
            words = [word for word in text.drop_nulls().unique() if options.marks_export(word)]
            cells = cells.filter(~text.is_in(words).fill_null(False))
            if not words:
                context.notes.append(f"No row of {quoted(name)} has the word for money paid out.")
            continue
        figures = parse_column(columns[at["amount"]], name, text, cells[LINE], context).fill_null(0)
        out = figures < 0 if place == at["amount"] else figures != 0
        if place != at["amount"]:
            both = out & _has_figure(cells[amounts])
            context.blame(cells[LINE].filter(both), "the row has money both received and paid out.")
        cells = cells.filter(~out)
    if places:
        context.roles |= {place: PAID_OUT for place in places if place not in columns}
        context.notes.append(f"Left out {count(before - cells.height, 'row')} of money paid out.")
    named = cells[str(at["reference"])].fill_null("").str.strip_chars() != ""
    if options.table and len(idle := cells[LINE].filter(~named & ~_has_figure(cells[amounts]))):
        said = f"{count(len(idle), 'row')} with no reference and no money"
        context.notes.append(f"Left out {said}, first at line {idle[0]}.")
        cells = cells.filter(~pl.col(LINE).is_in(idle.implode()))
    return cells


def _shows_payouts(text: pl.Series, amounts: pl.Series) -> bool:
    """Whether a column marks debits, has them where there is no amount, or falls by an amount."""
    values = sample_of(text)
    if values and all(value.lower() in SIDES for value in values):
        return any(SIDES[value.lower()] < 0 for value in values)
    if usual_kind(values) not in ("whole", "figure"):
        return False
    if _has_figure(text).any() and not (_has_figure(text) & _has_figure(amounts)).any():
        return True
    ways = balance_moves(rough_numbers(text), rough_numbers(amounts))
    return bool(ways) and all((way < 0).any() for way in ways)


def check_others(
    file: str, grid: Grid, rows: pl.DataFrame, others: list[int], context: Context
) -> None:
    """Refuse, or warn of, the columns that were passed over and may say that a row is no receipt."""
    cells = grid.cells()[0].join(rows, LINE, "semi")
    at = next(place for place, role in context.roles.items() if role == "amount")
    is_told, currencies = bool(_places_out(grid, context)), currencies_in([grid.header[at]])
    currencies |= currencies_in(sample_of(cells[str(at)]))
    for place in others:
        text, name = cells[str(place)], quoted(grid.header[place].strip())
        values, unused = sample_of(text), f"--column unused={place + 1}"
        if not is_told and _shows_payouts(text, cells[str(at)]):
            cause = (
                f"{name} shows that some rows are of money paid out. Say which, with --table payments "
                f"and --column {PAID_OUT}=COLUMN. If it does not, give {unused}."
            )
            raise refuse(file, cause, doubt=Doubt("header", detail="payments"))
        if values and set(values) == currencies_in(values):
            currencies |= set(values)
        elif 1 < len(values) <= min(FEW_LABELS, cells.height - 1) and usual_kind(values) == "text":
            labels = ", ".join(first_few(list(map(quoted, values))))
            context.notes.append(f"Took each row as received, whatever {name} says: {labels}.")
    if len(currencies) > 1:
        listed = " and ".join(sorted(currencies))
        raise refuse(file, f"its money is in {listed}. Give every amount in {context.currency}.")
    context.note_currencies(currencies)
    if context.options.table and (reversals := (rows["amount"] < 0).sum()):
        context.notes.append(
            f"Took {count(int(reversals), 'negative amount')} to reverse a receipt."
        )

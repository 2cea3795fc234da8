"""Which of a file's columns are those of a table, by their cells. A bank's statement is `payments`."""

import re
from collections.abc import Iterator

import polars as pl

from gridsettle.formatting import quoted
from gridsettle.readers.asked_columns import PAID_OUT, places_of, roles_of
from gridsettle.readers.cells.units import unit_in
from gridsettle.readers.layout import canonical, fold
from gridsettle.readers.likeliest.cells import Cells
from gridsettle.readers.likeliest.questions import Choice, Question, Standing, shown
from gridsettle.readers.meters.directions import labels_in
from gridsettle.readers.meters.sheet import narrowed
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import Column, Table

_MOST = 4
_INVOICE = re.compile(r"\d{8}-[\w-]+")


def _share(cells: Cells, place: int, pattern: str) -> float:
    values = cells.sheet.values(place)
    return sum(bool(re.search(pattern, value)) for value in values) / len(values)


def _is_full(cells: Cells, place: int) -> bool:
    return bool((cells.sheet.text(place).fill_null("").str.strip_chars() != "").all())


def _fitting(cells: Cells, table: Table, column: Column, free: list[int]) -> list[int]:
    """The columns whose cells could be those of one of the table's."""
    if column.dtype.is_temporal():
        kinds = ["date"] if column.dtype == pl.Date else ["stamp"]
    elif column.dtype.is_decimal():
        kinds = ["figure", "whole"]
    elif column.dtype.is_integer():
        kinds = ["whole", "clock"]
    else:
        kinds = ["text", "whole", "epoch"]
    places = [place for place in free if cells.kinds[place] in kinds]
    if column.dtype.is_decimal():
        return places
    places = [place for place in places if _is_full(cells, place)]
    if column.dtype.is_integer():
        return [p for p in places if cells.kinds[p] == "clock" or (cells.numbers(p) <= 300).all()]
    if table.key == (column.name,):
        return [place for place in places if cells.distinct(place) == cells.sheet.cells.height]
    if column.choices:
        return [
            p
            for p in places
            if set(map(fold, cells.sheet.values(p))) & set(map(fold, column.choices))
        ]
    return places


def _likeliest(cells: Cells, table: Table, column: Column, places: list[int]) -> list[int]:
    """Narrowed by what is usual: a reference is a code, a name is in words, and a sum has decimals."""
    if column.dtype.is_decimal():
        return narrowed(places, lambda place: cells.kinds[place] == "figure")
    if column.dtype != pl.String:
        return places
    if table.key == (column.name,):
        return narrowed(places, lambda place: _share(cells, place, r"^\S*\d\S*$") == 1)
    return narrowed(
        places,
        lambda place: cells.kinds[place] == "text",
        lambda place: cells.distinct(place) > 1,
        lambda place: _share(cells, place, r"^\S{1,2}$") < 1,
        lambda place: _share(cells, place, r"\d{3}") < 0.5,
    )


def _moves(cells: Cells, balance: int, place: int, sign: int) -> bool:
    """Whether a balance moves by a column's figures, whichever way the rows run."""
    level, size = cells.numbers(balance), cells.numbers(place).fill_null(0) * sign
    fits = (
        ((rise - size).abs() < 0.005).filter(size != 0) for rise in (level.diff(), level.diff(-1))
    )
    return any(fit.count() and fit.all() for fit in fits)


def _of_receipts(cells: Cells, role: str, places: list[int]) -> tuple[Question, list[int]]:
    """The question of which figures are the money received, and the columns that it accounts for."""
    sheet = cells.sheet
    balances = [
        b for b in places if any(_moves(cells, b, p, s) for p in places if p != b for s in (1, -1))
    ]
    sums = [place for place in places if place not in balances] or places
    there = {place: cells.numbers(place).fill_null(0) != 0 for place in sums}
    if len(sums) == 2 and not (there[sums[0]] & there[sums[1]]).any():
        rising = [
            p
            for p in sums
            if any(_moves(cells, b, p, 1) and _is_paid_in(cells, p) for b in balances)
        ]
        first, second = sums[::-1] if rising == sums[1:] else sums
        ways = [
            Choice(
                f"{sheet.name(a)} is received, and {sheet.name(b)} is paid out",
                [sheet.asking(a, role), sheet.asking(b, PAID_OUT)],
            )
            for a, b in ((first, second), (second, first))
        ]
        standing: Standing = "likely" if len(rising) == 1 else "open"
        return Question("which money was received", ways, standing), places
    ways = [Choice(sheet.name(place), [sheet.asking(place, role)]) for place in sums[:_MOST]]
    return Question(
        "which figures are the money received", ways, "open" if ways[1:] else "shown"
    ), sums + balances


def _is_paid_in(cells: Cells, place: int) -> bool:
    return not (cells.numbers(place) < 0).any()


def _of_payouts(cells: Cells, amounts: list[int], free: list[int]) -> Iterator[Question]:
    """The questions of whether some rows are of money going out, by their sign or by a mark."""
    sheet = cells.sheet
    if len(amounts) == 1 and not _is_paid_in(cells, amounts[0]):
        choices = [
            Choice("money paid out, which is left out", [sheet.asking(amounts[0], PAID_OUT)]),
            Choice("a reversal of an earlier receipt"),
        ]
        yield Question(f"what a negative figure in {sheet.name(amounts[0])} is", choices, "open")
        return
    for place in free:
        if cells.kinds[place] == "text" and cells.distinct(place) == 2 and _is_full(cells, place):
            choices = [
                Choice(
                    f"{quoted(word)} is paid out",
                    [sheet.asking(place, PAID_OUT)],
                    export_words=[word],
                )
                for word in labels_in(sheet, place)
            ]
            about = f"whether {sheet.name(place)} marks money paid out"
            yield Question(about, [Choice("every row is received"), *choices], "open")


def table_columns(cells: Cells, table: Table, options: ReadOptions) -> list[Question]:
    """The questions that make a file one of a table. There are none if a needed column fits nowhere."""
    sheet, layout = cells.sheet, canonical(table)
    known = {
        p: layout.columns[fold(n)].name
        for p, n in enumerate(sheet.names)
        if fold(n) in layout.columns
    }
    for text in options.columns:
        role, places = places_of(text, sheet.names, roles=roles_of(table))
        known |= {
            place: role for place in places if role and (role != PAID_OUT or place not in known)
        }
    free = [place for place, kind in cells.kinds.items() if place not in known and kind != "empty"]
    needed = [c for c in table.columns if not c.optional and c.name not in known.values()]
    questions, is_cash = [shown(table=table.name)], table.group == "cash"
    amounts = [place for place, role in known.items() if role == "amount"]
    if is_cash and "invoice" not in known.values():
        for place in [p for p in free if all(map(_INVOICE.fullmatch, sheet.values(p)))][:1]:
            questions.append(shown(sheet.asking(place, "invoice")))
            free.remove(place)
    for column in sorted(needed, key=lambda column: column.dtype == pl.String):
        if not (places := _fitting(cells, table, column, free)):
            if column.name in layout.required:
                return []
            continue
        likely = _likeliest(cells, table, column, places)
        if column.dtype.is_decimal():
            unit = unit_in(column.name)
            if not (places := [p for p in places if unit_in(sheet.headings[p]) in (None, unit)]):
                return []
            likely = [place for place in likely if place in places] or places
        if is_cash and column.dtype.is_decimal():
            sparse = [
                p for p in places if not (_is_full(cells, p) and cells.numbers(p).abs().min())
            ]
            question, taken = _of_receipts(cells, column.name, sorted({*likely, *sparse}))
            amounts = taken[:1] if question.standing == "shown" else []
        else:
            ordered, taken = list(dict.fromkeys([*likely, *places]))[:_MOST], likely[:1]
            ways = [
                Choice(f"it is {sheet.name(p)}", [sheet.asking(p, column.name)]) for p in ordered
            ]
            is_open = len(likely) > 1 and not (is_cash and column.dtype == pl.Date)
            standing: Standing = "open" if is_open else "likely" if ways[1:] else "shown"
            question = Question(f"which column is the {column.name}", ways, standing)
        questions.append(question)
        free = [place for place in free if place not in taken]
    if is_cash and amounts and not any(c.startswith(f"{PAID_OUT}=") for c in options.columns):
        questions += _of_payouts(cells, amounts, free)
    return questions

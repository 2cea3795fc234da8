"""Which of a file's columns are those of a table, by their cells. A bank's statement is `payments`."""

import re

import polars as pl

from gridsettle.readers.asked_columns import PAID_OUT, places_of, roles_of
from gridsettle.readers.cells.units import currencies_in, unit_in
from gridsettle.readers.layout import canonical, fold
from gridsettle.readers.likeliest.bank_columns import money_in, possible_marks
from gridsettle.readers.likeliest.cells import Cells
from gridsettle.readers.likeliest.questions import Choice, Question, Standing, shown
from gridsettle.readers.meters.sheet import narrowed
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import Column, Table

_MOST = 4
_INVOICE = r"^\d{8}-[\w-]+$"


def _share(cells: Cells, place: int, pattern: str) -> float:
    values = cells.sheet.values(place)
    return sum(bool(re.search(pattern, value)) for value in values) / max(len(values), 1)


def _is_full(cells: Cells, place: int) -> bool:
    return bool((cells.sheet.text(place).fill_null("").str.strip_chars() != "").all())


def _fitting(cells: Cells, table: Table, column: Column, free: list[int]) -> list[int]:
    """The columns whose cells could be those of one of the table's."""
    if column.dtype.is_temporal():
        kinds = (
            ["date", *["stamp"] * (table.group == "cash")] if column.dtype == pl.Date else ["stamp"]
        )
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
        unique = [place for place in places if cells.distinct(place) == cells.sheet.cells.height]
        # In a short statement, every payer's name may differ too.
        return [p for p in unique if table.group != "cash" or _share(cells, p, r"\d") > 0.5]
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


def _is_currency(cells: Cells, place: int) -> bool:
    return set(values := cells.sheet.values(place)) == currencies_in(values)


def _repeats(cells: Cells, place: int, free: list[int]) -> bool:
    """Whether a column has one value in several rows, where another column never has."""
    rows = cells.sheet.cells.height
    return cells.distinct(place) < rows and any(
        cells.distinct(other) == rows and _share(cells, other, r"^\S*\d\S*$") == 1
        for other in free
        if cells.kinds[other] in ("text", "whole", "epoch")
    )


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
    questions, money = [shown(table=table.name)], None
    if is_cash := table.group == "cash":
        amount = next((place for place, role in known.items() if role == "amount"), None)
        if not any(text.startswith(f"{PAID_OUT}=") for text in options.columns) or amount is None:
            if not (money := money_in(cells, free, amount)):
                return []
            questions += money.questions
            cells, known = (
                cells.among(money.received),
                known | dict.fromkeys(money.places, "amount"),
            )
        free = [
            p for p in free if p not in known and sheet.values(p) and not _is_currency(cells, p)
        ]
        # A bank's own "Reference" may be only the kind of transfer.
        known = {p: r for p, r in known.items() if r != "reference" or not _repeats(cells, p, free)}
    needed = [c for c in table.columns if not c.optional and c.name not in known.values()]
    if is_cash and "invoice" not in known.values():
        for place in [p for p in free if _share(cells, p, _INVOICE) == 1][:1]:
            questions.append(shown(sheet.asking(place, "invoice")))
            free.remove(place)
    for column in sorted(needed, key=lambda column: column.dtype == pl.String):
        if not (places := _fitting(cells, table, column, free)):
            # A bank's statement is still shown as that, so that its refusal says what it lacks.
            if column.name in layout.required and not (
                money and money.is_a_banks and column.dtype == pl.String
            ):
                return []
            continue
        likely = _likeliest(cells, table, column, places)
        if column.dtype.is_decimal():
            unit = unit_in(column.name)
            if not (places := [p for p in places if unit_in(sheet.headings[p]) in (None, unit)]):
                return []
            likely = [place for place in likely if place in places] or places
        ordered = list(dict.fromkeys([*likely, *places]))[:_MOST]
        ways = [Choice(f"it is {sheet.name(p)}", [sheet.asking(p, column.name)]) for p in ordered]
        is_open = len(likely) > 1 and not (is_cash and column.dtype == pl.Date)
        standing: Standing = "open" if is_open else "likely" if ways[1:] else "shown"
        questions.append(Question(f"which column is the {column.name}", ways, standing))
        free.remove(likely[0])
    if money and not money.is_settled:
        questions += possible_marks(cells, free)
    return questions

"""Rows that people put around a table: a row of units below the header, and totals at the foot."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import quoted
from gridsettle.readers.cells.numbers import UnreadableError, parse_decimal
from gridsettle.readers.cells.units import WITH_UNIT, unit_in, without_unit, words_of
from gridsettle.readers.cells.values import NO_VALUE, Habits
from gridsettle.validation.table import LINE

_TOTAL = re.compile(r"(?i)\W*(grand |overall )?(totals?|sum|summe|gesamt)\b")
_STATISTIC = re.compile(r"(?i)\W*(average|mean|avg|min(imum)?|max(imum)?|count)\b")
# Two words, of which the first is not a day of the week or a month.
_SENTENCE = re.compile(
    r"(?i)\W*(?!(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)\w*\W+"
    r"(\w+\W+)?\d)[a-z]{2,}:? +\S"
)
_PER_UNIT = re.compile(r"(?i)/\s*[km]wh?\b")
_MOST_CLOSING_ROWS = 8


@dataclass(frozen=True)
class Margins:
    """The rows around a table: `units` by column, and each `closing` row's line and cells."""

    units: dict[int, str]
    units_line: int | None
    closing: list[tuple[int, list[str]]]


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip().lower() not in NO_VALUE]


def _is_label(cell: str) -> bool:
    return bool(_TOTAL.match(cell) or _STATISTIC.match(cell))


def _has_no_figure(filled: Sequence[str]) -> bool:
    return not re.search(r"\d", re.sub(r"(?i)(utc|gmt) ?[+-][\d:]+|\d+ ?min", "", " ".join(filled)))


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is a total, a row of units or a sentence, and so need not fill every column."""
    if not (filled := _filled(cells)):
        return False
    if len(filled) == 1 and _SENTENCE.match(filled[0]):
        return True
    return _is_label(filled[0]) or (
        _has_no_figure(filled) and (len(filled) == 1 or any(map(_is_unit, filled)))
    )


def _is_unit(cell: str) -> bool:
    return bool(unit_in(cell) and not without_unit(words_of(cell))) or bool(_PER_UNIT.search(cell))


def _is_units(cells: Sequence[str], dated: bool, measured: Collection[int]) -> bool:
    """Whether a row gives units. It has no figure; and in undated data, it must name a unit."""
    if not _has_no_figure(_filled(cells)):
        return False
    return dated or any(_is_unit(cells[place]) for place in measured)


def trimmed(
    cells: pl.DataFrame,
    dated: Collection[int],
    measured: Collection[int] = (),
    *,
    any_label: bool = False,
) -> tuple[pl.DataFrame, Margins]:
    """The rows of data, and the rest. `dated` columns hold days or times, and `measured` ones figures.

    With `any_label`, a last row that has a word for its date is a total, in whatever language.
    """

    def row(index: int) -> tuple[int, list[str]]:
        named_cells = cells.row(index, named=True)
        return named_cells[LINE], [
            text or "" for name, text in named_cells.items() if name.isdigit()
        ]

    units, units_line, closing = {}, None, list[tuple[int, list[str]]]()
    if cells.height > 1 and _is_units((first := row(0))[1], bool(dated), measured):
        units = {n: text.strip(" []()") for n, text in enumerate(first[1]) if _filled([text])}
        units_line, cells = first[0], cells.slice(1)
    while dated and len(closing) < min(_MOST_CLOSING_ROWS, cells.height - 1):
        line, texts = row(-1 - len(closing))
        days = _filled([texts[place] for place in dated if place < len(texts)])
        if any_label and not re.search(r"\d", "".join(days)):
            days = []
        if days and not (_is_label(days[0]) or (len(_filled(texts)) == 1 and is_remark(texts))):
            break
        closing.append((line, texts))
    # A last row with no day may be a total with no label. Several are rows that lack their day.
    if sum(not is_remark(texts) for _, texts in closing) > 1:
        closing = []
    return cells.head(cells.height - len(closing)), Margins(units, units_line, closing[::-1])


def _figure(text: str, mark: str | None) -> Decimal | None:
    found = re.fullmatch(WITH_UNIT, text := text.strip())
    try:
        return parse_decimal(found[1] if found else text, 9, mark, [])
    except UnreadableError:
        return None


def _agrees(text: str, stated: Decimal, total: Decimal, mark: str | None) -> bool:
    """Whether a stated total is right, to the last decimal that it shows."""
    decimals = re.search(rf"{re.escape(mark or '.')}(\d+)", text)
    return 2 * abs(stated - total) <= Decimal(10) ** -min(len(decimals[1]) if decimals else 0, 6)


def check_margins(
    margins: Margins, columns: dict[int, tuple[str, pl.Series]], habits: Habits
) -> None:
    """Check closing totals against the rows. `columns` has each one's name and values."""
    if margins.units_line:
        habits.notes.append(f"Took line {margins.units_line} as a row of units.")
    for line, texts in margins.closing:
        filled = _filled(texts)
        label = filled[0] if is_remark(texts) else None
        if not filled or (label and not _TOTAL.match(label)):
            habits.notes.append(f"Left out line {line}, {quoted(label or '')}, which is not data.")
            continue
        given = {place: texts[place] for place in columns if _filled([texts[place]])}
        if not given and len(columns) == 1 and len(filled) == 2:
            given = dict.fromkeys(columns, filled[1])
        checked, faults = 0, []
        for place, text in given.items():
            name, values = columns[place]
            if (stated := _figure(text, habits.mark)) is None:
                continue
            checked += 1
            if not _agrees(text, stated, total := Decimal(values.sum()), habits.mark):
                what = "the total" if label else "the row has no date. If it is a total, that"
                cause = f"{what} of {name} is {quoted(text.strip())}, but the rows above come to"
                remedy = "Is a row missing? If not, delete this one."
                faults.append(Fault(line, f"{cause} {total.normalize():f}. {remedy}"))
        if not label and not checked:
            faults.append(Fault(line, "the row has no date."))
        if not habits.faults:
            habits.faults += faults
        habits.notes.append(f"Left out the total at line {line}{', which agrees' * bool(checked)}.")

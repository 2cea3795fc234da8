"""Rows that people put around a table: a row of units below the header, and totals at the foot."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count, quoted
from gridsettle.readers.cells.numbers import UnreadableError, decimal_mark, parse_decimal
from gridsettle.readers.cells.units import WITH_UNIT, unit_in, without_unit, words_of
from gridsettle.readers.cells.values import NO_VALUE, Habits
from gridsettle.validation.table import LINE

_TOTAL = re.compile(r"(?i)\W*(grand |overall )?(totals?|sum|summe|gesamt)\b")
_STATISTIC = re.compile(r"(?i)\W*(average|mean|avg|min(imum)?|max(imum)?|count)\b")
# Two words, of which the first is not a day of the week or a month.
_SENTENCE = re.compile(
    r"(?i)\W*(?!(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)\w*\W+"
    r"(\w+\W+)?\d)[^\W\d_]{2,}:? +\S"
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


def _label_of(cells: Sequence[str]) -> str | None:
    """The words that a row begins with."""
    return next((cell for cell in _filled(cells)[:1] if cell[0].isalpha()), None)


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
    # A last row with no day may be a total with no label. Several are rows that lack their day,
    # unless each has a label of its own, as a total, its tax and a sum that is due have.
    labels = [_label_of(texts) for _, texts in closing if not is_remark(texts)]
    if labels[1:] and not (any_label and all(labels) and len(set(labels)) == len(labels)):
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


def without_subtotals(
    cells: pl.DataFrame, timed: Collection[int], figures: Collection[int], notes: list[str]
) -> pl.DataFrame:
    """Leave out the rows with no time that are the sum of those above them, of those below, or of all.

    Totals that are only at the foot are left for `trimmed`.
    """
    untimed = ~pl.any_horizontal(pl.col(map(str, timed)).str.contains(r"\d").fill_null(False))
    rows = cells.select(untimed).to_series().arg_true().to_list()
    is_foot = bool(rows) and rows[0] >= max(
        cells.height - _MOST_CLOSING_ROWS, rows[-1] - len(rows) + 1
    )
    if not rows or is_foot or 3 * len(rows) > cells.height:
        return cells
    totals, edges = set[int](), [-1, *rows, cells.height]
    for text in (cells[str(place)].fill_null("") for place in figures):
        if not text.gather(rows).str.contains("[1-9]").any():
            continue
        mark = decimal_mark([text]) or ","
        sizes = {cell: _figure(cell, mark) or Decimal(0) for cell in text.unique()}
        runs = [[sizes[cell] for cell in text[a + 1 : b]] for a, b in pairwise(edges)]
        sums = [sum(run, Decimal(0)) for run in runs]
        whole = sum(sums, Decimal(0))
        for n, row in enumerate(rows):
            wanted = [whole, *(sums[k] for k in (n, n + 1) if len(runs[k]) > 2)]
            if any(total and _agrees(text[row], sizes[text[row]], total, mark) for total in wanted):
                totals.add(row)
    if totals:
        first = cells[LINE][min(totals)]
        notes.append(
            f"Left out {count(len(totals), 'total')} that the rows agree with, first at line {first}."
        )
    return cells.filter(~pl.int_range(pl.len()).is_in(list(totals)))


def _disagreements(
    texts: list[str], columns: dict[int, tuple[str, pl.Series]], mark: str | None, twice: bool
) -> list[str] | None:
    """How a closing row's figures differ from the sums of the rows. None if it has no such figure."""
    filled = _filled(texts)
    given = {place: texts[place] for place in columns if _filled([texts[place]])}
    if not given and len(columns) == 1 and len(filled) == 2:
        given = dict.fromkeys(columns, filled[1])
    stated = {p: n for p, text in given.items() if (n := _figure(text, mark)) is not None}
    found = []
    for place, figure in stated.items():
        name, values = columns[place]
        total = Decimal(values.sum())
        if not any(_agrees(given[place], figure, total / n, mark) for n in (1, 1 + twice)):
            said = f"{name} is {quoted(given[place].strip())}"
            found.append(f"{said}, but the rows above come to {total.normalize():f}")
    return found if stated else None


def check_margins(
    margins: Margins,
    columns: dict[int, tuple[str, pl.Series]],
    habits: Habits,
    *,
    twice: bool = False,
) -> None:
    """Check closing totals against the rows. `columns` has each one's name and values.

    With `twice`, the rows may have their own subtotals among them, and so come to twice the total.
    """
    if margins.units_line:
        habits.notes.append(f"Took line {margins.units_line} as a row of units.")
    wrong = {n: _disagreements(texts, columns, habits.mark, twice) for n, texts in margins.closing}
    agreed = min((line for line in wrong if wrong[line] == []), default=None)
    for line, texts in margins.closing:
        filled, found = _filled(texts), wrong[line]
        label = filled[0] if is_remark(texts) else None
        # What follows a total that agrees is tax, an average or the like.
        is_after = agreed is not None and line > agreed and bool(found)
        is_aside = _label_of(texts) and (
            is_after or (found is None and not label and len(filled) < 3)
        )
        if not filled or (label and not _TOTAL.match(label)) or is_aside:
            said = quoted(label or " ".join(filled))
            habits.notes.append(f"Left out line {line}, {said}, which is not data.")
            continue
        what = "the total" if label else "the row has no date. If it is a total, that"
        remedy = "Is a row missing? If not, delete this one."
        faults = [Fault(line, f"{what} of {cause}. {remedy}") for cause in found or ()]
        if not label and found is None:
            faults.append(Fault(line, "the row has no date."))
        if not habits.faults:
            habits.faults += faults
        habits.notes.append(f"Left out the total at line {line}{', which agrees' * (found == [])}.")

"""From text to dates, periods, names and exact decimals."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import partial

import polars as pl

from gridsettle.errors import Fault
from gridsettle.validation.table import LINE, Column
from gridsettle.words import quoted

NO_VALUE = ("", "-", "na", "n/a", "#n/a", "nan", "null")
LARGEST = Decimal(10) ** 9

# A spreadsheet's 0.48200000000000004 is 0.482. Anything further off has digits that would be lost.
_FLOAT_NOISE = Decimal("1e-14")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")
_DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %y", "%d %B %Y")


class _UnreadableError(ValueError):
    """Its text finishes a sentence that begins with the value."""


def _date(text: str, day_first: bool | None = None) -> date:
    text = _MIDNIGHT.sub("", text)
    for spelling in (*_DATE_FORMATS, *(("%d/%m/%Y", "%d/%m/%y") if day_first else ())):
        try:
            return datetime.strptime(text, spelling).date()  # noqa: DTZ007 - no time is kept
        except ValueError:
            continue
    if re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}", text):
        raise _UnreadableError(
            "does not say whether the day or the month is first. Write it as 2021-07-05"
        )
    raise _UnreadableError("is not a date")


def _decimal(text: str, places: int, rounded: list[str] | None = None) -> Decimal:
    """Digits may be lost only if there is a list to note them in."""
    if not _NUMBER.fullmatch(text):
        hint = ". Use a point for decimals and no thousands separator" if "," in text else ""
        raise _UnreadableError(f"is not a number{hint}")
    number = Decimal(text)
    if abs(number) >= LARGEST:
        raise _UnreadableError("is too large")
    kept = number.quantize(Decimal((0, (1,), -places)), ROUND_HALF_UP)
    if kept != number and abs(number - kept) > _FLOAT_NOISE * max(abs(number), Decimal(100)):
        if rounded is None:
            detail = f"has more than {places} decimal places" if places else "is not a whole number"
            raise _UnreadableError(detail)
        rounded.append(text)
    return kept


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise _UnreadableError("is neither true nor false")
    return _FLAGS[text.lower()]


def _name(text: str, choices: tuple[str, ...]) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise _UnreadableError("has a line break or other control character")
    if len(text) > 200:
        raise _UnreadableError("is longer than 200 characters")
    return next((choice for choice in choices if choice.lower() == text.lower()), text)


def _parser(column: Column, rounded: list[str], day_first: bool | None) -> Callable[[str], object]:
    if isinstance(column.dtype, pl.Decimal):
        return partial(
            _decimal, places=column.dtype.scale, rounded=rounded if column.rounds else None
        )
    if column.dtype == pl.Boolean:
        return _flag
    if column.dtype == pl.Date:
        return partial(_date, day_first=day_first)
    if column.dtype.is_integer():
        return lambda text: int(_decimal(text, 0))
    return partial(_name, choices=column.choices)


def parse_column(
    column: Column,
    label: str,
    text: pl.Series,
    lines: pl.Series,
    notes: list[str],
    day_first: bool | None,
) -> tuple[pl.Series, list[Fault]]:
    """A column's values, and a fault for each cell that cannot be read.

    Each distinct spelling is parsed once. `label` is the column's name in the file.
    """
    rounded: list[str] = []
    parse = _parser(column, rounded, day_first)
    no_value = ("",) if column.dtype == pl.String else NO_VALUE
    spellings = text.drop_nulls().unique()
    values: list[object] = []
    causes: dict[str, str] = {}
    for spelling in spellings:
        trimmed = spelling.strip()
        try:
            values.append(None if trimmed.lower() in no_value else parse(trimmed))
        except _UnreadableError as cause:
            values.append(None)
            causes[spelling] = f"{label} {quoted(trimmed)} {cause}."
    if rounded:
        notes.append(
            f"{label} has more decimals than are kept, as in {min(rounded)}. It was rounded."
        )
    parsed = text.replace_strict(
        spellings, pl.Series(values, dtype=column.dtype), default=None, return_dtype=column.dtype
    )
    bad = pl.DataFrame({LINE: lines, "text": text}).filter(pl.col("text").is_in(list(causes)))
    return parsed.alias(column.name), [Fault(line, causes[cell]) for line, cell in bad.rows()]

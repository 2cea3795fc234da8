"""From a column of text to a column of dates, periods, names or exact decimals."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.errors import Doubt, Fault
from gridsettle.formatting import quoted
from gridsettle.readers.cells.numbers import LARGEST, LARGEST_SUM, UnreadableError, parse_decimal
from gridsettle.readers.cells.times import parse_date, parse_moment, parse_range
from gridsettle.readers.cells.units import SPELLED, WITH_UNIT, unit_in
from gridsettle.validation.table import LINE, Column

NO_VALUE = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
PLAIN_NAME, ISO_MOMENT = "^[!-&(-~](?:[ -~]{0,98}[!-~])?$", "%Y-%m-%dT%H:%M:%S%.f"
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)


@dataclass
class Habits:
    """How a file spells its dates and numbers, and what is found in reading them."""

    day_first: bool | None = None
    mark: str | None = "."
    first_minute: int = 0
    """When on the clock the trading day starts."""
    period: tuple[int, str] = (60, "hour")
    """The minutes in the market's period, and its name."""
    clock: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    """The clock that a time with an offset is put on."""
    guarded: bool = False
    """An apostrophe before a name such as =1+1 only keeps a spreadsheet from running it."""
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise UnreadableError("is neither true nor false")
    return _FLAGS[text.lower()]


def _name(text: str, choices: tuple[str, ...], guarded: bool) -> str:
    if guarded:
        text = re.sub(r"^'(?='*[=+\-@])", "", text)
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise UnreadableError("has a line break or other control character")
    if len(text) > 200:
        raise UnreadableError("is longer than 200 characters")
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return next((choice for choice in choices if choice.lower() == text.lower()), text)


def _period(text: str, habits: Habits) -> int:
    if ":" not in text or not (span := parse_range(text)):
        return int(parse_decimal(text, 0, habits.mark))
    minutes, name = habits.period
    if span[1] != minutes or span[0] % minutes:
        raise UnreadableError(f"is not one {name}")
    return (span[0] - habits.first_minute) % 1440 // minutes + 1


def _figure(text: str, column: Column, mark: str | None, rounded: list[str]) -> Decimal:
    """Parse a cell as a decimal. It may repeat its column's unit."""
    assert isinstance(column.dtype, pl.Decimal)
    if (found := re.fullmatch(WITH_UNIT, text)) and (unit := unit_in(found[2])):
        if unit != (column_unit := unit_in(column.name)):
            wanted = f", and the column is in {SPELLED[column_unit]}" if column_unit else ""
            raise UnreadableError(f"is in {SPELLED[unit]}{wanted}")
        text = found[1]
    largest = LARGEST_SUM if column.is_sum else LARGEST
    return parse_decimal(
        text, column.dtype.scale, mark, rounded if column.rounds else None, largest
    )


def _parser(column: Column, habits: Habits, rounded: list[str]) -> Callable[[str], object]:
    if isinstance(column.dtype, pl.Decimal):
        return partial(_figure, column=column, mark=habits.mark, rounded=rounded)
    if column.dtype == pl.Boolean:
        return _flag
    if column.dtype == pl.Date:
        return partial(parse_date, day_first=habits.day_first)
    if column.dtype == pl.Datetime:
        return partial(parse_moment, day_first=habits.day_first, zone=habits.clock)
    if column.dtype.is_integer():
        return partial(_period, habits=habits)
    return partial(_name, choices=column.choices, guarded=habits.guarded)


def parse_each(
    text: pl.Series,
    lines: pl.Series,
    label: str,
    parse: Callable[[str], object],
    dtype: pl.DataType,
    faults: list[Fault],
) -> pl.Series:
    """Parse a column, each distinct spelling once. An unreadable cell is blank, and a fault."""
    no_value = ("",) if dtype == pl.String else NO_VALUE
    spellings = text.drop_nulls().unique()
    values: list[object] = []
    causes: dict[str, tuple[str, Doubt | None]] = {}
    for spelling in spellings.to_list():
        trimmed = spelling.strip().strip("\u200b\ufeff")
        try:
            values.append(None if trimmed.lower() in no_value else parse(trimmed))
        except UnreadableError as cause:
            values.append(None)
            causes[spelling] = f"{label} {quoted(trimmed)} {cause}.", cause.doubt
    if causes:
        bad = pl.DataFrame({LINE: lines, "text": text}).filter(pl.col("text").is_in(list(causes)))
        faults += [Fault(line, causes[cell][0], doubt=causes[cell][1]) for line, cell in bad.rows()]
    parsed = pl.Series(values, dtype=dtype)
    if dtype == pl.String and parsed.equals(spellings):
        return text
    return text.replace_strict(spellings, parsed, default=None, return_dtype=dtype)


def _plain_cells(column: Column, text: pl.Series, habits: Habits) -> pl.Series | None:
    """The cells that Polars can take as they are, which in a large file are nearly all."""
    if isinstance(column.dtype, pl.Decimal) and habits.mark != ",":
        pattern = rf"^-?[0-9]{{1,9}}(\.[0-9]{{1,{column.dtype.scale}}}0*)?$"
    elif column.dtype == pl.String and not column.choices:
        pattern = PLAIN_NAME
    elif column.dtype == pl.Datetime:
        stamps = text.str.replace(" ", "T", literal=True)
        stamps = stamps.set(~stamps.str.contains("^20").fill_null(False), None)
        return stamps.str.to_datetime(ISO_MOMENT, time_unit="ms", strict=False)
    else:
        return None
    plain = text.str.contains(pattern).fill_null(True)
    return (text if plain.all() else text.set(~plain, None)).cast(column.dtype)


def parse_column(
    column: Column, label: str, text: pl.Series, lines: pl.Series, habits: Habits
) -> pl.Series:
    """Parse a column's text into its type. `label` is the column's name in the file."""
    rounded: list[str] = []
    read = partial(
        parse_each,
        lines=lines,
        label=label,
        parse=_parser(column, habits, rounded),
        dtype=column.dtype,
        faults=habits.faults,
    )
    if (parsed := _plain_cells(column, text, habits)) is None:
        parsed = read(text)
    elif parsed.null_count() > text.null_count():
        taken = parsed.is_not_null()
        parsed = parsed.zip_with(taken, read(text.set(taken, None)))
    if rounded:
        habits.notes.append(
            f"{label} has more decimals than are kept, as in {min(rounded)}. It was rounded."
        )
    return parsed.alias(column.name)

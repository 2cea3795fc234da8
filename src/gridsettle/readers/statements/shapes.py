"""Bringing a statement's sheet to a row for each day or period, however the sender lays it out."""

import re
from contextlib import suppress
from itertools import product

import polars as pl

from gridsettle.readers.cells.kinds import kind_of, respelled
from gridsettle.readers.cells.numbers import UnreadableError
from gridsettle.readers.cells.times import parse_clock
from gridsettle.readers.layout import fold
from gridsettle.readers.sheets.across import counted_in, turned
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.tidying import Columns, days_and_clocks, tidy_columns
from gridsettle.schedule.calendar import Calendar

_DAY = re.compile(
    r"\d{1,4}[-/.]\w{1,9}[-/.]\d{2,4}|\d\d? \w{3,9} \d{4}|[A-Z]\w+ \d\d?, \d{4}|\d{4}年\S+日"
)


def _add(columns: Columns, heading: str, text: pl.Series | pl.Expr) -> None:
    width = len(columns.places)
    columns.header = [*columns.header[:width], heading]
    columns.put(width, text)


def _periods(days: pl.Series, clocks: pl.Series, calendar: Calendar) -> pl.Series | None:
    """The period that starts at each time, if every day has the start of each of its periods."""
    with suppress(UnreadableError):
        minutes = {text: parse_clock(text) for text in clocks.drop_nulls().unique()}
        starts = range(0, 1440, calendar.period_minutes)
        rows = pl.DataFrame({"day": days, "clock": clocks}).drop_nulls().unique()
        is_whole = rows.height == len(starts) * rows["day"].n_unique()
        if is_whole and set(minutes.values()) == set(starts) and not calendar.day_starts.hour:
            numbers = {text: str(starts.index(n) + 1) for text, n in minutes.items()}
            return clocks.replace_strict(numbers, default=None)
    return None


def _days_and_periods(columns: Columns, calendar: Calendar) -> None:
    """Make days of stamps that are midnights or the starts of periods, and give those periods."""
    found = [
        _periods(columns.text(day), columns.text(clock), calendar)
        for day, clock in product(columns.having("date"), columns.having("clock"))
    ]
    for place in columns.having("stamp"):
        days, clocks = days_and_clocks(columns, place)
        found.append(_periods(days, clocks, calendar))
        if found[-1] is not None or clocks.str.contains("^0?0:00$").all():
            columns.put(place, days)
    is_numbered = any(re.search("period|interval$|halfhour", fold(h)) for h in columns.header)
    if not is_numbered and (numbers := [each for each in found if each is not None]):
        _add(columns, "Period", numbers[0])
        columns.notes.append("Took each time as the start of its period, as that makes whole days.")


def _days_above(columns: Columns, grid: Grid) -> None:
    """Where no column has a day, each that the titles name is a column which --column can choose."""
    if columns.having("date", "stamp") or any(re.search("(?i)date|day", h) for h in columns.header):
        return
    named = (found for title in grid.titles for found in _DAY.findall(title))
    days = dict.fromkeys(day for day in map(respelled, named) if kind_of(day) == "date")
    for number, day in enumerate(days, start=1):
        _add(columns, f"Title {number}", pl.lit(day))


def by_rows(grid: Grid, calendar: Calendar) -> Grid:
    if not any(name.strip() for name in grid.header) or grid.cells()[0].is_empty():
        return grid
    periods = counted_in(grid)
    if list(periods.values()) == [str(n + 1) for n in range(1440 // calendar.period_minutes)]:
        grid = turned(grid, periods, "Period")
    columns = tidy_columns(grid)
    _days_and_periods(columns, calendar)
    _days_above(columns, grid)
    return columns.in_place_of(grid)

"""What a file's cells show of its columns, with no help from their headings."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from gridsettle.readers.cells.numbers import UnreadableError, rough_numbers
from gridsettle.readers.cells.times import STAMP, parse_date
from gridsettle.readers.meters.headers import meter_header
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.margins import trimmed
from gridsettle.readers.sheets.tidying import tidy_readings

DAY = 1440
_DAY_IN_FIGURES = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_NIGHT = (pl.col("minute") < 4 * 60) | (pl.col("minute") >= 22 * 60)


def day_in(text: str, day_first: bool) -> date | None:
    """The date that a cell begins with."""
    with suppress(UnreadableError):
        found = re.match(STAMP, text)
        return (
            parse_date(text, day_first)
            if not found or not found[2]
            else parse_date(found[1], day_first)
        )
    return None


@dataclass(frozen=True)
class Cells:
    """`kinds` are as `Sheet.kind` gives them, but for the columns of a row for each day."""

    sheet: Sheet
    kinds: dict[int, str]
    is_wide: bool

    def having(self, *kinds: str) -> list[int]:
        return [place for place, kind in self.kinds.items() if kind in kinds]

    def distinct(self, place: int) -> int:
        return self.sheet.text(place).replace("", None).drop_nulls().n_unique()

    def numbers(self, place: int) -> pl.Series:
        return rough_numbers(self.sheet.text(place))

    def minutes(self, place: int) -> pl.Series:
        """Each cell's time of day. That of a Unix time is on the clock of UTC."""
        text = pl.lit(self.sheet.text(place)).str.strip_chars()
        if self.kinds[place] == "epoch":
            of_figures = text.str.extract_groups(
                r"^(?:19|20)\d{6}[T ]?(\d\d)(\d\d)(?:\d\d)?$"
            ).struct
            compact = 60 * of_figures[0].cast(pl.Int64) + of_figures[1].cast(pl.Int64)
            unix = text.str.head(10).cast(pl.Int64, strict=False) // 60 % DAY
            return pl.select(pl.coalesce(compact, unix)).to_series()
        parts = text.str.extract_groups(
            r"(?i)([0-9]{1,2})[:h]([0-9]{2})(?::[\d.]+)? ?([ap]m)?"
        ).struct
        hour, half = parts[0].cast(pl.Int64), parts[2].str.to_lowercase()
        hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
        return pl.select(60 * hour + parts[1].cast(pl.Int64)).to_series()

    @cached_property
    def clock(self) -> int | None:
        """A column that gives the time of day."""
        return next((p for p in self.having("clock", "stamp") if self.distinct(p) > 1), None)

    def is_by_day(self, figures: pl.Series) -> bool:
        """Whether figures are nothing at night and something by day, as a solar roof's exports are."""
        if self.clock is None:
            return False
        rows = pl.DataFrame(
            {"minute": self.minutes(self.clock), "size": figures.abs()}
        ).drop_nulls()
        night = rows.filter(_NIGHT)["size"]
        return len(night) > 3 and not night.sum() and bool(rows["size"].sum())

    def among(self, rows: pl.Series) -> "Cells":
        """Only some rows, or all if there would be none."""
        cells = self.sheet.cells.filter(rows) if rows.any() else self.sheet.cells
        return replace(self, sheet=replace(self.sheet, cells=cells, _samples={}))

    def repeat_in(self, places: list[int]) -> bool:
        """Whether many rows are alike in some columns."""
        rows = self.sheet.cells.select(map(str, places))
        return 3 * rows.is_duplicated().sum() > rows.height


def _kind(sheet: Sheet, place: int) -> str:
    """A column's kind. 20240313 looks like a number, and 1.234,56 like a date, until they are parsed."""
    kind, values = sheet.kind(place), sheet.values(place)
    if kind == "whole" and 2 * sum(bool(_DAY_IN_FIGURES.fullmatch(v)) for v in values) > len(
        values
    ):
        return "date"
    if kind == "date" and not any(day_in(v, first) for v in values[:9] for first in (True, False)):
        return "text" if re.search(r"[^\d\s.,'-]", values[0]) else "figure"
    return "figure" if kind == "text" and sheet.is_money(place) and _are_sums(values) else kind


def _are_sums(values: list[str]) -> bool:
    return all(re.fullmatch(r"\D{0,5}[\d.,' ]+\D{0,5}", value) for value in values[:20])


def cells_in(file: str, grid: Grid) -> Cells:
    """The rows of data, without any row of units or closing total."""
    rows = tidy_readings(grid).cells()[0]
    names = [name.strip() for place, name in enumerate(grid.header) if str(place) in rows]
    wide = meter_header(grid.header).wide
    sheet = Sheet(file, names, names, grid.header_line, grid.titles, rows)
    dated = [p for p in range(len(names)) if _kind(sheet, p) in ("date", "stamp")][:1]
    rows, margins = trimmed(rows, dated, any_label=True)
    headings = [
        f"{n} ({margins.units[p]})" if p in margins.units else n for p, n in enumerate(names)
    ]
    sheet = replace(sheet, headings=headings, cells=rows, _samples={})
    return Cells(
        sheet, {p: _kind(sheet, p) for p in range(len(names)) if p not in wide}, bool(wide)
    )

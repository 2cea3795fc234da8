"""Putting in one plain cell what a file spreads out, leaves off or spells in its own way.

Each step acts only where the cells allow no other meaning, and no column gives the same plainly.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise

import polars as pl

from gridsettle.formatting import quoted
from gridsettle.readers.cells.kinds import respelled, sample_of, usual_kind
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.margins import without_subtotals

_STEPS = (5, 10, 15, 30)
_SIDED = r"(?i)^([^-(a-z]*\d)\s*(dr|cr)\.?$"


@dataclass
class Columns:
    """A grid's cells as they are being changed, and the notes on that."""

    header: list[str]
    cells: pl.DataFrame
    fixed: Collection[int] = ()
    """The places that are not to be changed."""
    notes: list[str] = field(default_factory=list)
    _kinds: dict[int, str] = field(default_factory=dict)

    @property
    def places(self) -> list[int]:
        every = (int(name) for name in self.cells.columns if name.isdigit())
        return [place for place in every if place not in self.fixed]

    def text(self, place: int) -> pl.Series:
        """A column, in which a blank is null."""
        return self.cells[str(place)].str.strip_chars().replace("", None)

    def having(self, *kinds: str) -> list[int]:
        for place in set(self.places) - self._kinds.keys():
            self._kinds[place] = usual_kind(sample_of(self.cells[str(place)].head(2000)))
        return [place for place in self.places if self._kinds[place] in kinds]

    def numbers(self, place: int) -> pl.Series:
        return self.text(place).str.strip_suffix(".0").cast(pl.Int32, strict=False)

    def counts(self) -> dict[int, set[int]]:
        """The values in each column of whole numbers."""
        found = {place: self.numbers(place).drop_nulls() for place in self.having("whole")}
        return {place: set(found[place].unique()) for place in found if len(found[place])}

    def put(self, place: int, text: pl.Expr | pl.Series) -> None:
        self.cells = self.cells.with_columns(text.alias(str(place)))
        self._kinds.pop(place, None)

    def join(self, places: list[int], into: int, text: pl.Expr, what: str) -> None:
        """Put what some columns say together into one of them, and empty the others."""
        self.put(into, text.fill_null(self.text(into)))
        for place in set(places) - {into}:
            self.put(place, pl.lit(None, pl.String))
        names = " and ".join(quoted(self.header[place].strip()) for place in places)
        self.notes.append(f"Took {names} together as the {what}.")

    def in_place_of(self, grid: Grid) -> Grid:
        found = self.cells, grid.cells()[1]
        return replace(
            grid, header=self.header, cells=lambda: found, notes=[*grid.notes, *self.notes]
        )


def clock_at(minutes: pl.Expr) -> pl.Expr:
    return pl.format("{}:{}", minutes // 60, (minutes % 60).cast(pl.String).str.zfill(2))


def _respell(columns: Columns) -> None:
    for place in columns.places:
        text = columns.cells[str(place)]
        early = text.head(200).drop_nulls().unique(maintain_order=True).head(9)
        if 2 * sum(respelled(cell) != cell for cell in early) < max(len(early), 1):
            continue
        # One word before several days, as in INV 2025-03-13, is no day of the week.
        word, day = text.str.extract_groups(r"^(\pL+)\W+([\d./-]{6,})").struct.unnest().drop_nulls()
        if not word.n_unique() == 1 < day.n_unique():
            columns.put(place, text.replace({c: respelled(c) for c in text.drop_nulls().unique()}))


def _sign_sums(columns: Columns) -> None:
    """DR after a sum makes it negative. If one mark alone is used, a sum with none has the other."""
    for place in columns.having("text", "figure", "whole"):
        if not (text := columns.text(place)).str.contains(_SIDED).any():
            continue
        parts = text.str.extract_groups(_SIDED).struct
        side, is_plain = parts[1].str.to_lowercase(), text.str.contains(r"(?i)^[^-(a-z]*\d$")
        if len(sides := set(side.drop_nulls())) == 1:
            side = side.set(is_plain.fill_null(False), min({"dr", "cr"} - sides))
        # Any other sum has no sign that can be told, so the column is left to be refused.
        if not (side.is_null() & text.str.contains("[1-9]")).any():
            sign = side.replace_strict({"dr": "-"}, default="")
            columns.put(place, sign + parts[0].fill_null(text))
            columns.notes.append(f"Took DR in {quoted(columns.header[place])} as a minus sign.")


def _fill_down(columns: Columns) -> None:
    """A date may be written only on its day's first row."""
    if columns.having("stamp", "epoch") or len(dated := columns.having("date")) != 1:
        return
    days = columns.text(dated[0])
    given = days.drop_nulls()
    if days[0] and given.is_unique().all() and 2 * len(given) <= len(days) > 2:
        columns.put(dated[0], days.forward_fill())
        columns.notes.append("Gave each row that has no date that of the row above.")


def _join_date(columns: Columns) -> None:
    """Three neighbouring columns may be a year, a month and a day."""
    if columns.having("date", "stamp", "epoch"):
        return
    counts = columns.counts()
    for first in counts:
        places, spans = [first, first + 1, first + 2], ((1970, 2199), (1, 12), (1, 31))
        if all(
            place in counts and least <= min(counts[place]) <= max(counts[place]) <= most
            for place, (least, most) in zip(places, spans, strict=True)
        ):
            day = pl.format("{}-{}-{}", *(pl.lit(columns.numbers(place)) for place in places))
            columns.join(places, places[-1], day, "date")
            return


def _as_clocks(text: pl.Series) -> pl.Series | None:
    """Times written as 2330 or 23.30, or hours as 23-24, if they are all those of a day."""
    if text.n_unique() > 300:
        return None
    spans = set(text.drop_nulls().filter(text.drop_nulls().str.contains(r"^\d\d? ?- ?\d\d?$")))
    if len(spans) == 24:
        return text.str.replace(r"^(\d\d?) ?- ?(\d\d?)$", "${1}:00-${2}:00")
    digits = text.str.replace(r"^(\d\d?)\.(\d\d)$", "${1}${2}").str.replace(r"\.0$", "")
    number = digits.cast(pl.Int32, strict=False)
    minutes = 60 * (number // 100) + number % 100
    found = set(minutes.drop_nulls()) - {0, 1440}
    if (number % 100 < 60).all() and any(found == {*range(n, 1440, n)} for n in (*_STEPS, 60)):
        return pl.select(clock_at(pl.lit(minutes)).fill_null(text)).to_series()
    return None


def _join_time(columns: Columns) -> None:
    """A time may be a number, or an hour beside its minute or its interval."""
    if columns.having("clock", "stamp", "epoch"):
        return
    counts = columns.counts()
    if any(len(found) in (48, 96) and max(found) == len(found) for found in counts.values()):
        return
    for place in columns.having("whole", "figure", "text"):
        if (clocks := _as_clocks(columns.text(place))) is not None:
            columns.put(place, clocks)
            return
    for place, beside in ((a, b) for a, b in pairwise(counts) if b == a + 1):
        hour, part = pl.lit(columns.numbers(place)), pl.lit(columns.numbers(beside))
        hours, parts = counts[place], counts[beside]
        is_interval = re.search("(?i)interval|period|quarter", columns.header[beside])
        for step in _STEPS:
            if hours - {24} == set(range(24)) and parts == set(range(0, 60, step)):
                time = clock_at(60 * hour + part)
            elif is_interval and (hours, parts) == ({*range(1, 25)}, {*range(1, 60 // step + 1)}):
                end = 60 * (hour - 1) + step * part
                time = pl.format("{}-{}", clock_at(end - step), clock_at(end))
            else:
                continue
            columns.join([place, beside], place, time, "time")
            return


def days_and_clocks(columns: Columns, place: int) -> pl.DataFrame:
    """The `day` and the `clock` of each stamp in a column. One in UTC has no day that can be told."""
    pattern = r"^(?<day>.+?)[T ,]+(?<clock>\d\d?:\d\d)(?::[\d.]+)?(?<half> ?(?i:[ap]m))?"
    parts = columns.text(place).str.extract_groups(pattern + r"(?: ?[+-](?:0[1-9]|1\d):?\d\d)?$")
    clock = pl.concat_str("clock", pl.col("half").fill_null(""))
    return parts.struct.unnest().select(pl.col("day").fill_null(columns.text(place)), clock=clock)


def tidy_columns(grid: Grid, fixed: Collection[int] = ()) -> Columns:
    """A grid's columns, with each row's date in one cell, and dates and signs spelled plainly."""
    columns = Columns(list(grid.header), grid.cells()[0], fixed)
    if columns.cells.height:
        for step in (_respell, _sign_sums, _fill_down, _join_date):
            step(columns)
    return columns


def tidy_readings(grid: Grid) -> Grid:
    """As `tidy_columns`, for readings. Each has its time in one cell, and subtotals are left out."""
    if "standard" in grid.dialect:
        return grid
    columns = tidy_columns(grid)
    _join_time(columns)
    if timed := columns.having("clock", "stamp"):
        figures = columns.having("figure", "whole")
        columns.cells = without_subtotals(columns.cells, timed, figures, columns.notes)
    return columns.in_place_of(grid)

"""Tables whose days, or whose parts of a day, run across the page."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import polars as pl

from gridsettle.errors import BadFileError
from gridsettle.formatting import first_few, quoted
from gridsettle.readers.cells.kinds import kind_of, respelled
from gridsettle.readers.sheets.containers import Part
from gridsettle.readers.sheets.grid import Grid, open_grid
from gridsettle.readers.sheets.tidying import Columns
from gridsettle.validation.table import LINE

_COUNTED = re.compile(r"(?i)(\D*)(\d\d?(?::\d\d)?(?: ?[ap]m\b)?)(\D*)")
_IN_A_DAY = (24, 48, 96)


def turned(grid: Grid, across: Mapping[int, str], heading: str) -> Grid:
    """A row for each cell of some columns, with what its column stands for under a `heading`."""
    cells, faults = grid.cells()
    kept = [str(place) for place in range(min(across))]
    rows = pl.concat(
        cells.select(
            *kept,
            pl.lit(name).alias(str(len(kept))),
            pl.col(str(place)).alias(str(len(kept) + 1)),
            LINE,
        )
        for place, name in across.items()
    )
    beyond = (name for p, name in enumerate(grid.header) if p > min(across) and p not in across)
    names = ", ".join(first_few([quoted(name) for name in beyond if name.strip()], 5))
    note = f"Took each of {len(across)} columns as the {heading.lower()} that heads it"
    return replace(
        grid,
        header=[*grid.header[: len(kept)], heading, "Value"],
        cells=lambda: (rows, faults),
        notes=[*grid.notes, note + f", and did not use {names}" * bool(names) + "."],
    )


def _days_in(row: Sequence[str]) -> dict[int, str]:
    """The days in a row that has several, and nothing else but words."""
    cells = [respelled(cell.strip()[:60]) for cell in row]
    kinds = list(map(kind_of, cells))
    days = {place: cells[place] for place, kind in enumerate(kinds) if kind == "date"}
    is_heading = set(kinds) <= {"date", "text"} and 0 not in days
    return days if is_heading and len(set(days.values())) == len(days) > 1 else {}


def _is_dated(grid: Grid) -> bool:
    if not any(name.strip() for name in grid.header):
        return False
    return bool(Columns(grid.header, grid.cells()[0].head(50)).having("date", "stamp", "epoch"))


def _has_figures(grid: Grid, places: Iterable[int]) -> bool:
    """Whether some columns begin with figures, as those under a title's days do not."""
    first = grid.cells()[0].head(1).select(map(str, places)).rows()
    cells = [cell for row in first for cell in row if cell]
    return (
        bool(cells) and all(re.search(r"\d|^\W*$", cell) for cell in cells) and not _is_dated(grid)
    )


def with_days_down(part: Part, grid: Grid, encoding: str | None) -> Grid:
    """The grid as it is, unless it has no column of days, and the part has a column for each day."""
    if _is_dated(grid):
        return grid
    with suppress(BadFileError):
        found = open_grid(part, lambda row: len(_days_in(row)), encoding)
        if (days := _days_in(found.header)) and _has_figures(found, days):
            return turned(found, days, "Date")
    return grid


def counted_in(grid: Grid) -> dict[int, str]:
    """The columns that count through a day under any word, as V1 to V48 do, with each one's number."""
    alike = defaultdict[tuple[str, str], dict[int, str]](dict)
    for place, name in enumerate(grid.header if len(grid.header) > min(_IN_A_DAY) else ()):
        if found := _COUNTED.fullmatch(name.strip()):
            alike[found[1], found[3]][place] = found[2]
    if not (sets := [found for found in alike.values() if len(found) >= min(_IN_A_DAY)]):
        return {}
    columns = Columns(grid.header, grid.cells()[0].head(50))
    figures = set(columns.having("figure", "whole"))
    sets = [{place: found[place] for place in found if place in figures} for found in sets]
    sets = [found for found in sets if len(found) in _IN_A_DAY]
    if len(sets) != 1 or columns.having("clock", "stamp", "epoch"):
        return {}
    return {p: str(n + 1) for n, p in enumerate(sets[0])} if grid.is_headless else sets[0]

"""Telling meter data in any shape from a table in its own columns."""

import re
from collections.abc import Sequence

import polars as pl

from gridsettle.edition import Edition
from gridsettle.readers.asked_columns import places_of
from gridsettle.readers.cells.units import unit_in, words_of
from gridsettle.readers.layout import Layout, fold
from gridsettle.readers.meters import directions
from gridsettle.readers.meters.first_edition import is_qualified
from gridsettle.readers.meters.headers import FIGURES, TIMES, meter_header, role_of
from gridsettle.readers.meters.time_columns import BOOKKEEPING
from gridsettle.readers.sheets.grid import Grid
from gridsettle.settings import ReadOptions

_READS = "meter_reads"
_OF_METERS = (_READS, "meters")
# Columns that change what a reading means, and that the table has no place for.
_QUALIFIERS = {"direction", "unit", "time", "zone", "multiplier", "minutes", "quality"}


def columns_named(options: ReadOptions, header: Sequence[str], roles: Sequence[str]) -> int:
    """How many of a row's cells --column names. Any at all makes it likely to be the header."""
    named = (
        places_of(asked, header, roles=roles)[1]
        for asked in options.columns
        if not asked.rpartition("=")[2].isdecimal()
    )
    return sum(map(bool, named)) if len(header) > 1 else 0


def is_claimed(grid: Grid, fitting: Sequence[Layout], options: ReadOptions) -> bool:
    """Whether the user's flags make it meter data, whatever it looks like."""
    asked = [(asked, *places_of(asked, grid.header)) for asked in options.columns]
    asked = [(text, role, places) for text, role, places in asked if places and role != "unused"]
    if any(layout.table.name == _READS for layout in fitting):
        unit = options.unit not in (None, "kwh") and not options.unit_is_default
        other = any(role or fold(grid.header[places[0]]) != "kwh" for _, role, places in asked)
        reads = next(layout for layout in fitting if layout.table.name == _READS)
        marked = bool(options.export_words) and len(reads.found_in(grid.header)) < len(grid.header)
        signed = options.negative_is_export
        return other or unit or marked or signed or options.readings == "register"
    # The flags are shared by every file of a command, so they leave a table that is whole alone.
    by_name = [places[0] for text, _, places in asked if not text.rpartition("=")[2].isdecimal()]
    if all(layout.table.name == "meters" for layout in fitting):
        return bool(by_name)
    # A price file may have had the user's own readings added to it.
    labelled = {name for layout in fitting if layout.label for name in layout.columns}
    added = [grid.header[place] for place in by_name if fold(grid.header[place]) not in labelled]
    return all(layout.published or layout.label for layout in fitting) and any(map(unit_in, added))


def _is_qualified(grid: Grid, layout: Layout) -> bool:
    """Whether a file in the columns of `meter_reads` has another that may change what they mean."""
    others = [
        p for p, name in enumerate(grid.header) if name.strip() and fold(name) not in layout.columns
    ]
    for place in others:
        name = grid.header[place]
        if (role := role_of(name[:100])) in _QUALIFIERS:
            if role != "time" or not re.search(BOOKKEEPING, words_of(name)):
                return True
            continue
        cells = grid.cells()[0]
        labels = cells[str(place)].drop_nulls().str.strip_chars().unique().head(20).to_list()
        folded_key = set(map(fold, layout.table.key))
        key = [str(p) for p, heading in enumerate(grid.header) if fold(heading) in folded_key]
        if any(map(directions.is_export, labels)):
            return True
        if 1 < len(labels) < 20 and 2 * cells.select(key).is_duplicated().sum() > cells.height:
            return True
    return False


def _figures_found(grid: Grid, layout: Layout) -> set[str]:
    return layout.found_in(grid.header) & {c.name for c in layout.table.values if not c.optional}


def _has_lost_its_key(grid: Grid, layouts: Sequence[Layout], named: Sequence[Layout]) -> bool:
    """Whether it is in a table's own columns, or is named for it, and lacks only a name."""
    for layout in layouts:
        if layout.table.name in _OF_METERS or layout.published or layout.label:
            continue
        found, figures = layout.found_in(grid.header), _figures_found(grid, layout)
        ours = "trading_date" in found and not any(re.match("load|energy", n) for n in figures)
        if figures and "period" in found and (ours or layout in named):
            return True
    return False


def _has_readings(grid: Grid, options: ReadOptions, edition: Edition) -> bool:
    """Whether a file holds readings, by its headings, a unit in its first rows, or the flags."""
    header = meter_header(grid.header)
    found = [places_of(asked, grid.header) for asked in options.columns]
    named = bool(found) and all(places for _, places in found)
    if named and edition.doubts_figures and any(role in TIMES for role, _ in found):
        return True
    if header.wide or header.places.keys() & FIGURES:
        united = any(unit_in(name) for name in grid.header)
        return header.is_timed or (united and _first_rows_have(grid, r"\d\d:\d\d"))
    if named:
        return True
    flagged = options.unit and not options.unit_is_default
    return header.is_timed and bool(
        flagged or _first_rows_have(grid, r"(?i)(^|[\d\s(\[])[km]? ?wh[)\]]?\s*$|^[km]w$")
    )


def _first_rows_have(grid: Grid, pattern: str) -> bool:
    if not any(name.strip() for name in grid.header):
        return False
    cells = grid.cells()[0].head(3).select(pl.col(pl.String).str.contains(pattern).any())
    return any(cells.row(0))


def is_meter_data(
    grid: Grid,
    layouts: Sequence[Layout],
    named: Sequence[Layout],
    fitting: Sequence[Layout],
    options: ReadOptions,
    *,
    edition: Edition,
) -> bool:
    """Whether to read a file as free-form meter data, and not as a table that it fits."""
    for layout in named:
        if layout.table.name not in _OF_METERS and layout.required <= layout.found_in(grid.header):
            return False
    for candidate in (layout for layout in fitting if layout.table.name != "meters"):
        if candidate.table.name == _READS and (
            is_qualified(grid.header) if edition.is_first else _is_qualified(grid, candidate)
        ):
            continue
        by_period = candidate.table.name != _READS and "period" in candidate.table.key
        if candidate.published or candidate.reshape or by_period or _figures_found(grid, candidate):
            return False
    if {"facility", "bus", "seller"} & set(map(fold, grid.header)):
        return False
    if edition.is_first:
        return not fitting or bool(meter_header(grid.header).size)
    if fitting:
        header = meter_header(grid.header)
        return bool(header.size and (header.wide or header.places.keys() & FIGURES))
    lost = not options.meter_id and not options.columns and _has_lost_its_key(grid, layouts, named)
    return not lost and _has_readings(grid, options, edition)

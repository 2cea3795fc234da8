"""A file whose columns a layout names, as the values of those columns."""

import re

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import first_few, quoted
from gridsettle.readers.asked_columns import places_of
from gridsettle.readers.cells.units import SPELLED, unit_in
from gridsettle.readers.cells.values import parse_column
from gridsettle.readers.layout import Context, Layout, fold
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets.csv_rows import GIVEN, wrong_length
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.margins import Margins, check_margins, trimmed
from gridsettle.validation.table import LINE, Column

_PER_KWH = re.compile(r"(?i)/\s*k ?wh|\bcents?\b")


def _columns(
    file: str, grid: Grid, layout: Layout, context: Context
) -> tuple[dict[int, Column], list[int]]:
    """The layout's column at each place in the header, and the places that have none."""
    names = [name.strip() for name in grid.header]
    asked = (places_of(asked, names) for asked in context.options.columns)
    dismissed = {place for role, places in asked if role == "unused" for place in places}
    named = [place for place, name in enumerate(names) if name and place not in dismissed]
    found = {p: layout.columns[fold(names[p])] for p in named if fold(names[p]) in layout.columns}
    if (unnamed := layout.unnamed) and (context.edition.is_first or unnamed not in found.values()):
        others = [place for place in named if place not in found]
        if context.edition.is_first or 1 in others:
            others = [1]
        if len(others) != 1:
            which = f"no column names the {unnamed.name}"
            if among := " or ".join(quoted(names[place]) for place in others):
                which = f"the {unnamed.name} could be in {among}"
            cause = f"{which}. Head its column {unnamed.name.upper()}."
            raise refuse(file, cause, grid.header_line)
        found[others[0]] = unnamed
    first: dict[str, int] = {}
    for place, column in found.items():
        if (earlier := first.setdefault(column.name, place)) != place:
            cause = f"{names[earlier]} and {names[place]} could each be {column.name}"
            if fold(names[earlier]) == fold(names[place]):
                cause = f"{names[place]} is in the header twice"
            flags = f"--column unused={earlier + 1} or --column unused={place + 1}"
            raise refuse(file, f"{cause}. Say which to leave out, with {flags}.", grid.header_line)
    if lacking := layout.required - first.keys():
        raise refuse(
            file, f"{layout.name} needs {', '.join(sorted(lacking))}, which --column leaves out."
        )
    return found, [place for place in named if place not in found]


def _whole_rows(cells: pl.DataFrame, columns: dict[int, Column], context: Context) -> pl.DataFrame:
    """Drop, as faults, the short rows that lack a cell which the table needs."""
    if GIVEN not in cells.columns:
        return cells
    needed = max((place for place in columns if not columns[place].optional), default=-1)
    lacking, width = pl.col(GIVEN) <= needed, sum(name.isdigit() for name in cells.columns)
    context.faults += [
        wrong_length(line, given, width)
        for line, given in cells.filter(lacking).select(LINE, GIVEN).rows()
    ]
    return cells.filter(~lacking)


def _check_units(margins: Margins, columns: dict[int, Column], context: Context) -> None:
    for place, text in margins.units.items():
        if (column := columns.get(place)) is None or not column.dtype.is_decimal():
            continue
        stated, column_unit = unit_in(text), unit_in(column.name)
        if (stated and column_unit and stated != column_unit) or _PER_KWH.search(text):
            wanted = SPELLED[column_unit] if column_unit else "dollars or euros a MWh"
            cause = (
                f"{context.labels[column.name]} is said to be in {quoted(text)}, "
                f"but must be in {wanted}."
            )
            context.faults.append(Fault(margins.units_line, cause))


def read_columns(grid: Grid, columns: dict[int, Column], context: Context) -> pl.DataFrame:
    """The columns at some places, and `LINE`. Faults that are of single lines are left in the context."""
    cells, faults = grid.cells()
    context.faults += faults
    labels = context.labels = {
        column.name: grid.header[place].strip() for place, column in columns.items()
    }
    measured = [place for place, column in columns.items() if column.dtype.is_decimal()]
    timed = [place for place, column in columns.items() if column.dtype.is_temporal()]
    cells, margins = trimmed(cells, [p for p in timed if not columns[p].optional], measured)
    cells = _whole_rows(cells, columns, context)
    _check_units(margins, columns, context)
    context.learn([cells[str(p)] for p in measured], [cells[str(p)] for p in timed])
    parsed = {}
    for place, column in columns.items():
        label = labels[column.name]
        parsed[place] = parse_column(column, label, cells[str(place)], cells[LINE], context)
        if not column.nullable and parsed[place].has_nulls():
            context.blame(cells[LINE].filter(parsed[place].is_null()), f"{label} is blank.")
    check_margins(margins, {p: (labels[columns[p].name], parsed[p]) for p in measured}, context)
    return pl.DataFrame([*parsed.values(), cells[LINE]])


def read_table(file: str, grid: Grid, layout: Layout, context: Context) -> pl.DataFrame:
    """The layout's columns, as `read_columns` gives them."""
    columns, others = _columns(file, grid, layout, context)
    rows = read_columns(grid, columns, context)
    ignored = [quoted(grid.header[place].strip()) for place in others]
    if ignored and not (layout.label or layout.reshape or layout.published):
        context.notes.append(f"Ignored {', '.join(ignored)}: {layout.name} has no such column.")
    context.understood = [", ".join(map(quoted, context.labels.values()))]
    context.understood += [f"not used: {', '.join(first_few(ignored, 8))}"] * bool(ignored)
    return rows

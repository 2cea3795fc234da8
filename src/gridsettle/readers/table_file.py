"""A file whose columns a layout names, as the values of those columns."""

import re
from typing import Literal

import polars as pl

from gridsettle.errors import BadFileError, Doubt, Fault
from gridsettle.formatting import first_few, quoted
from gridsettle.readers.asked_columns import PAID_OUT, places_of, roles_of
from gridsettle.readers.cells.units import SPELLED, unit_in
from gridsettle.readers.cells.values import parse_column
from gridsettle.readers.layout import Context, Layout, fold
from gridsettle.readers.limits import UnknownTableError, refuse
from gridsettle.readers.receipts import check_others, only_receipts
from gridsettle.readers.sheets.csv_rows import GIVEN, wrong_length
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.margins import Margins, check_margins, trimmed
from gridsettle.readers.sheets.tidying import days_and_clocks, tidy_columns
from gridsettle.validation.table import LINE, Column

Kind = Literal["table", "receipts", "statement"]
_PER_KWH = re.compile(r"(?i)/\s*k ?wh|\bcents?\b")


def _asked(file: str, grid: Grid, layout: Layout, context: Context) -> dict[int, str]:
    """The role that --column gives at each place. Without --table, it can only leave a column out."""
    names, options = [name.strip() for name in grid.header], context.options
    if not options.table:
        found = (places_of(asked, names) for asked in options.columns)
        return {place: role for role, places in found if role == "unused" for place in places}
    roles, asked = roles_of(layout.table), dict[int, str]()
    for text in options.columns:
        role, places = places_of(text, names, roles=roles)
        if not role or not places or (len(places) > 1 and role != "unused"):
            raise refuse(
                file,
                f"--column {quoted(text)} must be a role, then =, then one column's heading or number. "
                f"The roles in {layout.name} are {', '.join(roles)}, and the headings are "
                f"{', '.join(first_few(list(map(quoted, names)), 12))}.",
            )
        if role != PAID_OUT and any(asked.setdefault(place, role) != role for place in places):
            raise refuse(file, f"--column gives {quoted(names[places[0]])} two roles.")
    return asked


def _columns(
    file: str, grid: Grid, layout: Layout, context: Context
) -> tuple[dict[int, Column], list[int]]:
    """The layout's column at each place in the header, and the places that have none."""
    names = [name.strip() for name in grid.header]
    asked = _asked(file, grid, layout, context)
    named = [place for place, name in enumerate(names) if name and place not in asked]
    found = {p: layout.columns[fold(names[p])] for p in named if fold(names[p]) in layout.columns}
    found = {place: column for place, column in found.items() if column.name not in asked.values()}
    found |= {
        p: layout.columns[fold(role)] for p, role in asked.items() if fold(role) in layout.columns
    }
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
            doubt = Doubt("column", [earlier, place], "unused")
            raise refuse(
                file, f"{cause}. Say which to leave out, with {flags}.", grid.header_line, doubt
            )
    if lacking := sorted(layout.required - first.keys()):
        cause = f"{layout.name} needs {', '.join(lacking)}, which --column leaves out."
        if context.options.table:
            remedy = f"Name each one's column, as in --column {lacking[0]}=HEADING."
            cause = f"{layout.name} needs {', '.join(lacking)}. {remedy}"
        # A workbook's other sheets, such as its notes, are passed over.
        kind = UnknownTableError if context.options.table and not first else BadFileError
        raise kind(file, [Fault(None, cause, doubt=Doubt("header", detail=layout.name))])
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


def _without_closing_marks(cells: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Leave out last lines that only rule off a table, and warn of one that may be a remark."""
    texts = pl.col("^\\d+$").fill_null("")
    whole, filled = pl.concat_str(texts), pl.sum_horizontal(texts.str.strip_chars() != "")
    while cells.height and not cells.tail(1).select(whole.str.contains(r"[\p{L}\p{N}]")).item():
        line, text = cells.tail(1).select(LINE, whole).row(0)
        context.notes.append(f"Left out line {line}, {quoted(text)}, which is not data.")
        cells = cells.head(-1)
    if cells.tail(3).select(filled == 1).to_series().to_list()[-2:] == [False, True]:
        line, text = cells.tail(1).select(LINE, whole).row(0)
        context.notes.append(
            f"Took line {line}, {quoted(text)}, as a row. If it is a remark, delete it."
        )
    return cells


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


def read_columns(
    grid: Grid, columns: dict[int, Column], context: Context, *, kind: Kind = "table"
) -> pl.DataFrame:
    """The columns at some places, and `LINE`. Faults that are of single lines are left in the context."""
    is_foreign = kind != "table" or bool(context.options.table)
    cells, faults = grid.cells()
    context.faults += faults
    labels = context.labels = {
        column.name: grid.header[place].strip() for place, column in columns.items()
    }
    measured = [place for place, column in columns.items() if column.dtype.is_decimal()]
    timed = [place for place, column in columns.items() if column.dtype.is_temporal()]
    dated = [place for place in timed if not columns[place].optional]
    cells, margins = trimmed(cells, dated, measured, any_label=is_foreign)
    if context.edition.goes_by_cells and all(columns[place].optional for place in timed):
        cells = _without_closing_marks(cells, context)
    cells = _whole_rows(cells, columns, context)
    _check_units(margins, columns, context)
    context.learn([cells[str(p)] for p in measured], [cells[str(p)] for p in timed])
    context.roles = {place: column.name for place, column in columns.items()}
    every, parsed = cells, {}
    if kind == "receipts":
        cells = only_receipts(grid, cells, columns, context)
        # A total of money both received and paid out says nothing of the receipts.
        left_out = every.join(cells, LINE, "anti")
        measured = [p for p in measured if not left_out[str(p)].str.contains("[1-9]").any()]
    for place, column in columns.items():
        label = labels[column.name]
        parsed[place] = parse_column(column, label, cells[str(place)], cells[LINE], context)
        if not column.nullable and parsed[place].has_nulls():
            context.blame(cells[LINE].filter(parsed[place].is_null()), f"{label} is blank.")
    sums = {place: (labels[columns[place].name], parsed[place]) for place in measured}
    check_margins(margins, sums, context, twice=kind == "statement")
    return pl.DataFrame([*parsed.values(), cells[LINE]])


def _tidied(grid: Grid, columns: dict[int, Column], is_cash: bool, context: Context) -> Grid:
    """With its days and sums spelled plainly. Names, and dates that may be blank, stay as they are."""
    fixed = [
        place
        for place, column in columns.items()
        if not (column.dtype.is_decimal() or (column.dtype.is_temporal() and not column.optional))
    ]
    tidy = tidy_columns(grid, fixed)
    for place in tidy.having("stamp") if is_cash else ():
        tidy.put(place, days_and_clocks(tidy, place)["day"])
    context.notes += tidy.notes
    return tidy.in_place_of(grid)


def read_table(file: str, grid: Grid, layout: Layout, context: Context) -> pl.DataFrame:
    """The layout's columns, as `read_columns` gives them."""
    columns, others = _columns(file, grid, layout, context)
    is_cash = layout.table.group == "cash"
    if context.options.table:
        grid = _tidied(grid, columns, is_cash, context)
    rows = read_columns(grid, columns, context, kind="receipts" if is_cash else "table")
    if is_cash:
        check_others(file, grid, rows, [p for p in others if p not in context.roles], context)
    ignored = [quoted(grid.header[place].strip()) for place in others if place not in context.roles]
    if ignored and not (layout.label or layout.reshape or layout.published):
        context.notes.append(f"Ignored {', '.join(ignored)}: {layout.name} has no such column.")
    context.understood = [
        ", ".join(
            f"{name} from " * bool(context.options.table and fold(name) != fold(label))
            + quoted(label)
            for name, label in context.labels.items()
        )
    ]
    context.understood += [f"not used: {', '.join(first_few(ignored, 8))}"] * bool(ignored)
    return rows

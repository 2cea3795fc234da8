"""Telling which table a file holds: from its header, then its name."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from gridsettle.edition import Edition
from gridsettle.errors import BadFileError, Doubt, Fault
from gridsettle.formatting import quoted
from gridsettle.readers import limits
from gridsettle.readers.asked_columns import ROLES, roles_of
from gridsettle.readers.cells.kinds import kind_of, respelled
from gridsettle.readers.cells.units import SPELLED, is_energy, unit_in
from gridsettle.readers.layout import LABEL, FileFormats, Layout, canonical, fold
from gridsettle.readers.limits import UnknownTableError
from gridsettle.readers.meters.detection import columns_named, is_claimed, is_meter_data
from gridsettle.readers.meters.headers import meter_header
from gridsettle.readers.sheets.across import counted_in, with_days_down
from gridsettle.readers.sheets.containers import Part, parts_of
from gridsettle.readers.sheets.grid import Grid, open_grid
from gridsettle.settings import ReadOptions

BY_HEADING = "If it is meter data, name its columns, as in --column time=HEADING --column HEADING."


@cache
def _layouts(formats: FileFormats) -> list[Layout]:
    by_name = {layout.name: layout for layout in map(canonical, formats.market.inputs)}
    reshaped = {layout.name for layout in formats.published}
    return [*(by_name[name] for name in by_name if name not in reshaped), *formats.published]


def _fits(layout: Layout, header: Sequence[str]) -> bool:
    found = layout.found_in(header)
    if layout.reshape or layout.label or layout.published:
        return layout.required <= found
    # A file by period is never a standing table, even where it has that table's columns.
    if layout.table.group == "standing" and "period" in map(fold, header):
        return False
    # A participant's name alone is more likely a slip in another table's header.
    needs_no_value = all(c.optional for c in layout.table.values) and not layout.table.is_finance
    says_something = found - set(layout.table.key) or needs_no_value
    return layout.required <= found and bool(says_something)


def _asked_layout(formats: FileFormats, file: str, name: str, only: Sequence[Layout]) -> Layout:
    """The layout that --table names."""
    known = {layout.name: layout for layout in only or map(canonical, formats.market.inputs)}
    if name not in known:
        cause = f"--table cannot be {quoted(name)}. The tables are {', '.join(sorted(known))}."
        raise limits.refuse(file, cause)
    return known[name]


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a row has a date, and a figure beside it."""
    kinds = [kind_of(respelled(cell[:99]).strip()[:60]) for cell in cells[:12]]
    dates = sum(kind in ("date", "stamp", "epoch") for kind in kinds)
    numbers = sum(kind in ("whole", "figure") for kind in kinds)
    return bool(dates) and dates + numbers > 1


def _with_slots(grid: Grid) -> Grid:
    """Head a day's columns of readings by their numbers or times alone, and any unit."""
    if not (slots := counted_in(grid)):
        return grid
    first, last = (quoted(grid.header[place]) for place in (min(slots), max(slots)))
    unit = SPELLED.get(unit_in(grid.header[min(slots)]) or "", "")
    header = [f"{slots[p]} {unit}".strip() if p in slots else h for p, h in enumerate(grid.header)]
    note = f"Took the columns {first} to {last} as the parts of a day."
    return replace(grid, header=header, notes=[*grid.notes, note])


def grid_of(
    formats: FileFormats,
    part: Part,
    options: ReadOptions,
    only: Sequence[Layout] = (),
    *,
    edition: Edition = Edition.CURRENT,
) -> Grid:
    """A part's cells, under the row that has most known headings, or else the row above its data."""
    layouts, roles = list(only) or _layouts(formats), list(ROLES)
    if options.table:
        layouts = [_asked_layout(formats, part.name, options.table, only)]
        roles = roles_of(layouts[0].table)
    known = {name for layout in layouts for name in layout.columns}

    def known_columns(header: Sequence[str]) -> int:
        if len(header) > limits.COLUMNS or not re.search("[A-Za-z]{3}", "".join(header)):
            return 0
        named = 0
        if not known.isdisjoint(map(fold, header)):
            named = max(len(layout.found_in(header)) for layout in layouts)
        if only or named == len(header):
            return named
        if edition.is_first:
            return max(named, meter_header(header).size)
        asked = columns_named(options, header, roles)
        asked = min(asked + 1, len(header) if edition.goes_by_cells else 2) if asked else 0
        return max(named, meter_header(header).size, asked)

    by_cells = edition.goes_by_cells and not only
    grid = open_grid(part, known_columns, options.encoding, _is_data if by_cells else None)
    if not (by_cells and formats.meter_data) or options.table or meter_header(grid.header).wide:
        return grid
    if any(_fits(layout, grid.header) for layout in layouts if layout.table.name != "meters"):
        return grid
    if meter_header(grid.header).size:
        return _with_slots(grid)
    return _with_slots(with_days_down(part, grid, options.encoding))


def recognise(
    formats: FileFormats,
    part: Part,
    options: ReadOptions,
    only: Sequence[Layout] = (),
    *,
    edition: Edition = Edition.CURRENT,
) -> tuple[Grid, Layout]:
    """A part's cells, and the layout that they are in. `only` stands in for the market's layouts."""
    file, layouts = part.name, list(only) or _layouts(formats)
    grid = grid_of(formats, part, options, only, edition=edition)
    if options.table:
        return grid, _asked_layout(formats, file, options.table, only)
    fitting = [layout for layout in layouts if _fits(layout, grid.header)]
    if edition.is_first or any(is_energy(unit_in(name)) for name in grid.header):
        headings = set(map(fold, grid.header))
        fitting = [f for f in fitting if not f.certain_by or fold(f.certain_by) in headings]
    labelled = [
        layout for layout in layouts if layout.label and LABEL.name in layout.found_in(grid.header)
    ]
    claimed = not only and not edition.is_first and is_claimed(grid, fitting, options)
    if any(layout.label for layout in fitting) and not claimed:
        return grid, _by_label(formats.publisher, file, grid, layouts, fitting)
    if labelled and not (claimed or edition.is_first or fitting) and _has_labels(grid, labelled[0]):
        return grid, _by_label(formats.publisher, file, grid, layouts, fitting)
    named = [layout for layout in layouts if _rank(layout, file, grid)[1]]
    if formats.meter_data and (
        claimed
        or (not only and is_meter_data(grid, layouts, named, fitting, options, edition=edition))
    ):
        return grid, formats.meter_data
    if not fitting:
        raise _nothing_fits(file, grid, layouts, metered=not only and bool(formats.meter_data))
    ranks = [_rank(layout, file, grid) for layout in fitting]
    best = [layout for layout, rank in zip(fitting, ranks, strict=True) if rank == max(ranks)]
    if len({layout.name for layout in best}) > 1:
        names = " or ".join(layout.name for layout in best)
        remedy = "Put the table's name in the file's name, or give --table."
        cause = f"the header could be that of {names}. {remedy}"
        raise limits.refuse(file, cause, grid.header_line, Doubt("header", detail=names))
    return grid, best[0]


def layouts_in(
    formats: FileFormats,
    file: str,
    content: bytes,
    encoding: str | None,
    only: Sequence[Layout] = (),
) -> list[Layout]:
    """The layout of each part of a file that has a known one."""
    found = []
    with suppress(BadFileError):
        for part in parts_of(file, content):
            with suppress(BadFileError):
                found.append(recognise(formats, part, ReadOptions(encoding=encoding), only)[1])
    return found


def _rank(layout: Layout, file: str, grid: Grid) -> tuple[int, int]:
    """How well a layout fits: by its known columns, then the length of its name in the file's name."""
    name = fold(layout.label or layout.name)
    return len(layout.found_in(grid.header)), len(name) if name in fold(file) else 0


def _label_of(grid: Grid, layout: Layout) -> str | None:
    """What most rows say in the column that names the kind of file."""
    place = next(p for p, name in enumerate(grid.header) if layout.columns.get(fold(name)) == LABEL)
    labels = grid.cells()[0][str(place)].str.strip_chars().str.to_uppercase()
    return min(labels.filter(labels != "").mode().to_list(), default=None)


def _has_labels(grid: Grid, layout: Layout) -> bool:
    """Whether the label column has a publisher's code. A meter file's may say Peak instead."""
    return bool(re.fullmatch(r"(?!PEAK|DAY|FLAT|TOU)[A-Z]{2,5}", _label_of(grid, layout) or ""))


def _by_label(
    publisher: str, file: str, grid: Grid, layouts: list[Layout], fitting: list[Layout]
) -> Layout:
    """The layout that a file's rows name. EMC's USEP and MFP files can have the same header."""
    label = _label_of(grid, next(layout for layout in layouts if layout.label))
    if label is None:
        raise BadFileError(file, grid.cells()[1] or [Fault(None, "the file has no rows.")])
    for layout in (*fitting, *layouts):
        if layout.label == label:
            if layout in fitting:
                return layout
            raise _nothing_fits(file, grid, [layout])
    known = ", ".join(dict.fromkeys(layout.label for layout in layouts if layout.label))
    cause = f"this is {publisher}'s {quoted(label)} file. The ones that can be read are {known}."
    raise BadFileError(file, [Fault(None, cause)])


def _nothing_fits(
    file: str, grid: Grid, layouts: list[Layout], *, metered: bool = False
) -> BadFileError:
    """The refusal of a header. With `metered`, the file could be meter data in any shape."""
    nearest = max(layouts, key=lambda layout: _rank(layout, file, grid)[::-1])
    found = nearest.found_in(grid.header)
    seen = quoted(", ".join(grid.header))
    if not found or (len(found) < 3 and not _rank(nearest, file, grid)[1]):
        cause = f"the header {seen} is not that of any known table."
        if grid.is_headless:
            cause = "it has no header, so nothing says what its columns are."
        if metered:
            cause += f" {BY_HEADING}"
        return UnknownTableError(
            file, [Fault(grid.header_line or None, cause, doubt=Doubt("header"))]
        )
    needed = nearest.required
    if not (nearest.label or nearest.published):
        needed |= {column.name for column in nearest.table.values if not column.optional}
    lacks = ", ".join(sorted(nearest.headings.get(name, name) for name in needed - found))
    why = f"has no column {lacks}" if lacks else "has a period column"
    cause = f"this looks like {nearest.name}, but the header {why}."
    if meter_header(grid.header).size and not nearest.label and not nearest.members:
        cause += " If it is one meter's data, name its readings with --column."
    # A publisher's file that has lost a column is not to be read as something else.
    is_theirs = (nearest.label or nearest.published) and len(found) > 1
    doubt = None if is_theirs else Doubt("header", detail=nearest.name)
    return limits.refuse(file, cause, grid.header_line, doubt)

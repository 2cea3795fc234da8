"""Telling which table a file holds: from its header, then its name."""

from collections.abc import Sequence
from functools import cache

from gridsettle.errors import BadFileError, Fault
from gridsettle.markets import Market
from gridsettle.readers import emc, semo
from gridsettle.readers.grid import Grid, open_grid
from gridsettle.readers.layout import Layout, canonical, fold
from gridsettle.validation.catalogue import inputs_of
from gridsettle.words import quoted

_PUBLISHED = {"nems": emc.LAYOUTS, "sem": semo.LAYOUTS}


@cache
def _layouts(market: Market) -> list[Layout]:
    return [*map(canonical, inputs_of(market)), *_PUBLISHED[market.name]]


def _fits(layout: Layout, header: Sequence[str]) -> bool:
    found = layout.found_in(header)
    if layout.reshape or layout.label:
        return layout.required <= found
    # A file by period is never a standing table, even where it has that table's columns.
    if layout.table.group == "standing" and "period" in map(fold, header):
        return False
    says_something = found - set(layout.table.key) or all(c.optional for c in layout.table.values)
    return layout.required <= found and bool(says_something)


def recognise(market: Market, file: str, content: bytes) -> tuple[Grid, Layout]:
    """A file's cells, and the layout that they are in."""
    layouts = _layouts(market)

    known = {name for layout in layouts for name in layout.columns}

    def known_columns(header: Sequence[str]) -> int:
        if known.isdisjoint(map(fold, header)):
            return 0
        return max(len(layout.found_in(header)) for layout in layouts)

    grid = open_grid(file, content, known_columns)
    fitting = [layout for layout in layouts if _fits(layout, grid.header)]
    if any(layout.label for layout in fitting):
        return grid, _by_label(file, grid, layouts, fitting)
    if not fitting:
        raise BadFileError(file, [_nothing_fits(file, grid, layouts)])
    ranks = [_rank(layout, file, grid) for layout in fitting]
    best = [layout for layout, rank in zip(fitting, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        names = " or ".join(layout.name for layout in best)
        cause = f"the header could be that of {names}. Put the table's name in the file's name."
        raise BadFileError(file, [Fault(grid.header_line, cause)])
    return grid, best[0]


def is_known(market: Market, file: str, content: bytes) -> bool:
    try:
        recognise(market, file, content)
    except BadFileError:
        return False
    return True


def _rank(layout: Layout, file: str, grid: Grid) -> tuple[int, int]:
    """More known columns win; then the longest table name that the file's name holds."""
    name = fold(layout.label or layout.name)
    return len(layout.found_in(grid.header)), len(name) if name in fold(file) else 0


def _by_label(file: str, grid: Grid, layouts: list[Layout], fitting: list[Layout]) -> Layout:
    """EMC's USEP and MFP files can have the same header, and differ only in what each row says."""
    place = next(
        place
        for place, name in enumerate(grid.header)
        if any(layout.columns.get(fold(name)) == emc.LABEL for layout in fitting)
    )
    labels = grid.cells()[0][str(place)].str.strip_chars().str.to_uppercase()
    label = labels.mode().min()
    if label is None:
        raise BadFileError(file, grid.cells()[1] or [Fault(None, "the file has no rows.")])
    for layout in layouts:
        if layout.label == label:
            if layout in fitting:
                return layout
            raise BadFileError(file, [_nothing_fits(file, grid, [layout])])
    known = ", ".join(layout.label for layout in layouts if layout.label)
    cause = f"this is EMC's {quoted(label)} file. The ones that can be read are {known}."
    raise BadFileError(file, [Fault(None, cause)])


def _nothing_fits(file: str, grid: Grid, layouts: list[Layout]) -> Fault:
    nearest = max(layouts, key=lambda layout: _rank(layout, file, grid)[::-1])
    found = nearest.found_in(grid.header)
    seen = quoted(", ".join(grid.header))
    if not found or (len(found) < 3 and not _rank(nearest, file, grid)[1]):
        return Fault(grid.header_line, f"the header {seen} is not that of any known table.")
    needed = nearest.required
    if not nearest.label:
        needed |= {column.name for column in nearest.table.values if not column.optional}
    lacks = ", ".join(sorted(needed - found))
    why = f"has no column {lacks}" if lacks else "has a period column"
    return Fault(grid.header_line, f"this looks like {nearest.name}, but the header {why}.")

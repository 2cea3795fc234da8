"""The flags that would take a file as meter data, when its headings say nothing but its cells do."""

from gridsettle.readers.cells.units import unit_in
from gridsettle.readers.meters.headers import is_not_energy, meter_header
from gridsettle.readers.meters.sheet import Sheet, narrowed
from gridsettle.readers.sheets.grid import Grid

BY_HEADING = "If it is meter data, name its columns, as in --column time=HEADING --column HEADING."
_ROWS = 2000


def _time_roles(sheet: Sheet, kinds: dict[int, str], wide: bool) -> dict[int, str]:
    """The role of each column that seems to place the readings. None, if the cells do not show it."""

    def having(*wanted: str) -> list[int]:
        found = [place for place in kinds if kinds[place] in wanted]
        return narrowed(found, lambda place: len(sheet.values(place)) > 1)

    dates, clocks = having("date"), having("clock")
    counted = [p for p in having("whole") if sheet.values(p)[:3] == ["1", "2", "3"]]
    if dates and wide:
        return {dates[0]: "date"}
    if times := having("stamp", "epoch") if not (dates and clocks) else clocks:
        day = {dates[0]: "date"} if times == clocks else {}
        return day | dict(zip(times, ("time", "end"), strict=False))
    return {dates[0]: "date", counted[-1]: "period"} if dates and counted else {}


def column_hint(grid: Grid) -> str | None:
    """A sentence that gives the flags, if there are cells of times and cells of figures."""
    if not any(name.strip() for name in grid.header):
        return None
    cells, wide = grid.cells()[0].head(_ROWS), meter_header(grid.header).wide
    names = [name.strip() for place, name in enumerate(grid.header) if str(place) in cells]
    sheet = Sheet("", names, names, grid.header_line, grid.titles, cells)
    kinds = {place: sheet.kind(place) for place in range(len(names)) if place not in wide}
    timed = _time_roles(sheet, kinds, bool(wide))
    figures = [
        place
        for place, kind in kinds.items()
        if kind in ("whole", "figure") and place not in timed and not is_not_energy(names[place])
    ]
    if not timed or not (figures or wide):
        return None
    flags = " ".join(f"--column {role}={place + 1}" for place, role in timed.items())
    if len(figures) > 1 and not wide:
        among = ", ".join(f"{place + 1} is {sheet.name(place)}" for place in figures[:6])
        return (
            f"If it is meter data, give {flags}, --column NUMBER for the use, --column "
            f"export=NUMBER for any exports, and their --unit. Of its figures, {among}."
        )
    what = "the use" if wide else f"{sheet.name(figures[0])} the use"
    flags += "" if wide else f" --column {figures[0] + 1}"
    if not wide and unit_in(names[figures[0]]):
        return f"If it is meter data, with {what}, give {flags}."
    return f"If it is meter data, with {what} in kWh, give {flags} --unit kWh."

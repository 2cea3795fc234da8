"""A file's columns, and what each is taken for or likeliest is, for a person to choose among roles."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from gridsettle.errors import BadFileError
from gridsettle.formatting import quoted
from gridsettle.intake.file_options import chosen_for, reader_for
from gridsettle.readers import limits
from gridsettle.readers.asked_columns import ROLES, roles_of
from gridsettle.readers.likeliest.cells import cells_in
from gridsettle.readers.likeliest.proposal import propose
from gridsettle.readers.reader import Reader
from gridsettle.readers.sheets.containers import content_of, parts_of
from gridsettle.settings import ReadOptions
from gridsettle.workspace.full import Workspace

MOST_COLUMNS = 40


@dataclass(frozen=True)
class FileColumn:
    """`asking` is what names it after a role in --column. `taken_for` is its role, if it was read."""

    place: int
    heading: str
    cells: Sequence[str]
    asking: str
    taken_for: str | None


@dataclass(frozen=True)
class Shape:
    """`options` are those that the file was read with, or if it `is_proposed`, the likeliest ones."""

    file: str
    header: Sequence[str]
    columns: Sequence[FileColumn]
    roles: Sequence[str]
    options: ReadOptions
    is_proposed: bool


def _shape(reader: Reader, file: str, content: bytes) -> Shape | None:
    taken: Mapping[int, str] = {}
    parts, proposal, table = list(parts_of(file, content)), None, None
    try:
        reading = reader.parts(file, content)[0]
        parts, taken = [part for part in parts if part.name == reading.name], reading.roles
        table = None if reading.is_free_form else reading.table
    except BadFileError as error:
        if proposal := propose(reader, file, content):
            reader = replace(reader, options=proposal.options)
        wanted = proposal.part if proposal else error.file
        parts.sort(key=lambda part: part.name != wanted)
    # The roles of a table's own columns can be changed only once the table is named.
    roles = [] if table else list(ROLES)
    if named := reader.formats.market.tables.get(reader.options.table or ""):
        roles = roles_of(named)
    if not parts or "standard" in (grid := reader.grid(parts[0])).dialect:
        return None
    cells = cells_in(parts[0].name, grid)
    sheet = cells.sheet
    columns = [
        FileColumn(
            place,
            sheet.names[place],
            [quoted(cell)[1:-1] for cell in sheet.values(place)[:3]],
            sheet.asking(place),
            taken.get(place, "unused") if taken else None,
        )
        for place in list(cells.kinds)[:MOST_COLUMNS]
    ]
    return Shape(parts[0].name, grid.header, columns, roles, reader.options, bool(proposal))


def shape_of(workspace: Workspace, path: Path, flags: ReadOptions) -> Shape | None:
    """None for a file that is large, or has no columns that can be shown."""
    with suppress(BadFileError):
        if path.stat().st_size < limits.ORDINARY_BYTES:
            reader = reader_for(workspace, chosen_for(workspace, path, flags)[1])
            return reader.guarded(path.name, content_of(path), partial(_shape, reader))
    return None

"""Finding how far a workbook's sheets reach, without laying them out.

The library that reads a sheet makes room for every cell up to the last that holds anything, so one
stray cell can ask for hundreds of gigabytes. A cell that is only formatted holds nothing.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePosixPath
from xml.parsers import expat

from gridsettle.readers import limits

_ADDRESS = re.compile(r"([A-Za-z]{1,7})(\d{1,12})")
Attributes = dict[str, str]


@lru_cache(maxsize=2048)
def _column_number(letters: str) -> int:
    return sum(26**n * (ord(letter) - 64) for n, letter in enumerate(reversed(letters.upper())))


def address(row: int, column: int) -> str:
    """As a spreadsheet names a cell, such as AB12. Both count from 1."""
    letters = ""
    while column > 0:
        column, last = divmod(column - 1, 26)
        letters = chr(65 + last) + letters
    return f"{letters}{row}"


@dataclass
class Extent:
    """The cells of one sheet that hold something."""

    sheet: str
    filled: int = 0
    characters: int = 0
    """Of text that is stored once and shown in many cells, counted for each."""
    rows: dict[int, int] = field(default_factory=dict)
    """Each row in use, with one of its columns."""
    columns: dict[int, int] = field(default_factory=dict)

    def add(self, row: int, column: int, cells: int = 1) -> None:
        self.filled += cells
        self.rows[row], self.columns[column] = column, row

    @property
    def width(self) -> int:
        return max(self.columns, default=0)

    @property
    def area(self) -> int:
        return max(self.rows, default=0) * self.width

    @property
    def farthest(self) -> str:
        """The last cell, in the direction that has most empty space."""
        row, column = max(self.rows), self.width
        if column > limits.COLUMNS or column / len(self.columns) > row / len(self.rows):
            return address(self.columns[column], column)
        return address(row, self.rows[row])


def _scan(
    archive: zipfile.ZipFile,
    name: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Go through a part's XML. If it is damaged, the workbook's own reader will say so."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    with archive.open(name) as part, suppress(expat.ExpatError, ValueError, LookupError):
        parser.ParseFile(part)


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    lengths: list[int] = []

    def start(tag: str, _: Attributes) -> None:
        if tag.rpartition(":")[2] == "si":
            lengths.append(0)

    def text(data: str) -> None:
        if lengths:
            lengths[-1] += len(data)

    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            _scan(archive, name, start, text)
    return lengths


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """What the user calls each sheet, by the name of its part."""
    titles, parts = dict[str, str](), dict[str, str]()

    def start(tag: str, given: Attributes) -> None:
        if tag.endswith("sheet"):
            titles.update({given[key]: given["name"] for key in given if key.endswith(":id")})
        elif tag.endswith("Relationship"):
            parts[given["Id"]] = PurePosixPath(given["Target"]).name

    for name in {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} & set(archive.namelist()):
        _scan(archive, name, start)
    return {parts[key]: title for key, title in titles.items() if key in parts}


def _xlsx(archive: zipfile.ZipFile, name: str, extent: Extent, shared: list[int]) -> None:
    row, column, kind, looking_up = 0, 0, "", False

    def start(tag: str, given: Attributes) -> None:
        nonlocal row, column, kind, looking_up
        tag, looking_up = tag.rpartition(":")[2], False
        if tag == "c":
            kind, column = given.get("t", "n"), column + 1
            if found := _ADDRESS.fullmatch(given.get("r", "")):
                row, column = int(found[2]), _column_number(found[1])
        elif tag in ("v", "is") and kind:
            extent.add(row, column)
            kind, looking_up = "", kind == "s"
        elif tag == "row":
            row, column = int(given.get("r", row + 1)), 0

    def text(data: str) -> None:
        if looking_up and data.isdecimal() and int(data) < len(shared):
            extent.characters += shared[int(data)]

    _scan(archive, name, start, text)


def _xlsb(content: bytes, extent: Extent) -> None:
    """Records have a kind and a length, seven bits to a byte. Kind 0 is a row, and 2 to 11 a value."""
    place = row = 0

    def number() -> int:
        nonlocal place
        value = 0
        for shift in range(0, 28, 7):
            value, place = value | (content[place] & 127) << shift, place + 1
            if content[place - 1] < 128:
                break
        return value

    with suppress(IndexError, struct.error):
        while True:
            kind, length = number(), number()
            if kind == 0:
                row = struct.unpack_from("<I", content, place)[0] + 1
            elif 2 <= kind <= 11:
                extent.add(row, struct.unpack_from("<I", content, place)[0] + 1)
            place += length


def _ods(archive: zipfile.ZipFile) -> list[Extent]:
    """A row or a cell may stand for any number of repeats of itself."""
    extents: list[Extent] = []
    row, rows, column, cells = 0, 1, 0, 0

    def start(tag: str, given: Attributes) -> None:
        nonlocal row, rows, column, cells
        if tag == "table:table":
            extents.append(Extent(given.get("table:name", "")))
            row = 0
        elif tag == "table:table-row":
            rows = int(given.get("table:number-rows-repeated", 1))
            row, column = row + rows, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += (across := int(given.get("table:number-columns-repeated", 1)))
            if cells := rows * across * any(key.startswith("office:") for key in given):
                extents[-1].add(row, column, cells)
                extents[-1].characters += (cells - 1) * limits.VALUE_BYTES

    def text(data: str) -> None:
        if cells:
            extents[-1].characters += (cells - 1) * len(data)

    _scan(archive, "content.xml", start, text)
    return extents


def of_zipped(archive: zipfile.ZipFile) -> Iterator[Extent]:
    """The sheets of an xlsx, xlsm, xlsb or ods workbook."""
    if "content.xml" in archive.namelist():
        yield from _ods(archive)
    shared, titles = _shared_lengths(archive), _sheet_names(archive)
    for path in map(PurePosixPath, archive.namelist()):
        if path.name in titles or path.parent.name.lower() == "worksheets":
            extent = Extent(titles.get(path.name, path.stem))
            if path.suffix == ".bin":
                _xlsb(archive.read(str(path)), extent)
            else:
                _xlsx(archive, str(path), extent, shared)
            yield extent


def of_old_excel(content: bytes) -> Iterator[Extent]:
    """The sheets of an xls workbook. xlrd keeps no row longer than its own last cell."""
    import xlrd

    # If it is damaged, or is an encrypted workbook of another kind, the reader will say so.
    with suppress(Exception):
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ragged_rows=True, on_demand=True
        )
        for number, name in enumerate(book.sheet_names()):
            sheet, extent = book.sheet_by_index(number), Extent(name)
            for row in range(sheet.nrows):
                for column, value in enumerate(sheet.row_values(row), start=1):
                    if value != "":
                        extent.add(row + 1, column)
                        extent.characters += len(value) if isinstance(value, str) else 0
            book.unload_sheet(number)
            yield extent

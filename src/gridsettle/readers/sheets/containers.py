"""From a file to the parts in it: an archive's files, a workbook's sheets, or the file itself."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath

import polars as pl

from gridsettle.readers import limits
from gridsettle.readers.limits import in_mib, refuse

# Notes and settings, and files that a browser or a copy has not finished. Anything else is read or
# refused, so that no data is passed over in silence.
_NOT_DATA = {".md", ".toml", ".part", ".partial", ".crdownload", ".tmp", ".db", ".ini"}
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", (b"PK\x03\x04", b"PK\x05\x06")
PARQUET = b"PAR1"


@dataclass(frozen=True)
class Part:
    """One file or sheet. Its content is bytes, or for a sheet, its cells as text."""

    name: str
    content: bytes | pl.DataFrame


def is_data(path: PurePath) -> bool:
    """Whether a file may hold data, by its path from the top of a folder or archive."""
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return not hidden and path.suffix.lower() not in _NOT_DATA and path.stem.lower() != "readme"


def is_text(content: bytes) -> bool:
    """Whether a file is text, and not an archive, a workbook or Parquet."""
    return not content.startswith((OLD_EXCEL, *ZIP, PARQUET))


def is_plain(path: Path) -> bool:
    with path.open("rb") as file:
        return is_text(file.read(4))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def content_of(path: Path) -> bytes:
    """A user's file. One that is not there, or not ours to read, is bad input and not a fault."""
    try:
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise refuse(
                path.name,
                f"the file is {in_mib(size)}, and the limit is {in_mib(limits.FILE_BYTES)}.",
            )
        if size > limits.PACKED_FREELY and is_plain(path):
            with path.open("rb") as text:
                limits.require_short_cells(path.name, text)
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise refuse(str(path), f"{error.strerror}.") from None


def parts_of(file: str, content: bytes, *, nested: bool = False) -> Iterator[Part]:
    if content.startswith(OLD_EXCEL):
        yield from _sheets(file, content)
        return
    if not content.startswith(ZIP):
        yield Part(file, content)
        return
    try:
        yield from _unpacked(file, content, nested)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise refuse(file, f"the archive cannot be opened: {error}.") from None


def _unpacked(file: str, content: bytes, nested: bool) -> Iterator[Part]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        size = sum(member.file_size for member in members)
        if size > (most := min(limits.UNPACKED_BYTES, limits.most_unpacked(len(content)))):
            raise limits.too_large(file, size, most)
        limits.require_few_parts(file, len(members))
        if is_workbook(archive):
            yield from _sheets(file, content)
            return
        if nested:
            raise refuse(file, "this is an archive within an archive. Unpack it first.")
        for member in sorted(members, key=lambda member: member.filename):
            if is_data(PurePosixPath(member.filename)):
                yield from parts_of(f"{file}/{member.filename}", archive.read(member), nested=True)


def _sheets(file: str, content: bytes) -> Iterator[Part]:
    import fastexcel

    try:
        book = fastexcel.read_excel(content)
        sheets = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError as error:
        raise refuse(
            file, f"the workbook cannot be opened: {str(error).splitlines()[0]}."
        ) from None
    filled = {name: cells for name, cells in sheets.items() if cells.width}
    for name, cells in filled.items():
        yield Part(file if len(filled) == 1 else f"{file}/{name}", cells)

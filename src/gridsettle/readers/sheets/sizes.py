"""Measuring what a new file will come to once it is unpacked and laid out, before that is done.

A file that is on the record is not measured, so that it reads as it did whatever the limits become.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

import polars as pl

from gridsettle.formatting import quoted
from gridsettle.readers import limits
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets import extents
from gridsettle.readers.sheets.containers import OLD_EXCEL, PARQUET, ZIP, is_data, is_workbook

_OTHER_ARCHIVES = {
    b"\x1f\x8b": "gzip",
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7z",
    b"Rar!\x1a": "RAR",
}
_EARLY_BYTES, _EARLY_ROWS = 400_000, 30


class _Measure:
    """What a file has come to so far. All its parts, at any depth, share its limits."""

    def __init__(self, file: str, most: int) -> None:
        self._file, self._most = file, most
        self._bytes = self._cells = self._filled = 0

    def _unpacks(self, size: int) -> None:
        self._bytes += size
        if self._bytes > self._most:
            raise limits.too_large(self._file, self._bytes, self._most)

    def _is_too_sparse(self, cells: int, filled: int) -> bool:
        self._cells, self._filled = self._cells + cells, self._filled + filled
        return self._cells > max(limits.CELLS_FREELY, limits.SPARSENESS * self._filled)

    def part(self, name: str, content: bytes, *, nested: bool = False) -> None:
        if content.startswith(OLD_EXCEL):
            self._sheets(name, extents.of_old_excel(content))
        elif content.startswith(PARQUET):
            self.parquet(name, content)
        elif content.startswith(ZIP):
            # The reader says what is wrong with one that is damaged.
            with suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
                self._archive(name, content, nested)
        else:
            self._text(name, content)

    def _archive(self, name: str, content: bytes, nested: bool) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._unpacks(sum(member.file_size for member in members))
            limits.require_few_parts(name, len(members))
            if is_workbook(archive):
                self._sheets(name, extents.of_zipped(archive))
                return
            for member in () if nested else members:
                if is_data(PurePosixPath(member.filename)):
                    with archive.open(member) as packed:
                        inner = packed.read(member.file_size)
                    self.part(f"{name}/{member.filename}", inner, nested=True)

    def _sheets(self, name: str, found: Iterable[extents.Extent]) -> None:
        for extent in (extent for extent in found if extent.rows):
            too_wide = extent.width - min(extent.columns) >= limits.COLUMNS
            if too_wide and len(extent.columns) > limits.COLUMNS:
                raise limits.too_wide(name, extent.width)
            if self._is_too_sparse(extent.area, extent.filled) or too_wide:
                raise refuse(
                    name,
                    f"cell {extent.farthest} of sheet {quoted(extent.sheet)} lies far from the rest, "
                    f"and stretches the sheet to {extent.area:,} cells, nearly all empty. Delete that "
                    "cell and any others like it, and save the workbook again.",
                )
            self._unpacks(extent.characters)

    def parquet(self, name: str, source: bytes | Path) -> None:
        """Its rows are counted from its footer. Polars keeps one copy of a text that is repeated."""
        with suppress(pl.exceptions.PolarsError):
            rows = pl.scan_parquet(source, glob=False)
            schema = rows.collect_schema()
            if len(schema) > limits.COLUMNS:
                raise limits.too_wide(name, len(schema))
            if nested := [column for column, dtype in schema.items() if dtype.is_nested()]:
                cause = (
                    f"this is not a flat Parquet table: {quoted(nested[0])} holds lists or records."
                )
                raise refuse(name, cause)
            self._unpacks(rows.select(pl.len()).collect().item() * len(schema) * limits.VALUE_BYTES)
            for place, dtype in enumerate(schema.dtypes()):
                if dtype in (pl.String, pl.Binary, pl.Categorical, pl.Enum):
                    text = pl.nth(place) if dtype == pl.Binary else pl.nth(place).cast(pl.String)
                    size = text.cast(pl.Binary).bin.size().cast(pl.Int64).sum()
                    self._unpacks(rows.select(size).collect(engine="streaming").item())

    def _text(self, name: str, content: bytes) -> None:
        """Short rows are filled out to the header's width, so a wide header multiplies them."""
        for sign, kind in _OTHER_ARCHIVES.items():
            if content.startswith(sign):
                raise refuse(name, f"this is a {kind} archive. Unpack it first, or send it as ZIP.")
        width = min(width_of(content), limits.COLUMNS)
        lines = max(content.count(b"\n"), content.count(b"\r"))
        if width * lines > len(content):
            lines = re.subn(rb"[^\r\n\0]+[^\r\n]*", b"", content)[1]
        if self._is_too_sparse(width * lines, len(content) // 2):
            raise refuse(
                name,
                f"a row at its top has {width:,} columns, and most of its {lines:,} rows have far "
                f"fewer, so it would be laid out as {width * lines:,} cells. "
                "Delete the columns that are not used.",
            )


def width_of(text: bytes) -> int:
    """The most columns that a header among the first rows of a text could have."""
    rows = re.split(rb"[\r\n]+", text[:_EARLY_BYTES], maxsplit=_EARLY_ROWS)[:_EARLY_ROWS]
    return 1 + max(row.rstrip(b",;\t|\0 ").count(mark) for row in rows for mark in b",;\t|")


def require_fit(file: str, content: bytes) -> None:
    """Refuse a file that would come to far more than its size suggests."""
    most = min(limits.most_unpacked(len(content)), limits.UNPACKED_BYTES)
    _Measure(file, most).part(file, content)


def require_streamed_fit(file: str, path: Path) -> None:
    """The same for a Parquet file that is read a block at a time, and so may be of any size."""
    _Measure(file, limits.most_unpacked(path.stat().st_size)).parquet(file, path)

"""Immutable files, named by the hash of their content."""

import io
import re
from pathlib import Path

import polars as pl

from gridsettle.errors import RecordError
from gridsettle.files import sha256, sha256_of, write_whole
from gridsettle.words import quoted

# Parquet bytes that are known to hold a content, as their two hashes. This saves sorting it again.
_intact: set[tuple[str, str]] = set()


def content_digest(frame: pl.DataFrame) -> str:
    """The hash of a table's sorted content, which no Parquet writer's choices can change.

    It is SHA-256 of the table as CSV: columns in name order, rows sorted with blanks first,
    text in quotes, decimals at their full scale, ISO dates, and LF line ends.
    """
    names = sorted(frame.columns)
    text = io.BytesIO()
    frame.select(names).sort(names, nulls_last=False).write_csv(
        text,
        quote_style="non_numeric",
        line_terminator="\n",
        date_format="%Y-%m-%d",
        datetime_format="%Y-%m-%dT%H:%M:%S%.3f",
    )
    return sha256(text.getvalue())


class Store:
    """Tables as Parquet, and other files byte for byte. Everything is checked as it is read."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def table_path(self, digest: str) -> Path:
        return self._path("tables", digest).with_suffix(".parquet")

    def file_path(self, digest: str) -> Path:
        return self._path("files", digest)

    def _path(self, folder: str, digest: str) -> Path:
        if not re.fullmatch("[0-9a-f]{64}", digest):
            raise RecordError(f"The journal names a file by {quoted(digest)}, which is not a hash.")
        return self._root / folder / digest[:2] / digest

    def put_table(self, frame: pl.DataFrame) -> str:
        digest = content_digest(frame)
        if not (path := self.table_path(digest)).exists():
            parquet = io.BytesIO()
            frame.write_parquet(parquet)
            write_whole(path, parquet.getvalue())
            _intact.add((sha256(parquet.getvalue()), digest))
        return digest

    def put_file(self, content: bytes) -> str:
        digest = sha256(content)
        if not (path := self.file_path(digest)).exists():
            write_whole(path, content)
        return digest

    def table(self, digest: str) -> pl.DataFrame:
        path = self.table_path(digest)
        parquet = _bytes(path)
        try:
            frame = pl.read_parquet(io.BytesIO(parquet))
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise RecordError(f"{path} has been altered: it is no longer Parquet.") from None
        if (known := (sha256(parquet), digest)) not in _intact:
            if content_digest(frame) != digest:
                raise RecordError(f"{path} has been altered.")
            _intact.add(known)
        return frame

    def checked_path(self, digest: str) -> Path:
        """Where a file is, once it has been found intact. It may be too large to hold."""
        if not (path := self.file_path(digest)).is_file():
            raise RecordError(f"{path} is missing.")
        if sha256_of(path) != digest:
            raise RecordError(f"{path} has been altered.")
        return path

    def file(self, digest: str) -> bytes:
        content = _bytes(path := self.file_path(digest))
        if sha256(content) != digest:
            raise RecordError(f"{path} has been altered.")
        return content


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise RecordError(f"{path} is missing.") from None

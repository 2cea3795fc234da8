"""Immutable files, named by the hash of their content."""

import io
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

import polars as pl

from gridsettle.errors import DamagedFileError, RecordError
from gridsettle.formatting import quoted
from gridsettle.system.files import sha256, sha256_of, write_whole, writing_whole
from gridsettle.validation.table import decimal

SMALL_BYTES = 2**15

# Parquet bytes that are known to hold a content, as their two hashes. This saves sorting it again.
_intact: set[tuple[str, str]] = set()
_rows: dict[str, int] = {}


def content_digest(frame: pl.DataFrame) -> str:
    """The hash of a table's sorted content, which no Parquet writer's choices can change.

    It is SHA-256 of the table as CSV: columns in name order, rows sorted with blanks first,
    text in quotes, decimals at their full scale, ISO dates, and LF line ends.
    """
    names = sorted(frame.columns)
    text = io.BytesIO()
    frame[names].sort(names, nulls_last=False).write_csv(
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
        self._sizes: dict[str, int] = {}
        self.text = cache(self._text)

    def table_path(self, digest: str) -> Path:
        return self._path("tables", digest).with_suffix(".parquet")

    def file_path(self, digest: str) -> Path:
        return self._path("files", digest)

    def _path(self, folder: str, digest: str) -> Path:
        if not re.fullmatch("[0-9a-f]{64}", digest):
            raise RecordError(f"The journal names a file by {quoted(digest)}, which is not a hash.")
        return self._root / folder / digest[:2] / digest

    def put_table(self, frame: pl.DataFrame, digest: str | None = None) -> str:
        """`digest` is its content's, if that has been worked out already."""
        digest = digest or content_digest(frame)
        if not (path := self.table_path(digest)).exists():
            parquet = io.BytesIO()
            frame.write_parquet(parquet)
            write_whole(path, parquet.getvalue())
            _intact.add((sha256(parquet.getvalue()), digest))
        _rows[digest] = frame.height
        return digest

    def put_file(self, content: bytes) -> str:
        digest = sha256(content)
        if not (path := self.file_path(digest)).exists():
            write_whole(path, content)
        return digest

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder on the store's own disk, for its one writer. Any that a crash left is removed."""
        folder = self._root / "scratch"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def adopt_table(self, path: Path) -> str:
        """Move in a layer too large to sort. It is named by its bytes, and is never written again."""
        _move(path, self.table_path(digest := sha256_of(path)))
        return digest

    def adopt_file(self, path: Path, digest: str) -> None:
        _move(path, self.file_path(digest))

    def checked_table(self, digest: str) -> Path:
        """Where a table is, once it has been found intact. It may be too large to hold."""
        path = self.table_path(digest)
        if not (path.is_file() and sha256_of(path) == digest and _is_parquet(path)):
            self.table(digest)
        return path

    def table(self, digest: str) -> pl.DataFrame:
        path = self.table_path(digest)
        parquet = _bytes(path)
        try:
            frame = (_small_table if len(parquet) < SMALL_BYTES else _table)(parquet).clone()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise DamagedFileError(f"{path} has been altered: it is no longer Parquet.") from None
        if (known := (sha256(parquet), digest))[0] == digest:
            wide = {
                n: decimal(t.scale) for n, t in frame.schema.items() if isinstance(t, pl.Decimal)
            }
            return frame.cast(pl.Schema(wide))
        if known not in _intact:
            if content_digest(frame) != digest:
                raise DamagedFileError(f"{path} has been altered.")
            _intact.add(known)
        _rows[digest] = frame.height
        return frame

    def size_of(self, digest: str) -> int:
        """A table's bytes on disk. One that is missing is reported when it is read."""
        if digest not in self._sizes and (path := self.table_path(digest)).exists():
            self._sizes[digest] = path.stat().st_size
        return self._sizes.get(digest, 0)

    def rows_in(self, digest: str) -> int:
        """How many rows a table has, from its footer alone."""
        if digest not in _rows:
            scan = pl.scan_parquet(self.table_path(digest), glob=False)
            try:
                _rows[digest] = scan.select(pl.len()).collect().item()
            except (pl.exceptions.PolarsError, OSError):
                return self.table(digest).height
        return _rows[digest]

    def checked_path(self, digest: str) -> Path:
        """Where a file is, once it has been found intact. It may be too large to hold."""
        if not (path := self.file_path(digest)).is_file():
            raise DamagedFileError(f"{path} is missing.")
        if sha256_of(path) != digest:
            raise DamagedFileError(f"{path} has been altered.")
        return path

    def file(self, digest: str) -> bytes:
        content = _bytes(path := self.file_path(digest))
        if sha256(content) != digest:
            raise DamagedFileError(f"{path} has been altered.")
        return content

    def _text(self, digest: str) -> str:
        """A rule file. Each of a run's statements reads dozens, so `text` reads each one once."""
        return self.file(digest).decode()


class OverlaidStore(Store):
    """Reads what another store has, and writes only to its own folder."""

    def __init__(self, root: Path, beneath: Path) -> None:
        super().__init__(root)
        self._beneath = Store(beneath)

    def table_path(self, digest: str) -> Path:
        theirs = self._beneath.table_path(digest)
        return theirs if theirs.exists() else super().table_path(digest)

    def file_path(self, digest: str) -> Path:
        theirs = self._beneath.file_path(digest)
        return theirs if theirs.exists() else super().file_path(digest)


def _table(parquet: bytes) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(parquet))


# Each day's steps read the same standing data, and the same week of results.
_small_table = lru_cache(maxsize=128)(_table)


def _move(source: Path, target: Path) -> None:
    if not target.exists():
        with writing_whole(target) as partial:
            source.replace(partial)


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise DamagedFileError(f"{path} is missing.") from None

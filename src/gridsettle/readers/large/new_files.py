"""Streaming a file that is not yet on the record, and so may crash its reader."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from gridsettle.readers import limits
from gridsettle.readers.guard import guarded
from gridsettle.readers.large import streaming
from gridsettle.readers.large.streaming import Streamed, recognise_head, stream, streamable
from gridsettle.readers.reader import Reader
from gridsettle.readers.sheets.containers import is_plain
from gridsettle.readers.sheets.sizes import require_fit, require_streamed_fit
from gridsettle.validation.table import Table

# As much of a text as says whether its rows are far shorter than its header.
_SAMPLE_BYTES = 2**20


def _is_trusted(reader: Reader, path: Path) -> bool:
    is_small = path.stat().st_size < limits.ORDINARY_BYTES
    return is_plain(path) and (reader.trust == "text" or (reader.trust == "tables" and is_small))


def _table_of(reader: Reader, least_bytes: int, path: Path) -> Table | None:
    found = streamable(reader, path, least_bytes)
    return found[1].table if found else None


def table_to_stream(reader: Reader, path: Path) -> Table | None:
    """The table in a file, if the file is to be streamed."""
    with suppress(FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError):
        if path.stat().st_size >= streaming.LARGE_BYTES:
            work = partial(_table_of, reader, streaming.LARGE_BYTES, path)
            return guarded(path.name, _SAMPLE_BYTES, work, here=_is_trusted(reader, path))
    return None


def _measured(reader: Reader, file: str, path: Path, folder: Path) -> Streamed:
    if is_plain(path):
        with path.open("rb") as text:
            require_fit(file, text.read(_SAMPLE_BYTES))
    else:
        require_streamed_fit(file, path)
    return stream(reader, file, path, recognise_head(reader, file, path), folder)


def stream_new(reader: Reader, file: str, path: Path, folder: Path) -> Streamed:
    """Read it whole into `folder`, or raise `BadFileError`."""
    work = partial(_measured, reader, file, path, folder)
    return guarded(file, path.stat().st_size, work, here=_is_trusted(reader, path))

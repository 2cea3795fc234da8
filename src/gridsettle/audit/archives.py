"""What both kinds of evidence archive share. Each is a zip file, or the folder that it unpacks to."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from polars.exceptions import PanicException

from gridsettle.documents import MOST_DEPTH
from gridsettle.errors import BadFileError, RecordError
from gridsettle.formatting import quoted
from gridsettle.readers import limits
from gridsettle.readers.limits import in_mib
from gridsettle.readers.sheets import sizes
from gridsettle.system.files import writing_whole

INDEX, MANIFEST = "index.html", "evidence.json"

Archive = Path | zipfile.Path


def archive_path(out: Path | None, stem: str) -> Path:
    return out if out and out.suffix == ".zip" else (out or Path()) / f"{stem}.zip"


@contextmanager
def writing_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with (
        writing_whole(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        yield archive


def _unfit(path: Path, cause: str) -> RecordError:
    return RecordError(f"{path}: {cause}. If you trust it, unpack it and verify the folder.")


def _require_fit_members(path: Path, archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    size, most = sum(m.file_size for m in members), limits.most_unpacked(path.stat().st_size)
    if size > most:
        raise _unfit(
            path, f"it unpacks to {in_mib(size)}, and the limit for its size is {in_mib(most)}"
        )
    for member in members:
        name, packing = member.filename, member.compress_type
        if name.count("/") > MOST_DEPTH or packing not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise _unfit(path, f"{quoted(name)} is not packed as gridsettle packs it")
        # A larger table is a streamed one, which is never loaded whole.
        if name.endswith(".parquet") and member.file_size < limits.ORDINARY_BYTES:
            try:
                sizes.require_fit(name, archive.read(member))
            except BadFileError as error:
                raise _unfit(path, error.problems[0].partition(". ")[0]) from None


@contextmanager
def opening_safely(path: Path) -> Iterator[None]:
    """Measure an archive before it is verified within, and name it if it is nested too deeply."""
    if path.is_file():
        try:
            with zipfile.ZipFile(path) as archive:
                _require_fit_members(path, archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, PanicException) as error:
            raise RecordError(
                f"{path} is not an evidence archive, or is damaged: {error}."
            ) from None
    try:
        yield
    except RecursionError:
        raise RecordError(f"{path} is damaged: something in it is nested too deeply.") from None


def names_in(folder: Archive, prefix: str = "") -> Iterator[str]:
    for item in folder.iterdir():
        if item.is_dir():
            yield from names_in(item, f"{prefix}{item.name}/")
        elif not item.name.startswith("."):
            yield prefix + item.name

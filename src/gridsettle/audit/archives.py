"""What both kinds of evidence archive share. Each is a zip file, or the folder that it unpacks to."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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


def names_in(folder: Archive, prefix: str = "") -> Iterator[str]:
    for item in folder.iterdir():
        if item.is_dir():
            yield from names_in(item, f"{prefix}{item.name}/")
        elif not item.name.startswith("."):
            yield prefix + item.name

"""Handing any number of files to a flow, whose parameters Prefect limits to 512 KB."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gridsettle.readers.folders import files_under

MOST_NAMED = 50
_FOLDER, _SUFFIX = "gridsettle-list-", ".gridsettle-list"


@contextmanager
def as_parameter(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """The paths themselves if they are few, and otherwise one file that lists them."""
    if len(paths) <= MOST_NAMED:
        yield list(paths)
        return
    with tempfile.TemporaryDirectory(prefix=_FOLDER) as folder:
        listing = Path(folder, f"{len(paths)}-files{_SUFFIX}")
        listing.write_text(json.dumps(list(map(str, paths))))
        yield [listing]


def files_in(parameter: Sequence[Path]) -> list[Path]:
    """The files that a flow was given, with each folder and list opened."""
    files: list[Path] = []
    for path in parameter:
        if path.suffix == _SUFFIX and path.parent.name.startswith(_FOLDER):
            files += map(Path, json.loads(path.read_text()))
        else:
            files += files_under([path]) if path.is_dir() else [path]
    return files

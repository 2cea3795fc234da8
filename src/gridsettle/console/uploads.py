"""Uploaded files wait in a hidden folder of the inbox, which no run takes anything from."""

import re
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fastapi import HTTPException
from starlette.datastructures import UploadFile

from gridsettle.console.jobs import Upload
from gridsettle.formatting import quoted
from gridsettle.paths import INBOX
from gridsettle.settings import ReadOptions
from gridsettle.system.files import writing_whole

FOLDER, KEPT_SECONDS = ".uploads", 24 * 3600
_PLAIN = re.compile(
    r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))[^\x00-\x1f/\\:*?\"<>|.][^\x00-\x1f/\\:*?\"<>|]*",
    re.IGNORECASE,
)


def _name_of(file: UploadFile) -> str:
    name = file.filename or ""
    if not _PLAIN.fullmatch(name) or len(name.encode(errors="replace")) > 200:
        raise HTTPException(400, f"{quoted(name)} is not a plain file name. Rename the file.")
    return name


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def keep(root: Path, ticket: str, files: Sequence[UploadFile], options: ReadOptions) -> Upload:
    """Write uploaded files to a folder of their own. Any that were left for a day are thrown away."""
    names, folder = list(map(_name_of, files)), root / INBOX / FOLDER / ticket
    if len({name.casefold() for name in names}) < len(names):
        raise HTTPException(400, "Two of the files have one name. Send them one after the other.")
    with suppress(OSError):
        for old in folder.parent.iterdir():
            if time.time() - old.stat().st_mtime > KEPT_SECONDS:
                discard(old)
    for name, file in zip(names, files, strict=True):
        with writing_whole(folder / name, durable=False) as partial, partial.open("wb") as copy:
            shutil.copyfileobj(file.file, copy)
    return Upload(folder, [folder / name for name in names], options)

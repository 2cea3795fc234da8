"""Uploaded files wait in a hidden folder of the inbox, which no run takes anything from."""

import re
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from starlette.datastructures import UploadFile

from gridsettle.errors import RefusalError
from gridsettle.formatting import quoted
from gridsettle.paths import INBOX
from gridsettle.system.files import writing_whole

FOLDER, KEPT_SECONDS = ".uploads", 24 * 3600
# The start of the name of a field that stands for a file which was sent before.
KEPT = "kept:"
_PLAIN = re.compile(
    r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))[^\x00-\x1f/\\:*?\"<>|.][^\x00-\x1f/\\:*?\"<>|]*",
    re.IGNORECASE,
)


def _is_plain(name: str) -> bool:
    return bool(_PLAIN.fullmatch(name)) and len(name.encode(errors="replace")) <= 200


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def _asked_for(root: Path, typed: Mapping[str, str]) -> dict[str, Path]:
    """The files of an earlier try that a form names, by field."""
    places = {name: typed[name].partition("/") for name in typed if name.startswith(KEPT)}
    return {
        field: root / INBOX / FOLDER / ticket / name
        for field, (ticket, _, name) in places.items()
        if re.fullmatch("[0-9a-f]{32}", ticket) and _is_plain(name)
    }


def waiting(root: Path, typed: Mapping[str, str]) -> dict[str, str]:
    """The fields of a form that name files which are still here, with their values."""
    return {field: typed[field] for field, path in _asked_for(root, typed).items() if path.exists()}


def note_in(typed: dict[str, str], paths: Sequence[Path]) -> None:
    """Name the files in a form's values, since a browser cannot be given them back."""
    for field in [field for field in typed if field.startswith(KEPT)]:
        del typed[field]
    typed |= {f"{KEPT}{n}": f"{path.parent.name}/{path.name}" for n, path in enumerate(paths)}


def keep(
    root: Path, ticket: str, files: Sequence[UploadFile], typed: Mapping[str, str]
) -> list[Path]:
    """Gather a form's files in a folder of their own: those of an earlier try, and then the new ones.

    Any that were left for a day are thrown away.
    """
    names, folder = [file.filename or "" for file in files], root / INBOX / FOLDER / ticket
    if bad := [name for name in names if not _is_plain(name)]:
        raise RefusalError(f"{quoted(bad[0])} is not a plain file name. Rename the file.")
    if len(folded := {name.casefold() for name in names}) < len(names):
        raise RefusalError("Two of the files have one name. Send them one after the other.")
    with suppress(OSError):
        for old in folder.parent.iterdir():
            if time.time() - old.stat().st_mtime > KEPT_SECONDS:
                discard(old)
    earlier = [p for p in _asked_for(root, typed).values() if p.name.casefold() not in folded]
    # A form that is sent twice has moved them already.
    to_move = [path for path in earlier if not (folder / path.name).exists()]
    if gone := [path.name for path in to_move if not path.exists()]:
        raise RefusalError(f"{gone[0]} is no longer waiting. Choose it again.")
    for name, file in zip(names, files, strict=True):
        with writing_whole(folder / name, durable=False) as partial, partial.open("wb") as copy:
            shutil.copyfileobj(file.file, copy)
    for path in to_move:
        folder.mkdir(exist_ok=True)
        path.rename(folder / path.name)
    return [folder / name for name in (*(path.name for path in earlier), *names)]

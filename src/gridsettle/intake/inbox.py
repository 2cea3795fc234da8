"""The workspace's inbox: files wait there, and are moved on once they are dealt with."""

import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

from gridsettle.acts import READ_SO, completed
from gridsettle.intake.read_files import ACCEPTED
from gridsettle.ledger.details import FileTried
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import INGEST
from gridsettle.paths import ARCHIVE, INBOX, REFUSED
from gridsettle.readers.folders import data_files
from gridsettle.system.files import sha256_of, write_whole
from gridsettle.workspace.full import Workspace

# A file that has changed as lately as this may still be on its way.
QUIET_SECONDS = 1.0
LONGEST_NAME_BYTES = 230


def _state(path: Path) -> tuple[int, int] | None:
    with suppress(FileNotFoundError):
        return (found := path.stat()).st_mtime_ns, found.st_size
    return None


def _open_for_writing(path: Path) -> bool:
    """Whether some process has a file open to write. Linux then refuses a read lease."""
    if sys.platform != "linux":
        return False
    import fcntl

    with suppress(OSError), path.open("rb") as file:
        # A writer that comes during the lease would otherwise end this process with SIGIO.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
    return False


def _plainly_named(path: Path) -> Path:
    """Rename a file whose name is not text, or leaves no room for the name of its answer."""
    name = os.fsencode(path.name).decode(errors="replace").replace("\ufffd", "_")
    if name == path.name and len(name.encode()) <= LONGEST_NAME_BYTES:
        return path
    stem = Path(name).stem.encode()[: LONGEST_NAME_BYTES - 50].decode(errors="ignore")
    target = _unused(path.parent, Path(stem + Path(name).suffix[:10]))
    with suppress(OSError):
        return path.rename(target)
    return path


def _unused(folder: Path, like: Path) -> Path:
    names = (f"{like.stem}.{n}{like.suffix}" if n > 1 else like.name for n in count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def waiting(workspace: Workspace) -> tuple[list[Path], list[Outcome]]:
    """The files to take, and those left. Oldest first, so that a correction follows its original."""
    before = {path: state for path in data_files(workspace.root / INBOX) if (state := _state(path))}
    newest = max((state[0] / 1e9 for state in before.values()), default=0)
    time.sleep(min(max(newest + QUIET_SECONDS - time.time(), 0), QUIET_SECONDS))
    busy = [path for path in before if _state(path) != before[path] or _open_for_writing(path)]
    summary = "still being written, so it waits for the next run"
    left = [Outcome(INGEST, "unchanged", file=path.name, summary=summary) for path in busy]
    ready = sorted(before.keys() - busy, key=lambda path: (before[path][0], path))
    return list(map(_plainly_named, ready)), left


def batches(paths: list[Path], groups: list[str | None]) -> Iterator[tuple[str | None, list[Path]]]:
    """Files by group: standing data, the rest, prices and metering.

    A file of no one group may hold any table, so no other file is moved past it.
    """
    place = {"standing": 0, "prices": 2, "metering": 3}
    for _, run in groupby(zip(groups, paths, strict=True), lambda pair: pair[0] is None):
        ordered = sorted(run, key=lambda pair: place.get(pair[0] or "", 1))
        for group, pairs in groupby(ordered, lambda pair: pair[0]):
            yield group, [path for _, path in pairs]


def behind_a_fault(so_far: list[Outcome], paths: Sequence[Path]) -> list[Outcome]:
    """Hold files back behind one that failed. Tried later, it would undo their corrections."""
    failed = next((outcome.file for outcome in so_far if outcome.result == "failed"), None)
    summary = f"not taken in; it waits behind {failed}, which failed"
    return [
        Outcome(INGEST, "unchanged", file=path.name, summary=summary)
        for path in (paths if failed else ())
    ]


def clear_away(workspace: Workspace, path: Path, outcome: Outcome) -> Outcome:
    """Move a file on. One that cannot be moved stays, with a warning, and stops nothing."""
    try:
        path = _move_on(workspace, path, outcome)
    except OSError as error:
        stuck = (
            f"It could not be moved out of {INBOX}/ ({error.strerror}), and the next run will try "
            "again. Is it open in another program?"
        )
        return replace(outcome, warnings=(*outcome.warnings, stuck))
    return _naming(workspace, path, outcome)


def _naming(workspace: Workspace, path: Path, outcome: Outcome) -> Outcome:
    """With the file and the workspace in any command that would take it."""
    remedies = completed(outcome.remedies, str(path), "-w", str(workspace.root))
    return replace(outcome, remedies=tuple(remedies))


def _move_on(workspace: Workspace, path: Path, outcome: Outcome) -> Path:
    """Move an inbox file to `archive/`, or to `refused/` beside the reasons. Gives where it is.

    A file that is not in the inbox is the user's and is left alone. So is one that met a fault,
    or has changed since it was read, for the next run to try again.
    """
    if outcome.result == "failed" or not path.is_relative_to(workspace.root / INBOX):
        return path
    entry = workspace.journal.entry(outcome.entry) if outcome.entry else None
    read = entry.details.sha256 if entry and isinstance(entry.details, FileTried) else None
    if read and path.exists() and sha256_of(path) != read:
        return path
    folder = workspace.root / (REFUSED if outcome.stopped else ARCHIVE)
    folder.mkdir(exist_ok=True)
    target = _unused(folder, path)
    # A file that was taken in before, perhaps just ahead of a crash, gets the same answer.
    said = entry.reason if entry and outcome.result == "unchanged" else outcome.summary
    if outcome.stopped:
        ways = [a for a in _naming(workspace, target, outcome).remedies if a.name == READ_SO]
        reasons = "".join(f"{line}\n" for line in (*outcome.problems, *outcome.warnings, *ways))
        write_whole(folder / f"{target.name}.why.txt", reasons.encode())
    elif said.startswith(ACCEPTED):
        answer = f"{path.name}: {said}. Journal entry {outcome.entry}.\n"
        write_whole(folder / f"{target.name}.{ACCEPTED}.txt", answer.encode())
    if path.exists():
        path.rename(target)
    return target

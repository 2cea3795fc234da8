"""The workspace's inbox: files wait there, and are moved on once they are dealt with."""

from itertools import count
from pathlib import Path

from gridsettle.cycle.intake import ACCEPTED
from gridsettle.cycle.outcome import Outcome
from gridsettle.files import write_whole
from gridsettle.readers.folders import data_files
from gridsettle.workspace import ARCHIVE, INBOX, REFUSED, Workspace


def waiting(workspace: Workspace) -> list[Path]:
    """Oldest first, so that a correction lands after what it corrects."""
    return sorted(data_files(workspace.root / INBOX), key=lambda path: path.stat().st_mtime_ns)


def clear_away(workspace: Workspace, path: Path, outcome: Outcome) -> None:
    """Move an inbox file to `archive/`, or to `refused/` beside the reasons.

    A file that is not in the inbox is the user's and is left alone. So is one that met a fault,
    for the next run to try again.
    """
    if outcome.result == "failed" or not path.is_relative_to(workspace.root / INBOX):
        return
    folder = workspace.root / (REFUSED if outcome.stopped else ARCHIVE)
    folder.mkdir(exist_ok=True)
    names = (f"{path.stem}.{n}{path.suffix}" if n > 1 else path.name for n in count(1))
    target = next(folder / name for name in names if not (folder / name).exists())
    if outcome.stopped:
        reasons = "".join(f"{problem}\n" for problem in outcome.problems)
        write_whole(folder / f"{target.name}.why.txt", reasons.encode())
    elif outcome.summary.startswith(ACCEPTED):
        answer = f"{path.name}: {outcome.summary}. Journal entry {outcome.entry}.\n"
        write_whole(folder / f"{target.name}.{ACCEPTED}.txt", answer.encode())
    if path.exists():
        path.rename(target)

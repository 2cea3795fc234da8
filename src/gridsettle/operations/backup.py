"""`backup`: a copy of a workspace that opens as it is. It takes no lock, so no command need stop.

The order is what makes it whole. The inbox is copied before the journal, so a file that a run takes in
meanwhile is in one or the other. Stored files are copied after it: each is written before its entry.
"""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel

from gridsettle import progress
from gridsettle.audit.evidence import verify_either
from gridsettle.audit.integrity import audit_journal
from gridsettle.errors import GridsettleError, RecordError
from gridsettle.formatting import first_few
from gridsettle.intake import inbox
from gridsettle.ledger.damage import named_by
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.store import Store
from gridsettle.paths import (
    EXPECTATIONS,
    INBOX,
    INCIDENTS,
    JOURNAL,
    KEYS,
    NOTICES,
    PREFECT_HOME,
    PROFILES,
    RECORD,
    RULES,
    STATEMENTS,
)
from gridsettle.system.files import copy_whole, sha256_of, write_whole, writing_whole
from gridsettle.system.locks import only_writer
from gridsettle.system.sharing import make_folder
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import Folder, open_even_if_damaged

_MARK = f"{RECORD}/backup.json"
# These are copied as the journal names them, or not at all.
_APART = (RECORD, INBOX, STATEMENTS, NOTICES, INCIDENTS, PREFECT_HOME)
# A file that has left one of these would still take effect in the backup, so it leaves that too.
_MIRRORED = (INBOX, RULES, EXPECTATIONS, PROFILES, KEYS)


class _Mark(BaseModel):
    """It marks a folder as a backup, and lists the files that backups have put in mirrored folders."""

    mirrored: set[str] = set()

    def write_in(self, folder: Path) -> None:
        write_whole(folder / _MARK, self.model_dump_json().encode())


@dataclass
class Backup:
    """What came of a backup. `head` is the hash of its last entry. It is verified if no `problems`."""

    folder: Path
    entries: int = 0
    head: str = ""
    files_copied: int = 0
    bytes_copied: int = 0
    waiting: int = 0
    """How many files are in its inbox."""
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def _names_under(root: Path, tops: Iterable[Path]) -> list[str]:
    paths = (path for top in tops for path in ([top] if top.is_file() else top.rglob("*")))
    files = (path for path in paths if path.is_file() and path.suffix != ".partial")
    return [path.relative_to(root).as_posix() for path in files]


def _require_fit(workspace: Workspace, folder: Path) -> _Mark:
    """A backup writes only over an earlier one of the same record."""
    root, nothing = workspace.root, "Nothing was changed."
    if folder.is_relative_to(root) or root.is_relative_to(folder):
        raise GridsettleError(f"A backup must be apart from its workspace, {root}. {nothing}")
    if not (folder / _MARK).is_file():
        if folder.is_file() or (
            folder.is_dir() and {p.name for p in folder.iterdir()} - {"lost+found"}
        ):
            raise GridsettleError(f"{folder} is not empty, and is not a backup. {nothing}")
        return _Mark()
    if (folder / JOURNAL).exists() and (last := (theirs := Journal(folder / JOURNAL)).last_seq()):
        ours = workspace.journal
        if last > ours.last_seq() or ours.entry(last).hash != theirs.entry(last).hash:
            raise GridsettleError(
                f"Entry {last} of {folder} is not in this workspace. That backup is another's, or has "
                f"been worked in, or this record has lost its end. Choose a new folder. {nothing}"
            )
    return _Mark.model_validate_json((folder / _MARK).read_bytes())


class _Copier:
    def __init__(self, workspace: Workspace, done: Backup) -> None:
        self._workspace, self._done = workspace, done

    def _copy(self, source: Path, target: Path) -> None:
        copy_whole(source, target)
        self._done.files_copied += 1
        self._done.bytes_copied += target.stat().st_size

    def changed(self, activity: str, names: list[str]) -> set[str]:
        """Copy those of some files whose size or time differs. Gives those that were still there."""
        found = set()
        for name in progress.track(activity, names):
            source, target = self._workspace.root / name, self._done.folder / name
            with suppress(FileNotFoundError):
                now, then = source.stat(), target.stat() if target.exists() else None
                if not then or (then.st_size, then.st_mtime_ns) != (now.st_size, now.st_mtime_ns):
                    self._copy(source, target)
                found.add(name)
        return found

    def stored_files(self, chain: list[Entry]) -> None:
        """Copy each that the backup lacks, or has damaged. A damaged one is never copied."""
        ours, theirs = self._workspace.store, Store(self._done.folder / RECORD)
        for stored in progress.track("Copying the record", list(named_by(chain))):
            if stored.fault_in(theirs) and not stored.fault_in(ours):
                self._copy(stored.path_in(ours), stored.path_in(theirs))

    def written_files(self, chain: list[Entry]) -> None:
        """Copy the statements and notices that were written as the journal says."""
        written = {name: digest for entry in chain for name, digest in entry.statements.items()}
        for name in progress.track("Copying statements", list(written)):
            source, target = self._workspace.root / name, self._done.folder / name
            if ".." in Path(name).parts or Path(name).is_absolute() or _has(target, written[name]):
                continue
            if _has(source, written[name]):
                self._copy(source, target)
            elif source.exists():
                self._done.warnings.append(f"{name} has been altered, and is not copied.")


def _has(path: Path, digest: str) -> bool:
    with suppress(FileNotFoundError):
        return sha256_of(path) == digest
    return False


def _copy_workspace(workspace: Workspace, done: Backup, mark: _Mark) -> None:
    root, folder, copier = workspace.root, done.folder, _Copier(workspace, done)
    paths, arriving = inbox.waiting(workspace)
    done.warnings += [
        f"{file.file} is still arriving in {INBOX}/, and is left out." for file in arriving
    ]
    present = copier.changed("Copying the inbox", _names_under(root, paths))
    done.waiting = len(present)
    # Whatever is in `archive/` by now is in the journal too.
    others = _names_under(root, (path for path in root.iterdir() if path.name not in _APART))
    present |= copier.changed("Copying keys", [n for n in others if n.startswith(f"{KEYS}/")])
    _Mark(mirrored=mark.mirrored | present).write_in(folder)
    # Until the journal is replaced, the backup before this one is still whole.
    with writing_whole(folder / JOURNAL) as partial:
        chain, broken = audit_journal(workspace.journal.copy_to(partial))
        if broken:
            raise RecordError("\n".join([*first_few(broken), "The journal was not backed up."]))
        present |= copier.changed("Copying keys", _names_under(root, [root / KEYS]))
        copier.stored_files(chain)
        copier.written_files(chain)
        for log in folder.glob(f"{JOURNAL}-*"):
            log.unlink()
    present |= copier.changed("Copying other files", others)
    for name in mark.mirrored - present:
        (folder / name).unlink(missing_ok=True)
    mirrored = {name for name in present if name.partition("/")[0] in _MIRRORED}
    _Mark(mirrored=mirrored).write_in(folder)
    for name in (INBOX, RULES):
        make_folder(folder / name)


def backup(source: Folder, target: Folder) -> Backup:
    """Copy a workspace, or bring an earlier copy up to date, and then verify the copy."""
    workspace, done = open_even_if_damaged(source), Backup(Path(target).resolve())
    mark = _require_fit(workspace, done.folder)
    if not done.folder.exists():
        done.folder.mkdir(parents=True)
        shutil.copymode(workspace.root, done.folder)
    mark.write_in(done.folder)
    with only_writer(done.folder):
        _copy_workspace(workspace, done, mark)
        found = verify_either(done.folder, [], [], replay=False)
    done.entries, done.head, done.problems = found.entries, found.head, found.problems
    done.warnings = first_few(done.warnings)
    return done

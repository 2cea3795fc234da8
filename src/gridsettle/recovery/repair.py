"""`repair`: putting back each stored table and file that is lost or damaged.

Whatever its source, a file is accepted only if it has the hash that the journal recorded.
"""

import logging
import shutil
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, islice
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.errors import GridsettleError, RecordError, describe
from gridsettle.formatting import count, first_few
from gridsettle.ledger.controls import controls_on_disk
from gridsettle.ledger.damage import Stored, damage_in, named_by
from gridsettle.ledger.details import Repair
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import REPAIR
from gridsettle.ledger.store import OverlaidStore, Store, content_digest
from gridsettle.paths import ARCHIVE, DAMAGED, INBOX, RECORD, REFUSED
from gridsettle.recovery.remaking import make_again
from gridsettle.rulebook.book import built_in_texts
from gridsettle.rulebook.user_rules import rule_texts
from gridsettle.settings import SETTINGS_FILE
from gridsettle.system.files import copy_whole, sha256, sha256_of
from gridsettle.system.sharing import make_folder
from gridsettle.validation.table import LINE, Table
from gridsettle.workspace.full import Workspace

FROM_A_BACKUP, FROM_A_COPY, MADE_AGAIN = "from the backup", "from other copies", "made again"
_MOST_SHAPES = 256

log = logging.getLogger(__name__)


class _Trial(OverlaidStore):
    """A store for steps that are done again. It remembers each table that they give it."""

    def __init__(self, root: Path, beneath: Path) -> None:
        super().__init__(root, beneath)
        self.frames: list[pl.DataFrame] = []

    def put_table(self, frame: pl.DataFrame, digest: str | None = None) -> str:
        self.frames.append(frame)
        return super().put_table(frame, digest)


def _earlier_shapes(table: Table, frame: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A table's rows as an earlier release may have stored them, without some of today's columns."""
    if not set(table.key) <= set(frame.columns) <= {*table.dtypes, LINE}:
        return
    present = (column for column in table.values if column.name in frame.columns)
    new = [c.name for c in present if c.added_later or not frame[c.name].count()][::-1]
    # New columns are mostly at the end.
    yield from (frame.drop(new[:n]) for n in range(len(new) + 1))
    some = (names for n in range(1, len(new)) for names in combinations(new, n))
    yield from map(frame.drop, islice(some, _MOST_SHAPES))


class _Mending:
    """One repair. `lost` is what is still to be mended, and `mended` how each of the rest was."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._store, self._chain = (
            workspace,
            workspace.store,
            workspace.journal.entries(),
        )
        self.named = named_by(self._chain)
        self.lost, self.mended = damage_in(self._store, self.named), dict[Stored, str]()

    def set_damaged_aside(self) -> None:
        """Nothing is lost: an auditor may want to see how a file was altered."""
        folder = self._workspace.root / DAMAGED
        for path in (stored.path_in(self._store) for stored in self.lost):
            if path.is_file():
                make_folder(folder)
                shutil.move(path, folder / f"{path.stem}.{sha256_of(path)[:12]}{path.suffix}")

    def _note(self, stored: Stored, how: str) -> None:
        if stored.fault_in(self._store):
            stored.path_in(self._store).unlink(missing_ok=True)
        else:
            del self.lost[stored]
            self.mended[stored] = how

    def _take_from(self, source: Store, wanted: list[Stored], how: str) -> None:
        for stored in wanted:
            if not stored.fault_in(source):
                copy_whole(stored.path_in(source), stored.path_in(self._store))
                self._note(stored, how)

    def from_a_backup(self, backup: Path) -> None:
        self._take_from(Store(backup / RECORD), list(self.lost), FROM_A_BACKUP)

    def from_other_copies(self) -> None:
        """Originals may still be in `archive/`, and rules and settings in the folder or the product."""
        root, controls = self._workspace.root, controls_on_disk(self._workspace.root)
        if all(stored.is_table for stored in self.lost):
            return
        texts = built_in_texts(self._workspace.market) | rule_texts(controls)
        for content in (*controls.values(), *(text.encode() for text in texts.values())):
            if (stored := Stored(sha256(content), is_table=False)) in self.lost:
                self._store.put_file(content)
                self._note(stored, FROM_A_COPY)
        paths = (path for name in (INBOX, ARCHIVE, REFUSED) for path in (root / name).rglob("*"))
        for path in filter(Path.is_file, paths):
            if (stored := Stored(sha256_of(path), is_table=False)) in self.lost:
                copy_whole(path, stored.path_in(self._store))
                self._note(stored, FROM_A_COPY)

    def _wanted_of(self, entry: Entry) -> dict[Stored, str]:
        made = {Stored(v.digest, is_table=True): v.name for v in (*entry.outputs, *entry.proposed)}
        return {stored: name for stored, name in made.items() if stored in self.lost}

    def _do_again(self, entry: Entry, past: Journal, trial: _Trial) -> None:
        trial.frames.clear()
        try:
            then = (
                self._workspace.as_before(entry)
                if SETTINGS_FILE in entry.settings
                else self._workspace
            )
            make_again(then.with_record(past, trial), entry)
        except (GridsettleError, pl.exceptions.PolarsError) as error:
            # What it made before it stopped may be all that is needed.
            log.debug("Entry %d could not be done again: %s", entry.seq, describe(error))
        self._take_from(trial, list(self._wanted_of(entry)), MADE_AGAIN)
        for name in set(self._wanted_of(entry).values()):
            table = self._workspace.tables.definitions[name]
            frames = (table.empty(), *trial.frames)
            for shape in (shape for frame in frames for shape in _earlier_shapes(table, frame)):
                if (stored := Stored(content_digest(shape), is_table=True)) in self.lost:
                    self._store.put_table(shape)
                    self._note(stored, MADE_AGAIN)
                    if name not in self._wanted_of(entry).values():
                        break

    def make_tables_again(self) -> None:
        """Oldest first, so that each step finds what it rested on. Each sees a journal of its past."""
        if not (entries := list(filter(self._wanted_of, self._chain))):
            return
        bodies, copied = [row["body"] for row in self._workspace.journal.stored_rows()], 0
        with self._store.scratch() as folder:
            past = Journal(folder / "past.sqlite", create=True)
            trial = _Trial(folder, self._workspace.root / RECORD)
            for entry in filter(self._wanted_of, progress.track("Making tables again", entries)):
                past.copy_in(bodies[copied : (copied := entry.seq - 1)])
                self._do_again(entry, past, trial)


def repair(workspace: Workspace, backup: Path | None = None) -> list[Draft | Outcome]:
    """Mend all that can be. Gives an entry that lists it, and a refusal that names the rest."""
    if backup and not (backup / RECORD).is_dir():
        raise GridsettleError(
            f"{backup} is not a backup: it has no {RECORD}/. Nothing was changed."
        )
    try:
        mending = _Mending(workspace)
    except RecordError as error:
        raise RecordError(f"{error} A journal cannot be repaired: go back to a backup.") from None
    if not mending.lost:
        whole = f"All {count(len(mending.named), 'stored file')} are intact. Nothing was changed."
        return [Outcome(REPAIR, "unchanged", summary=whole)]
    mending.set_damaged_aside()
    if backup:
        mending.from_a_backup(backup)
    mending.from_other_copies()
    mending.make_tables_again()
    results, said = list[Draft | Outcome](), list[str]()
    if mended := mending.mended:
        ways = ", ".join(f"{number:,} {how}" for how, number in Counter(mended.values()).items())
        said = [f"Mended {count(len(mended), 'stored file')}: {ways}."]
        details = Repair(mended={stored.digest: how for stored, how in mended.items()})
        results.append(Draft(step=REPAIR, reason=said[0], details=details))
    if lost := [f"Not mended: {mending.named[s]} ({s.digest[:12]})." for s in mending.lost]:
        remedy = (
            f"Give a backup that has them with --from, or put a lost original in {ARCHIVE}/, "
            "and repair again."
        )
        problems = (*first_few(lost, 200), remedy)
        results.append(Outcome(REPAIR, "refused", problems=problems, warnings=tuple(said)))
    return results

"""Removing old copies of statements, and making them again from the record, exactly as issued."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import takewhile
from pathlib import Path, PurePosixPath

from gridsettle.errors import GridsettleError, RecordError
from gridsettle.formatting import count, day_name, first_few
from gridsettle.ledger.details import CopiesRemoved, RunDetails
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.removals import removed_through
from gridsettle.ledger.steps import REMOVE_COPIES, RUNS, statements_step
from gridsettle.paths import STATEMENTS
from gridsettle.schedule.due_days import statement_folder
from gridsettle.settlement.statements import renderings
from gridsettle.settlement.stored_dates import last_written
from gridsettle.system.files import sha256, sha256_of, write_whole
from gridsettle.workspace.full import Workspace

_RUN_OF_STEP = {statements_step(run): run for run in RUNS}


def _day(entry: Entry) -> date:
    return entry.trading_date or date.min


def _run_of(workspace: Workspace, written: Entry) -> Entry:
    """The run whose statements an entry wrote."""
    step = _RUN_OF_STEP[written.step]
    for run in workspace.journal.search(
        1, written.seq, trading_date=written.trading_date, step=step, outcome="done"
    ):
        return run
    raise RecordError(f"Entry {written.seq} follows no {step} run. Run gridsettle verify.")


def _made_again(workspace: Workspace, written: Entry, names: Collection[str]) -> dict[str, bytes]:
    """Those of some of an entry's files that the record gives again with the journal's hash."""
    found: dict[str, bytes] = {}
    for _, files in renderings(workspace, _day(written), _run_of(workspace, written)):
        found |= {
            name: files[name]
            for name in files.keys() & names
            if sha256(files[name]) == written.statements[name]
        }
        if len(found) == len(names):
            break
    return found


def removed_copies(
    workspace: Workspace, written: Entry, names: Collection[str]
) -> dict[str, bytes]:
    """Make again those of an entry's files that are no longer kept, if they come out as issued."""
    gone = [n for n in names if n in written.statements and not (workspace.root / n).is_file()]
    if gone and written.step in _RUN_OF_STEP and written.seq <= removed_through(workspace.journal):
        return _made_again(workspace, written, gone)
    return {}


def old_copies(workspace: Workspace, as_of: datetime) -> list[Entry]:
    """The entries whose statements have been kept long enough, from where the last removal ended."""
    if (days := workspace.settings.keep_statements_days) is None:
        return []
    since = workspace.journal.done(list(_RUN_OF_STEP), after=removed_through(workspace.journal))
    return list(takewhile(lambda written: (as_of - written.attempt.as_of).days >= days, since))


def _altered(root: Path, written: Entry) -> list[str]:
    paths = ((name, root / name, digest) for name, digest in written.statements.items())
    return [name for name, path, digest in paths if path.is_file() and sha256_of(path) != digest]


def _reason_to_keep(workspace: Workspace, written: Entry) -> str | None:
    if altered := _altered(workspace.root, written):
        return f"{PurePosixPath(altered[0]).name} has been altered. Run gridsettle verify."
    try:
        again = _made_again(workspace, written, written.statements.keys())
    except GridsettleError as error:
        return str(error)
    if different := sorted(written.statements.keys() - again.keys()):
        return f"{PurePosixPath(different[0]).name} cannot be written again exactly as issued."
    return None


def _remove(root: Path, written: Entry) -> None:
    """Remove an entry's files, and the folders that this leaves empty. Any other file stays."""
    for name in written.statements:
        (root / name).unlink(missing_ok=True)
    folders = {folder for name in written.statements for folder in Path(name).parents[:-2]}
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            (root / folder).rmdir()


def remove_copies(workspace: Workspace, old: Sequence[Entry]) -> Draft:
    """Remove each folder that is as it was issued, and that the record gives again byte for byte.

    If this is cut short, the next run writes the folders that went, and they are removed in their turn.
    """
    removed, kept = {}, {}
    for written in old:
        run, day = _run_of(workspace, written), _day(written)
        folder = statement_folder(day, RunDetails.of(run).folder)
        # A folder that was written again later is kept from then.
        if last_written(workspace, day, run) != written or not (workspace.root / folder).is_dir():
            continue
        if reason := _reason_to_keep(workspace, written):
            kept[folder] = reason
        else:
            removed[folder] = written
    # All go at the end, since no reader makes them again until this step is in the journal.
    for written in removed.values():
        _remove(workspace.root, written)
    files = sum(len(written.statements) for written in removed.values())
    return Draft(
        step=REMOVE_COPIES,
        reason=f"{count(files, 'file')} in {count(len(removed), 'folder')}",
        warnings=first_few([f"{folder} is kept: {why}" for folder, why in kept.items()], 5),
        details=CopiesRemoved(through=old[-1].seq, removed=list(removed), kept=list(kept)),
    )


def restore_statements(workspace: Workspace, day: date, out: Path | None = None) -> list[Path]:
    """Put back each of a day's statement files that is lacking, or write them all under `out`.

    Gives the folders. If any file cannot be had as issued, nothing is written.
    """
    runs = workspace.journal.search(10_000, trading_date=day, outcome="done")[::-1]
    issues = [
        (run, written)
        for run in runs
        if run.step in workspace.timetable.runs and (written := last_written(workspace, day, run))
    ]
    if not issues:
        raise GridsettleError(f"No statements have been issued for {day_name(day)}.")
    root, files, problems = workspace.root, dict[str, bytes](), list[str]()

    def place(name: str) -> Path:
        return out / PurePosixPath(name).relative_to(STATEMENTS) if out else root / name

    for _, written in issues:
        altered = _altered(root, written)
        sound = {n for n in written.statements if (root / n).is_file() and n not in altered}
        lacking = written.statements.keys() - sound
        files |= {name: (root / name).read_bytes() for name in sound if place(name) != root / name}
        files |= _made_again(workspace, written, lacking) if lacking else {}
        problems += [
            f"{name} has been altered. Move it away, or give another folder with --out."
            for name in altered
            if place(name).resolve() == (root / name).resolve()
        ]
        problems += [
            f"{name} cannot be written again exactly as issued. Take it from a backup."
            for name in sorted(lacking - files.keys())
        ]
    if problems:
        raise RecordError("\n".join([*first_few(problems), "Nothing was written."]))
    for name, content in files.items():
        write_whole(place(name), content, durable=False)
    return [place(statement_folder(day, RunDetails.of(run).folder)) for run, _ in issues]

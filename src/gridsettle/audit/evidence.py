"""`evidence`: one archive that holds all that a day rests on, and can be verified alone."""

import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Final, Literal

import sqlalchemy
from polars.exceptions import PolarsError
from pydantic import BaseModel, ValidationError

from gridsettle.audit.account_evidence import (
    ACCOUNT_FORMAT,
    verify_account_archive,
    write_account_evidence,
)
from gridsettle.audit.archives import (
    INDEX,
    MANIFEST,
    archive_path,
    names_in,
    opening_safely,
    writing_archive,
)
from gridsettle.audit.day_entries import bearing_on
from gridsettle.audit.verify import Verification, verify
from gridsettle.edition import FIRST_RELEASE, Edition
from gridsettle.errors import DamagedFileError, GridsettleError, RecordError
from gridsettle.formatting import count, first_few
from gridsettle.installed import package_of
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.paths import JOURNAL, RECORD
from gridsettle.reports.pages import render
from gridsettle.settings import SETTINGS_FILE, Settings
from gridsettle.settlement.statement_copies import removed_copies
from gridsettle.system.files import sha256
from gridsettle.version import VERSION
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import load_market, open_workspace

CHAIN = "journal.jsonl"
FORMAT: Final = 1


class Manifest(BaseModel):
    """`absent` are statements whose copies had been removed from the workspace.

    `index` is the hash of index.html, as the `version` of gridsettle wrote it.
    """

    format: Literal[1]
    market: str
    package: str | None = None
    trading_date: date
    head: str
    absent: list[str]
    version: str = FIRST_RELEASE
    index: str | None = None


def _members(workspace: Workspace, entries: Sequence[Entry]) -> dict[str, Path]:
    """Each stored file's name in the archive, and its place in the store."""
    store, found = workspace.store, {}
    for entry in entries:
        for layer in entry.layers:
            found[f"tables/{layer.name}/{layer.digest}.parquet"] = store.table_path(layer.digest)
        for name, digest in entry.stored_files:
            kind = "rules" if name in entry.rules else "settings"
            folder = "originals" if name in entry.sources else kind
            found[_member(folder, name, digest)] = store.file_path(digest)
    return found


def _member(folder: str, name: str, digest: str) -> str:
    return f"{folder}/{digest[:12]}/{re.sub(r'[^A-Za-z0-9._-]', '_', name.rpartition('/')[2])}"


def _readable(body: str) -> str:
    return json.dumps(json.loads(body), indent=1)


def _index(workspace: Workspace, day: date, chain: list[Entry], absent: Sequence[str]) -> bytes:
    """The archive's front page. It rests on the record alone, so it can be made again and compared."""
    entries = bearing_on(chain, day)
    pages = sorted({name for entry in entries for name in entry.statements} - set(absent))
    last = next((entry for entry in entries[::-1] if SETTINGS_FILE in entry.settings), None)
    return render(
        "evidence.html",
        day=day,
        entries=entries,
        entry=chain[-1],
        pages=pages,
        member=_member,
        settings=workspace.settings_of(last) if last else Settings(),
        market=workspace.market,
    )


def _index_findings(
    workspace: Workspace, manifest: Manifest, index: bytes
) -> tuple[list[str], list[str]]:
    """Check index.html, giving problems and notes. Only its own version can write it again."""
    chain = workspace.journal.entries()
    if _numbers(manifest.version) < max(_numbers(entry.product_version) for entry in chain):
        return [f"{MANIFEST} has been altered: the journal is of a later version."], []
    if Edition.of_release(manifest.version).is_first:
        return [], [f"{INDEX} is not covered: gridsettle {FIRST_RELEASE} kept no hash of it."]
    is_ours = manifest.version == VERSION
    expected = (
        _index(workspace, manifest.trading_date, chain, manifest.absent) if is_ours else index
    )
    if index != expected or sha256(index) != manifest.index:
        return [f"{INDEX} has been altered."], []
    note = (
        f"{INDEX} is held only to its hash in {MANIFEST}: gridsettle {manifest.version} wrote it."
    )
    return [], [] if is_ours else [note]


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def write_evidence(
    workspace: Workspace,
    day: date,
    out: Path | None,
    account: str | None = None,
    participant: str | None = None,
) -> tuple[Path, list[str]]:
    """Write a day's archive, and give its path and warnings. A damaged record is refused."""
    if participant is not None and account is None:
        raise GridsettleError("A participant's archive is of one account. Name it with --account.")
    bodies = [row["body"] for row in workspace.journal.stored_rows()]
    if problems := verify(workspace, days=[day]).problems:
        raise RecordError("\n".join([*first_few(problems), "No archive was written."]))
    if account is not None:
        return write_account_evidence(workspace, day, account, out, participant)
    chain = list(map(Entry.parse, bodies))
    entries = bearing_on(chain, day)
    writers = {name: entry for entry in entries for name in entry.statements}
    pages, remade = sorted(writers), dict[str, bytes]()
    for entry in entries:
        remade |= removed_copies(workspace, entry, [n for n in pages if writers[n] is entry])
    absent = [n for n in pages if n not in remade and not (workspace.root / n).is_file()]
    manifest = Manifest(
        format=FORMAT,
        market=workspace.market.name,
        package=package_of(workspace.market.name),
        trading_date=day,
        head=chain[-1].hash,
        absent=absent,
        version=VERSION,
        index=sha256(index := _index(workspace, day, chain, absent)),
    )
    pages = [name for name in pages if name not in absent]
    with writing_archive(path := archive_path(out, f"evidence-{day}")) as archive:
        archive.writestr(INDEX, index)
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1, exclude_none=True))
        archive.writestr(CHAIN, "".join(f"{body}\n" for body in bodies))
        for entry in entries:
            archive.writestr(f"entries/{entry.seq}.json", _readable(bodies[entry.seq - 1]))
        for name, stored in _members(workspace, entries).items():
            archive.write(stored, name)
        for name in pages:
            if name in remade:
                archive.writestr(name, remade[name])
            else:
                archive.write(workspace.root / name, name)
    return path, [
        f"{name} was removed from the workspace, and is left out." for name in first_few(absent, 5)
    ]


def _bodies(lines: list[str], problems: list[str]) -> Iterator[str]:
    for number, body in enumerate(lines, start=1):
        try:
            entry = Entry.parse(body)
        except (ValueError, TypeError):
            problems.append(f"Line {number} of {CHAIN} has been altered, and cannot be read.")
        else:
            if entry.seq < number:
                problems.append(f"Journal entry {entry.seq} is out of order, at line {number}.")
            yield body


def _verify_copy(
    root: Path | zipfile.Path, scratch: Path, anchors: Sequence[str], replay: bool
) -> Verification:
    """Rebuild a workspace in `scratch`. Nothing in the archive chooses where a file is written."""
    form = json.loads(text := (root / MANIFEST).read_bytes())["format"]
    if form == ACCOUNT_FORMAT:
        return verify_account_archive(root, anchors, replay=replay)
    if form in range(ACCOUNT_FORMAT + 1, 1000):
        raise GridsettleError(
            "This archive was written by a newer gridsettle. Upgrade to verify it."
        )
    manifest, problems = Manifest.model_validate_json(text), list[str]()
    lines = (root / CHAIN).read_bytes().decode(errors="replace").splitlines()
    (scratch / RECORD).mkdir()
    (scratch / SETTINGS_FILE).write_text(
        f'market = "{load_market(manifest.market, manifest.package).name}"'
    )
    Journal(scratch / JOURNAL, create=True).copy_in(_bodies(lines, problems))
    workspace = open_workspace(scratch, as_approved=False)
    entries = bearing_on(workspace.journal.entries(), manifest.trading_date)
    members = _members(workspace, entries)
    for name, stored in members.items():
        if not (root / name).is_file():
            problems.append(f"{name} is missing from the archive.")
        elif not stored.exists():
            stored.parent.mkdir(parents=True, exist_ok=True)
            with (root / name).open("rb") as source, stored.open("wb") as target:
                shutil.copyfileobj(source, target)
        elif (root / name).read_bytes() != stored.read_bytes():
            problems.append(f"{name} has been altered.")
    copies = {name: digest for entry in entries for name, digest in entry.statements.items()}
    bodies = {sha256(body.encode()): body for body in lines}
    copies |= {f"entries/{e.seq}.json": sha256(_readable(bodies[e.hash]).encode()) for e in entries}
    for name, digest in copies.items():
        if not (root / name).is_file():
            problems += [f"{name} is missing from the archive."] * (name not in manifest.absent)
        elif sha256((root / name).read_bytes()) != digest:
            problems.append(f"{name} has been altered.")
    found = verify(workspace, anchors, [manifest.trading_date], replay=replay)
    expected = {INDEX, MANIFEST, CHAIN, *members, *copies}
    problems += [f"{name} is not on the record." for name in names_in(root) if name not in expected]
    settled = (e for e in entries if SETTINGS_FILE in e.settings and not found.problems)
    if (entry := next(settled, None)) and workspace.settings_of(entry).market != manifest.market:
        problems.append(f"{MANIFEST} has been altered: it names another market.")
    if found.head != manifest.head:
        problems.append(f"The end of {CHAIN} has been cut off or altered.")
    faults = (text.removesuffix(f" {DamagedFileError.REMEDY}") for text in found.problems)
    problems += [text.replace(f"{workspace.root}/", "") for text in faults]
    notes = [f"The archive lacks {count(len(manifest.absent), 'statement file')}, and says so."]
    notes = [*found.notes, *notes * bool(manifest.absent)]
    if not (root / INDEX).is_file():
        problems.append(f"{INDEX} is missing from the archive.")
    elif not problems:
        problems, more = _index_findings(workspace, manifest, (root / INDEX).read_bytes())
        notes += more
    return replace(found, problems=problems, notes=notes)


def verify_either(
    path: Path, anchors: Sequence[str], days: Sequence[date], *, replay: bool
) -> Verification:
    """A workspace, an archive, or the folder that one was unpacked into."""
    if not path.is_file() and not (path / MANIFEST).is_file():
        try:
            workspace = open_workspace(path)
        except RecordError:
            workspace = open_workspace(path, as_approved=False)
        return verify(workspace, anchors, days, replay=replay)
    if days:
        raise GridsettleError("An archive is of one day, so --day does not apply.")
    try:
        with opening_safely(path), tempfile.TemporaryDirectory() as scratch:
            if path.is_dir():
                return _verify_copy(path, Path(scratch), anchors, replay)
            with zipfile.ZipFile(path) as archive:
                return _verify_copy(zipfile.Path(archive), Path(scratch), anchors, replay)
    except sqlalchemy.exc.IntegrityError:
        raise RecordError(f"{CHAIN} has been altered: it holds an entry twice.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        IndexError,
        PolarsError,
        FileNotFoundError,
        json.JSONDecodeError,
        ValidationError,
    ) as error:
        cause = str(error).partition("\n")[0]
        raise RecordError(f"{path} is not an evidence archive, or is damaged: {cause}.") from None

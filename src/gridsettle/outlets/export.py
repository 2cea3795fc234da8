"""`export`: every run's figures as files, for other systems.

Each row has the journal `entry` that published it, and no row ever changes. So an export since an entry,
added to the one that ended there, equals a whole one.
"""

import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import duckdb

from gridsettle.errors import GridsettleError, RecordError
from gridsettle.formatting import quoted
from gridsettle.outlets.export_tables import Source, sources
from gridsettle.paths import INBOX, RECORD
from gridsettle.reports.csv_text import GUARDED
from gridsettle.system.files import sha256_of, write_whole
from gridsettle.validation.bulk import Stream, literal
from gridsettle.version import VERSION
from gridsettle.workspace.full import Workspace

Format = Literal["parquet", "csv", "duckdb"]
MANIFEST, DATABASE = "manifest.json", "export.duckdb"
MEMORY_MB = 500


@dataclass(frozen=True)
class Export:
    """It has what was published after the entry `since`, up to `entry`. `rows` are by table."""

    folder: Path
    since: int
    entry: int
    rows: dict[str, int]


def _earlier(workspace: Workspace, out: Path, kind: str, since: int) -> dict[str, Any] | None:
    """The manifest of the export in the folder, which this one must follow exactly."""
    if not (path := out / MANIFEST).exists():
        if out.is_file() or (out.exists() and any(out.iterdir())):
            raise GridsettleError(f"{out} is not empty, and has no export. Name a new folder.")
        return None
    try:
        earlier: dict[str, Any] = json.loads(path.read_bytes())
        entry, digest, its_kind = earlier["entry"], earlier["hash"], earlier["format"]
        lost = [name for name in earlier["files"] if not (out / name).is_file()]
    except (ValueError, KeyError, TypeError):
        raise GridsettleError(f"{path} is not an export's manifest. Name a new folder.") from None
    if (since, kind) != (entry, its_kind):
        raise GridsettleError(
            f"{out} has an export up to entry {entry}. To add to it, give --since {entry} and "
            f"--format {its_kind}. Or name a new folder."
        )
    if digest != _hash_of(workspace, entry):
        raise GridsettleError(f"{out} has an export of another record. Name a new folder.")
    if lost:
        raise GridsettleError(
            f"{out} has lost {lost[0]}, so what is added would not make it whole. Name a new folder."
        )
    return earlier


def _hash_of(workspace: Workspace, seq: int) -> str | None:
    return workspace.journal.entry(seq).hash if seq else None


def _query(database: duckdb.DuckDBPyConnection, source: Source) -> str:
    """Stored layers go from file to file, and are never all held."""
    database.register("_incoming", Stream(source.rows))
    database.execute("create or replace temp table given as from _incoming")
    database.unregister("_incoming")
    if not source.paths:
        return "from given"
    database.register("_incoming", Stream(source.layers))
    database.execute("create or replace temp table layers as from _incoming")
    database.unregister("_incoming")
    files = ", ".join(literal(str(path).replace("[", "[[]")) for path in source.paths)
    stored = (
        f"read_parquet([{files}], filename = true, union_by_name = {source.is_mixed}, "
        "hive_partitioning = false)"
    )
    return (
        f"from given union all by name select * exclude (filename) from {stored} join layers using "
        "(filename)"
    )


def _as_text(database: duckdb.DuckDBPyConnection, query: str) -> str:
    """Text that a spreadsheet would run gets a leading apostrophe, as in every CSV that is written."""
    described = database.sql(query)
    texts = (
        name
        for name, kind in zip(described.columns, described.types, strict=True)
        if kind == "VARCHAR"
    )
    guards = ", ".join(
        f"""regexp_replace("{n}", {literal(f"^{GUARDED}")}, '''\\1') as "{n}" """ for n in texts
    )
    return f"select * replace ({guards}) from ({query})" if guards else query


def _write_files(
    database: duckdb.DuckDBPyConnection, found: Iterator[Source], folder: Path, name: str, kind: str
) -> dict[str, int]:
    rows = {}
    for source in found:
        (path := folder / source.name / f"{name}.{kind}").parent.mkdir()
        query = _query(database, source)
        query = _as_text(database, query) if kind == "csv" else query
        [(rows[source.name],)] = database.execute(
            f"copy ({query}) to {literal(path)} (format {kind})"
        ).fetchall()
    return rows


def _write_database(
    database: duckdb.DuckDBPyConnection, found: Iterator[Source], path: Path, since: int
) -> dict[str, int]:
    """Rows after `since` can be there only from an export that stopped before its manifest."""
    database.execute(f"attach {literal(path)} as export")
    rows = {}
    for source in found:
        query = _query(database, source)
        database.execute(f"create table if not exists export.{source.name} as from given limit 0")
        database.execute(f"delete from export.{source.name} where entry > ?", [since])
        [(rows[source.name],)] = database.execute(
            f"insert into export.{source.name} by name {query}"
        ).fetchall()
    database.execute("detach export")
    return rows


def _written(
    workspace: Workspace, out: Path, staging: Path, kind: str, since: int, last: int
) -> dict[str, int]:
    config: dict[str, Any] = {
        "memory_limit": f"{MEMORY_MB}MB",
        "temp_directory": str(staging / "spill"),
        "autoinstall_known_extensions": False,
        "preserve_insertion_order": False,
    }
    found = sources(workspace.as_at(last), since)
    with duckdb.connect(config=config) as database:
        try:
            if kind != "duckdb":
                return _write_files(database, found, staging, f"{since + 1:09}-{last:09}", kind)
            if (out / DATABASE).exists():
                shutil.copyfile(out / DATABASE, staging / DATABASE)
            return _write_database(database, found, staging / DATABASE, since)
        except (duckdb.InvalidInputException, duckdb.BinderException) as error:
            raise RecordError(
                f"A stored table cannot be read: {error}. Run gridsettle verify."
            ) from None


def _require_apart(workspace: Workspace, out: Path) -> None:
    """A run would take an export in the inbox for data, and the record holds nothing but its own."""
    for name in (INBOX, RECORD):
        if out.resolve().is_relative_to((workspace.root / name).resolve()):
            raise GridsettleError(f"{out} is in the workspace's {name}. Name another folder.")


def export(workspace: Workspace, out: Path, kind: str = "parquet", since: int = 0) -> Export:
    """Write a folder for each table, or one DuckDB file. The manifest comes last, if all is whole."""
    journal, last = workspace.journal, workspace.journal.last_seq()
    if kind not in get_args(Format):
        raise GridsettleError(
            f"The format is one of {', '.join(get_args(Format))}, and not {quoted(kind)}."
        )
    if not 0 <= since <= last:
        raise GridsettleError(f"There is no entry {since}: the journal ends at {last}.")
    _require_apart(workspace, out)
    earlier = _earlier(workspace, out, kind, since)
    staging = out.resolve().with_name(f".{out.resolve().name}.partial")
    if earlier and since == last:
        return Export(out, since, last, dict.fromkeys(earlier["rows"], 0))
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        rows, files = _written(workspace, out, staging, kind, since, last), {}
        # An export that stopped before its manifest may have left some of these rows, in other files.
        for path in list(out.glob(f"*/{since + 1:09}-*.{kind}")):
            path.unlink()
        for path in sorted(path for path in staging.rglob("*") if path.is_file()):
            files[name := path.relative_to(staging).as_posix()] = sha256_of(path)
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, out / name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    first = earlier["since"] if earlier else since
    before = earlier or {"rows": {}, "files": {}}
    manifest = {
        "product_version": VERSION,
        "market": workspace.market.name,
        "currency": workspace.market.currency,
        "synthetic": workspace.settings.synthetic,
        "format": kind,
        "since": first,
        "since_hash": _hash_of(workspace, first),
        "entry": last,
        "hash": _hash_of(workspace, last),
        "rows": {name: before["rows"].get(name, 0) + number for name, number in rows.items()},
        "files": before["files"] | files,
        "runs": {
            str(seq): digest
            for seq, digest in journal.hashes(workspace.timetable.runs, first, last).items()
        },
    }
    write_whole(out / MANIFEST, json.dumps(manifest, indent=1).encode())
    return Export(out, since, last, rows)

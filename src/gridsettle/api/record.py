"""Reading, checking and copying the record."""

from datetime import date
from pathlib import Path
from typing import Any, Literal

import polars as pl

from gridsettle import operations
from gridsettle.errors import RecordError
from gridsettle.operations.cautions import warn_caller
from gridsettle.operations.frames import finished
from gridsettle.schedule.calendar import parse_day
from gridsettle.workspace.loading import Folder, open_workspace


def query(workspace: Folder, sql: str, *, at: int | None = None) -> pl.DataFrame:
    """Run one read-only query on the tables, now or as they stood at a journal entry."""
    from gridsettle.operations.query import query

    return query(open_workspace(workspace), sql, at)


def diff(
    workspace: Folder,
    subject: str | date,
    *,
    start: str | int | None = None,
    end: str | int = "now",
) -> pl.DataFrame:
    """Every figure that differs between two versions of a day, or that an incident changes."""
    from gridsettle.operations.diff import compare

    first = None if start is None else str(start)
    return compare(open_workspace(workspace), str(subject), first, str(end))


def explain(
    workspace: Folder,
    account: str,
    day: str | date,
    period: int,
    charge: str,
    *,
    run: str | None = None,
    participant: str | None = None,
    everything: bool = False,
) -> dict[str, Any]:
    """A figure as a tree of plain dictionaries, as `explain --json` gives it. `everything` is `--all`."""
    from gridsettle.audit.explain import explain

    opened = open_workspace(workspace)
    figure = explain(opened, account, parse_day(day), period, charge, run, participant)
    return figure.as_dict(everything=everything)


def statement(
    workspace: Folder,
    account: str | None,
    *,
    month: str,
    out: Folder | None = None,
    participant: str | None = None,
) -> pl.DataFrame:
    """An account's month, a row for each day and charge. With `out`, its files are written there.

    If it has several holders and no `participant` is named, each has its own files, and a last column
    says whose each row is. A participant's name in place of the account, or None and `participant`, gives
    its month over all its accounts.
    """
    from gridsettle.billing.monthly_statement import monthly_statements, parse_month

    found = monthly_statements(open_workspace(workspace), account, parse_month(month), participant)
    if out:
        for one in found:
            one.write(Path(out))
    if len(found) == 1:
        return found[0].lines
    named = (one.lines.with_columns(participant=pl.lit(one.addressee.participant)) for one in found)
    return pl.concat(named).sort("trading_date", maintain_order=True)


def restore_statements(
    workspace: Folder, day: str | date, *, out: Folder | None = None
) -> list[Path]:
    """Write a day's statements again, byte for byte as they were issued. Gives their folders."""
    from gridsettle.settlement.statement_copies import restore_statements

    return restore_statements(open_workspace(workspace), parse_day(day), Path(out) if out else None)


def export(
    workspace: Folder,
    out: Folder,
    *,
    format: Literal["parquet", "csv", "duckdb"] = "parquet",
    since: int = 0,
) -> int:
    """Write every run's figures for other systems. Gives the last entry, which is the next `since`."""
    from gridsettle.outlets.export import export

    return export(open_workspace(workspace), Path(out), format, since).entry


def evidence(
    workspace: Folder,
    day: str | date,
    *,
    out: Folder | None = None,
    account: str | None = None,
    participant: str | None = None,
) -> Path:
    """Write one archive with all that a day rests on, or one account's part. Gives its path."""
    from gridsettle.audit.evidence import write_evidence

    place = Path(out) if out else None
    opened = open_workspace(workspace)
    path, cautions = write_evidence(opened, parse_day(day), place, account, participant)
    warn_caller(cautions)
    return path


def verify(workspace: Folder, *, anchor: str | None = None, replay: bool = False) -> None:
    """Check the journal and every stored file, of a workspace or an evidence archive."""
    from gridsettle.audit.evidence import verify_either

    found = verify_either(Path(workspace), [anchor] if anchor else [], [], replay=replay)
    if found.problems:
        raise RecordError("\n".join(found.problems))
    warn_caller(found.notes)


def backup(workspace: Folder, folder: Folder) -> str:
    """Copy a workspace to a folder, or update its copy there, and verify that. Gives its last hash."""
    from gridsettle.operations.backup import backup

    done = backup(workspace, folder)
    warn_caller(done.warnings)
    if done.problems:
        raise RecordError("\n".join(done.problems))
    return done.head


def repair(workspace: Folder, *, backup: Folder | None = None) -> None:
    """Make each lost or damaged table again, or take it from a backup. It names any that it cannot."""
    finished(operations.flow_calls.repair(workspace, backup))

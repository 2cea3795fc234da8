"""`sql`: one read-only query on copies of the workspace's tables."""

from collections.abc import Callable

import duckdb
import polars as pl

from gridsettle.finance.invoicing import issued_invoices
from gridsettle.formatting import quoted
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.estimates import MADE_ESTIMATES
from gridsettle.ledger.finance import INDICATIVE_CHARGES
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.steps import ESTIMATE
from gridsettle.rulebook import database
from gridsettle.rulebook.database import QueryError
from gridsettle.schedule.due_days import days_in_play
from gridsettle.settlement.inputs import StepInputs, estimates_in
from gridsettle.validation.bulk import Rows, files_of, reading
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.workspace.full import Workspace


def _trading_days(workspace: Workspace, at: int | None) -> pl.DataFrame:
    days = days_in_play(workspace, workspace.calendar.clock(), at)
    return pl.DataFrame(
        [(day.trading_date, day.price_status, day.stage) for day in days],
        schema={"trading_date": pl.Date, "price_status": pl.String, "stage": pl.String},
        orient="row",
    )


def _journal(workspace: Workspace, at: int | None) -> pl.DataFrame:
    schema = pl.Schema(
        {
            "seq": pl.Int64(),
            "recorded_at": pl.Datetime("us", "UTC"),
            "as_of": pl.Datetime("us", "UTC"),
            "step": pl.String(),
            "trading_date": pl.Date(),
            "file": pl.String(),
            "outcome": pl.String(),
            "attempt": pl.Int64(),
            "user_name": pl.String(),
            "problems": pl.String(),
            "flow_run_id": pl.String(),
            "task_run_id": pl.String(),
            "hash": pl.String(),
            "body": pl.String(),
        }
    )
    rows = [
        dict(entry)
        | dict(entry.attempt)
        | {
            "file": entry.file,
            "attempt": entry.attempt.number,
            "user_name": entry.actor.user,
            "problems": " ".join(entry.problems) or None,
            "body": entry.body(),
        }
        for entry in workspace.journal.entries(at)
    ]
    return pl.DataFrame({name: [row[name] for row in rows] for name in schema}, schema=schema)


def _incidents(workspace: Workspace, at: int | None) -> pl.DataFrame:
    texts = ("incident", "kind", "state", "reason", "requested_by", "decided_by")
    schema = pl.Schema(
        dict.fromkeys(texts, pl.String())
        | {
            "trading_date": pl.Date(),
            "periods": pl.List(pl.Int32),
            "opened": pl.Int64(),
            "decided": pl.Int64(),
        }
    )
    rows = [
        (
            *(i.id, i.kind, i.state, i.opened.reason, i.requested_by),
            *(i.decision and i.decision.actor.user, day, periods, i.opened.seq),
            i.decision and i.decision.seq,
        )
        for i in all_incidents(workspace.journal, at)
        for day, periods in i.periods.items()
        or [(next(iter(incident_days(i.proposal)), None), None)]
    ]
    return pl.DataFrame(rows, schema, orient="row")


def _estimates(workspace: Workspace, at: int | None) -> pl.DataFrame:
    """Each day's estimates, but for those that have been replaced."""
    made, found = workspace.journal.last_changes(at, MADE_ESTIMATES), [ESTIMATES.empty()]
    for day in sorted(filter(None, made)):
        inputs = StepInputs(workspace, ESTIMATE, day, (), [ESTIMATES.name], at=at)
        found.append(
            ESTIMATES.complete(estimates_in(workspace, inputs.rules, day, inputs.versions))
        )
    return pl.concat(found)


def _indicative_charges(workspace: Workspace, at: int | None) -> pl.DataFrame:
    """Those of the days that have had no run."""
    marks, runs = workspace.journal.marks(at), workspace.timetable.runs
    settled = {mark.trading_date for mark in marks if mark.step in runs and mark.outcome == "done"}
    layers = workspace.tables.current([INDICATIVE_CHARGES], at=at)
    return workspace.tables.assemble(
        INDICATIVE_CHARGES, [v for v in layers if v.trading_date not in settled]
    )


_VIEWS: dict[str, Callable[[Workspace, int | None], pl.DataFrame]] = {
    "trading_days": _trading_days,
    "journal": _journal,
    "incidents": _incidents,
    INDICATIVE_CHARGES: _indicative_charges,
    "issued_invoices": lambda workspace, at: issued_invoices(workspace.as_at(at)),
    ESTIMATES.name: _estimates,
}


def _table(workspace: Workspace, name: str, at: int | None) -> Rows:
    if name in _VIEWS:
        return _VIEWS[name](workspace, at)
    tables = workspace.tables
    versions = tables.current([name], at=at)
    if tables.is_large(name, versions):
        return tables.in_bulk(name, versions)
    frame = tables.assemble(name, versions)
    if tables.definitions[name].group != "result":
        return frame
    steps = {mark.seq: mark.step for mark in workspace.journal.marks(at)}
    runs_of = workspace.timetable.runs
    steps = {seq: step for seq, step in steps.items() if step in runs_of}
    runs = pl.DataFrame(
        [(version.trading_date, steps.get(version.seq or 0)) for version in versions],
        schema={"trading_date": pl.Date, "run_type": pl.String},
        orient="row",
    )
    return frame.join(runs, on="trading_date", maintain_order="left")


def query(workspace: Workspace, sql: str, at: int | None = None) -> pl.DataFrame:
    """Run a query. Only the tables that it names are loaded, all as they stood at one entry."""
    last = workspace.journal.last_seq()
    if at is not None and not 0 <= at <= last:
        raise QueryError(f"There is no entry {at}: the journal ends at {last}.")
    known = {*workspace.tables.definitions, *_VIEWS}
    wanted = database.tables_read(sql)
    if unknown := wanted - known:
        raise QueryError(
            f"There is no table {quoted(min(unknown))}. The tables are {', '.join(sorted(known))}."
        )
    # SHOW TABLES names none, and should list them all.
    when = 0 if not wanted else last if at is None else at
    tables = {name: _table(workspace, name, when) for name in wanted or known}
    with reading(*files_of(tables)) as connection:
        for name, rows in tables.items():
            database.load(connection, name, rows)
        try:
            return database.fetch(connection, sql)
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            raise QueryError(str(error)) from None

"""Taking files into a throwaway copy of the record, to see what they would do."""

import tempfile
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import polars as pl

from gridsettle.intake import inbox, taking_in
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Attempt
from gridsettle.ledger.outcome import StepEnded, commit
from gridsettle.ledger.steps import INGEST
from gridsettle.ledger.store import OverlaidStore
from gridsettle.paths import RECORD
from gridsettle.schedule.due_days import closed_days, days_in_play
from gridsettle.settings import ReadOptions
from gridsettle.settlement.what_if import money_by_day, money_moved
from gridsettle.validation.table import MONEY
from gridsettle.workspace.full import Workspace


@dataclass(frozen=True)
class FileTrial:
    """`result` is what ingest would say: done, unchanged or refused."""

    file: str
    result: str
    summary: str
    rows_added: int
    rows_changed: int
    days: list[date]
    problems: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class DryRun:
    """`money` has each account whose net amount would change, over the `days` that could be settled.

    Its `before` is blank if one of those days could not be settled until now.
    """

    files: list[FileTrial]
    days: list[date]
    incomplete_days: list[date]
    money: pl.DataFrame
    currency: str


def _take_in(
    trial: Workspace, path: Path, options: ReadOptions | None, as_of: datetime
) -> FileTrial:
    before = trial.journal.last_seq()
    try:
        result = taking_in.take_in(taking_in.read_file(trial, path, options))
    except StepEnded as ended:
        result = ended.result
    outcome = commit(trial.journal, result, Attempt(as_of=as_of))
    taken = trial.journal.done([INGEST], after=before)
    added = sum(FileTaken.of(entry).added_rows for entry in taken)
    changed = sum(FileTaken.of(entry).changed_rows for entry in taken)
    days = {layer.trading_date for entry in taken for layer in (*entry.outputs, *entry.proposed)}
    return FileTrial(
        str(outcome.file),
        outcome.result,
        outcome.summary,
        added,
        changed - added,
        sorted(filter(None, days)),
        list(outcome.problems),
        list(outcome.warnings),
    )


def dry_run(
    workspace: Workspace, paths: list[Path], options: ReadOptions | None, as_of: datetime
) -> DryRun:
    """Take files into a copy of the record. Nothing in the workspace is written, or even locked."""
    with tempfile.TemporaryDirectory(prefix="gridsettle-") as folder:
        store = OverlaidStore(Path(folder), workspace.root / RECORD)
        trial = workspace.with_record(
            workspace.journal.copy_to(Path(folder, "trial.sqlite")), store
        )
        unchanged = workspace.with_record(
            trial.journal.copy_to(Path(folder, "before.sqlite")), store
        )
        batches = inbox.batches(paths, [taking_in.group_of(trial, path) for path in paths])
        files = [_take_in(trial, path, options, as_of) for _, batch in batches for path in batch]
        entries = trial.journal.done([INGEST], after=unchanged.journal.last_seq())
        layers = [layer for entry in entries for layer in entry.outputs]
        days = {
            layer.trading_date
            for layer in layers
            if layer.trading_date and layer.name not in workspace.timetable.idle_tables
        }
        if any(layer.trading_date is None for layer in layers):
            # Standing data bears on every day that is still open. Closed ones are marked if it does.
            in_play = {day.trading_date for day in days_in_play(trial, as_of) if day.last_data}
            days |= in_play - closed_days(trial).keys()
        money = money_by_day(unchanged, days, layers)
    schema = {"account": pl.String(), **dict.fromkeys(("before", "after", "change"), MONEY)}
    return DryRun(
        files,
        sorted(days),
        sorted(day for day in days if day not in money),
        pl.DataFrame(money_moved(money)["rows"], schema, orient="row"),
        workspace.market.currency,
    )

"""Taking files into a throwaway copy of the record, to see what they would do."""

import tempfile
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.acts import READ_SO, completed
from gridsettle.formatting import by_message
from gridsettle.intake import inbox, likely_mistakes, taking_in
from gridsettle.intake.read_files import ReadFile
from gridsettle.intake.trial_days import Hold, holds_of, money_between, settle_on_trial
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Attempt
from gridsettle.ledger.finance import PAYMENTS
from gridsettle.ledger.outcome import StepEnded, commit
from gridsettle.ledger.steps import INGEST
from gridsettle.ledger.store import OverlaidStore
from gridsettle.paths import RECORD
from gridsettle.schedule.due_days import closed_days, days_in_play
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import MONEY
from gridsettle.workspace.full import Workspace

# More than one file can have, so that its own count of the rest is not cut off.
PROBLEMS_LISTED = 100
NO_ROWS = "It has a header and no rows, so it would change nothing."


@dataclass(frozen=True)
class FileTrial:
    """`result` is what ingest would say: done, unchanged or refused.

    `read_as` gives each table in the file, with the columns and unit that it was read in.
    `held_days` are those of its days that would be held for a reason that they do not have now.
    `command` would show a refused file in its likeliest reading.
    """

    file: str
    result: str
    summary: str
    rows_added: int
    rows_changed: int
    days: list[date]
    problems: list[str]
    warnings: list[str]
    rows: int
    read_as: list[str]
    held_days: list[date]
    command: str | None = None

    @property
    def brings_rows(self) -> bool:
        return self.result == "done" and self.rows > 0


@dataclass(frozen=True)
class DryRun:
    """What some files would do to the record as it stood at the journal's entry `as_at`.

    `money` has each account whose net amount they would change, over the `days` that could be settled.
    `before` includes whatever else has been taken in and waits, so `change` is the files' own. Both
    leave out the `new_days`, which cannot be settled without the files, and are blank if there is no
    other day. `newly_settled` is the amount on those days, and `after` is the sum of the three.

    `receipts` has what each participant has paid in all, where they would change that. It is None
    unless they bring payments.
    """

    files: list[FileTrial]
    days: list[date]
    incomplete_days: list[date]
    money: pl.DataFrame
    currency: str
    new_days: list[date]
    holds: list[Hold]
    as_at: int
    receipts: pl.DataFrame | None = None

    @property
    def receipt_rows(self) -> list[tuple[Any, ...]]:
        return [] if self.receipts is None else self.receipts.rows()

    def reasons(self, *, new: bool) -> list[str]:
        """Why days would be held, each reason once: the files' own, or those that are so already."""
        return by_message((h.trading_date, h.problem) for h in self.holds if h.is_new == new)

    def shows_the_same_as(self, other: "DryRun") -> bool:
        shown = [
            (run.files, run.days, run.holds, run.money.rows(), run.receipt_rows)
            for run in (self, other)
        ]
        return shown[0] == shown[1]


def _read_as(file: ReadFile) -> list[str]:
    if streamed := file.streamed:
        how = ", ".join(f"{name} {value}" for name, value in streamed.dialect.items())
        return [f"Table {streamed.table.name}. Read in its own columns and units; {how}."]
    return [
        f"{reading.name}: " * (reading.name != file.name)
        + f"Table {reading.table.name}. {reading.understood}"
        for reading in file.readings
    ]


def _take_in(
    trial: Workspace, path: Path, options: ReadOptions | None, as_of: datetime
) -> FileTrial:
    before, read_as, doubts = trial.journal.last_seq(), [], []
    try:
        read_as = _read_as(file := taking_in.read_file(trial, path, options))
        for reading in file.readings:
            doubts += likely_mistakes.odd_new_days(trial, reading.table, reading.rows)
        result = taking_in.take_in(file)
    except StepEnded as ended:
        result = ended.result
    outcome = commit(trial.journal, result, Attempt(as_of=as_of))
    taken = trial.journal.done([INGEST], after=before)
    rows = sum(FileTaken.of(entry).rows for entry in taken)
    added = sum(FileTaken.of(entry).added_rows for entry in taken)
    changed = sum(FileTaken.of(entry).changed_rows for entry in taken)
    days = {layer.trading_date for entry in taken for layer in (*entry.outputs, *entry.proposed)}
    remedies = completed(outcome.remedies, str(path), "-w", str(trial.root), "--dry-run")
    return FileTrial(
        file=str(outcome.file),
        result=outcome.result,
        summary=outcome.summary,
        rows_added=added,
        rows_changed=changed - added,
        days=sorted(filter(None, days)),
        problems=list(outcome.problems),
        warnings=[*outcome.warnings, *doubts, *[NO_ROWS] * bool(taken and not rows)],
        rows=rows,
        read_as=read_as,
        held_days=[],
        command=next((each.command for each in remedies if each.name == READ_SO), None),
    )


def _receipts_between(before: Workspace, after: Workspace) -> pl.DataFrame:
    """What each participant has paid in all, with and without the files. The largest change is first."""
    old, new = (
        record.tables.read(PAYMENTS).group_by("participant").agg(pl.sum("amount").alias(name))
        for name, record in (("before", before), ("after", after))
    )
    both = old.join(new, on="participant", how="full", coalesce=True).fill_null(0)
    change = pl.col("after") - pl.col("before")
    moved = both.select("participant", "before", change.alias("change"), "after").filter(
        change != 0
    )
    moved = moved.cast(dict.fromkeys(("before", "change", "after"), MONEY))
    return moved.sort(-pl.col("change").abs(), "participant")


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
        entries = trial.journal.done([INGEST], after=(as_at := unchanged.journal.last_seq()))
        brought = [layer for entry in entries for layer in entry.outputs]
        has_payments = any(layer.name == PAYMENTS for layer in brought)
        receipts = _receipts_between(unchanged, trial) if has_payments else None
        # Payments, participants' details and credit support bear on no day's settlement.
        finance = {name for name, table in trial.tables.definitions.items() if table.is_finance}
        layers = [layer for layer in brought if layer.name not in finance]
        days = {
            layer.trading_date
            for layer in layers
            if layer.trading_date and layer.name not in workspace.timetable.idle_tables
        }
        if any(layer.trading_date is None for layer in layers):
            # Standing data bears on every day that is still open. Closed ones are marked if it does.
            in_play = {day.trading_date for day in days_in_play(trial, as_of) if day.last_data}
            days |= in_play - closed_days(trial).keys()
        before, after = (settle_on_trial(record, days, layers) for record in (unchanged, trial))
    holds = holds_of(before, after)
    held = {hold.trading_date for hold in holds if hold.is_new}
    worked_out = [day for day in after if after[day].amounts is not None]
    return DryRun(
        files=[replace(file, held_days=sorted(held.intersection(file.days))) for file in files],
        days=sorted(days),
        incomplete_days=sorted(days.difference(worked_out)),
        money=money_between(before, after),
        currency=workspace.market.currency,
        new_days=[day for day in worked_out if before[day].amounts is None],
        holds=holds,
        as_at=as_at,
        receipts=receipts,
    )

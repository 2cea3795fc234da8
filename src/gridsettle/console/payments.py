"""The payments that published statements ask for."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from gridsettle.ledger.entry import Entry
from gridsettle.ledger.steps import statements_step
from gridsettle.schedule.calendar import DAY
from gridsettle.settlement.stored_dates import payment_day
from gridsettle.workspace.full import Workspace

# Holidays put a payment off, and a run that is late is due when it is issued. Only the recent days
# and the latest runs are looked at for those.
_MARGIN_DAYS, _LATE_RUNS = 10, 31


@dataclass(frozen=True)
class Payment:
    day: date
    run: Entry


def last_issue(workspace: Workspace) -> int:
    """The latest entry that published a run or wrote its statements. No later one moves a payment."""
    runs = workspace.timetable.runs
    return max(map(workspace.journal.last_done, [*runs, *map(statements_step, runs)]))


def coming_payments(workspace: Workspace, runs: pl.DataFrame, today: date) -> list[Payment]:
    """The payments due today or later. A day is paid on the first of its runs that pays."""
    paying = runs.filter(pl.col("run").is_in(workspace.timetable.paying_runs))
    first = paying.unique("trading_date", keep="first", maintain_order=True)
    since = today - DAY * (workspace.settings.calendar.payment_days + _MARGIN_DAYS)
    recent = (pl.col("trading_date") >= since) | (pl.col("seq").rank(descending=True) <= _LATE_RUNS)
    found = []
    with workspace.journal.held_open():
        for day, seq in first.filter(recent).select("trading_date", "seq").rows():
            run = workspace.journal.entry(seq)
            is_past = day < since and run.attempt.as_of.date() < today - DAY * _MARGIN_DAYS
            due = None if is_past else payment_day(workspace, day, run)
            if due and due >= today:
                found.append(Payment(due, run))
    return found

"""`--estimate-gaps` in a workspace: filling a file's gaps from the record, by the rules that estimate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from gridsettle.formatting import count
from gridsettle.ledger.details import Filling
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.readers.meters.quality import FILLED, gaps_in, lacking, with_filled
from gridsettle.readers.reader import Reading
from gridsettle.rulebook.book import RuleBook, RuleSet
from gridsettle.settlement.estimate_methods import (
    NEW_ESTIMATES,
    Surroundings,
    days_around,
    holidays_around,
)
from gridsettle.validation.bulk import Bulk
from gridsettle.validation.estimates import ESTIMATES, FILLED_READINGS
from gridsettle.workspace.full import Workspace

_TABLE, _QUANTITY = "meter_reads", "kwh"


@dataclass(frozen=True)
class Filled:
    """A `reading` with its gaps filled, the `estimates` that filled them, and what they rest on."""

    reading: Reading
    estimates: pl.DataFrame
    filling: Filling
    rules: dict[str, str]

    def store(self, workspace: Workspace) -> list[Version]:
        """Store how each day's readings were made."""
        days = self.estimates.partition_by("trading_date", as_dict=True)
        return [
            workspace.tables.put(FILLED_READINGS.name, day, rows, whole=False)
            for (day,), rows in days.items()
        ]

    def fields(self, workspace: Workspace) -> dict[str, Any]:
        """What the file's entry needs, so that it can be filled in the same way again."""
        rules = {file: workspace.store.put_file(text.encode()) for file, text in self.rules.items()}
        return {"rules": rules, "settings": workspace.stored_settings()}


def surroundings_of(
    workspace: Workspace, rules: RuleSet, day: date, reading: Reading, filling: Filling
) -> Surroundings:
    """The record that a file drew on, with the file's own readings laid over it."""
    arriving = {_TABLE: reading.rows.drop_nulls(_QUANTITY)}
    return Surroundings(workspace, rules, day, filling.drew_on, filling.holidays, arriving)


def rules_in(workspace: Workspace, entry: Entry, day: date) -> RuleSet:
    """The rules that a file's entry stored, as they were in force on one of its days."""
    texts = {file: workspace.store.text(digest) for file, digest in entry.rules.items()}
    return RuleBook(workspace.market, texts).in_force(day, workspace.settings_of(entry))


def _unread(around: Surroundings, gaps: pl.DataFrame) -> pl.DataFrame:
    """Those of a day's gaps for which the record has no reading either, as the rules take them."""
    table = around.workspace.tables.definitions[_TABLE]
    stored = around.open(table, [around.day])
    rows = stored.named_by(gaps) if isinstance(stored, Bulk) else stored
    read = rows.drop_nulls(_QUANTITY).filter(pl.col("quality").ne_missing(FILLED))
    return gaps.join(read, on=table.key, how="anti").select(
        "trading_date", "period", quantity=pl.lit(_QUANTITY), name="meter", follows_dispatch=False
    )


def _note(filled: pl.DataFrame, unread: int, gaps: int) -> str:
    methods = filled.group_by("method").len().sort("method").rows()
    said = [f"Estimated {', '.join(f'{n:,} by {method}' for method, n in methods)}."] * bool(
        methods
    )
    said += [f"The record has {count(gaps - unread, 'reading')} already."] * (gaps > unread)
    if left := unread - filled.height:
        said.append(
            f"{count(left, 'stays', 'stay')} missing, with no reading on both sides or on an earlier "
            "like day."
        )
    return " ".join(said)


def _fill(
    workspace: Workspace,
    reading: Reading,
    filling_for: Callable[[Sequence[date]], Filling],
    rules_for: Callable[[date], RuleSet],
) -> Filled | None:
    if reading.table.name != _TABLE or _QUANTITY not in reading.rows or reading.rows.is_empty():
        return None
    if (gaps := gaps_in(reading.rows, workspace.calendar)).is_empty():
        return None
    days = gaps.listed().select(reading.table.key).partition_by("trading_date", as_dict=True)
    filling = filling_for([day for (day,) in days])
    found, unread, read, texts = [], [], set[Version](), dict[str, str]()
    for (day,), part in days.items():
        around = surroundings_of(workspace, rules := rules_for(day), day, reading, filling)
        unread.append(_unread(around, part))
        found.append(around.estimate(unread[-1]))
        read |= around.read
        texts |= rules.texts([NEW_ESTIMATES])
    estimates = pl.concat(found).sort(ESTIMATES.key)
    values = estimates.select(
        "trading_date",
        "period",
        meter="name",
        kwh=pl.col("value").cast(reading.table.dtypes[_QUANTITY]),
    )
    # A blank would take back a reading that the record has, where the user asked for it to be filled.
    key, missing = reading.table.key, pl.concat(unread).rename({"name": "meter"})
    known = pl.concat(days.values()).join(missing, on=key, how="anti")
    rows = with_filled(reading.rows.join(known, on=key, how="anti"), values).sort(key)
    note = f"{lacking(gaps)} {_note(estimates, missing.height, gaps.half_hours)}"
    return Filled(
        replace(reading, rows=rows, notes=[*reading.notes, note]),
        estimates,
        Filling(drew_on=[v for v in filling.drew_on if v in read], holidays=filling.holidays),
        texts,
    )


def fill_gaps(workspace: Workspace, reading: Reading) -> Filled | None:
    """Fill the gaps between each meter's first row and its last. None if there are none."""

    def filling_for(days: Sequence[date]) -> Filling:
        around = {near for day in days for near in days_around(day)}
        layers = workspace.tables.current([_TABLE], around)
        return Filling(drew_on=layers, holidays=holidays_around(workspace.calendar, days))

    return _fill(
        workspace, reading, filling_for, lambda d: workspace.book.in_force(d, workspace.settings)
    )


def fill_as_before(
    workspace: Workspace, reading: Reading, entry: Entry, filling: Filling
) -> Filled | None:
    """Fill them as the file's entry did."""
    return _fill(workspace, reading, lambda _: filling, lambda day: rules_in(workspace, entry, day))

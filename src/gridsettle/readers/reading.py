"""Reading one file into one table, whole or not at all."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.calendar import Calendar
from gridsettle.errors import BadFileError, Fault
from gridsettle.markets import Market
from gridsettle.readers.grid import Grid
from gridsettle.readers.layout import Context, Layout, fold
from gridsettle.readers.options import ReadOptions
from gridsettle.readers.recognise import recognise
from gridsettle.readers.values import parse_column
from gridsettle.validation.table import LINE, Table
from gridsettle.words import count, day_name, quoted

EARLIEST, LATEST = date(1970, 1, 1), date(2199, 12, 31)


@dataclass(frozen=True)
class Reading:
    """The columns of `table` that a file carries, with each row's `LINE`, and how it was read."""

    table: Table
    rows: pl.DataFrame
    dialect: dict[str, str]
    notes: list[str]

    @property
    def canonical(self) -> pl.DataFrame:
        """The rows alone, as a file that would read the same."""
        rows = self.rows.drop(LINE)
        undated = "valid_from" in rows.columns and rows["valid_from"].is_null().all()
        return rows.drop("valid_from") if undated else rows


def content_of(path: Path) -> bytes:
    """A user's file. One that is not there, or not ours to read, is bad input and not a fault."""
    try:
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise BadFileError(str(path), [Fault(None, f"{error.strerror}.")]) from None


def read_content(
    market: Market, file: str, content: bytes, options: ReadOptions | None = None
) -> Reading:
    """Read a file, or raise `BadFileError` with everything that is wrong with it."""
    grid, layout = recognise(market, file, content)
    table, notes = layout.table, list[str]()
    rows, faults = _parse(file, grid, layout, notes)
    context = Context(Calendar(market), options or ReadOptions(), notes, faults)
    if (skipped := context.options.skip_days) and "trading_date" in rows.columns:
        unwanted = rows.filter(pl.col("trading_date").is_in(skipped))[LINE]
        rows = rows.filter(~pl.col(LINE).is_in(unwanted.implode()))
        faults[:] = [fault for fault in faults if fault.line not in unwanted]
        notes += [f"Left out {count(len(unwanted), 'row')}, as --skip-day asks."] * bool(
            len(unwanted)
        )
    if layout.label:
        faults += _mislabelled(rows, layout.label)
    if "period" in rows.columns:
        faults += _impossible_periods(Calendar(market), rows)
    rows = rows.filter(~pl.col(LINE).is_in([fault.line for fault in faults]))
    if layout.reshape:
        rows = layout.reshape(rows, context)
        rows = rows.filter(~pl.col(LINE).is_in([fault.line for fault in faults]))

    carried = [name for name in table.dtypes if name in rows.columns or name in table.key]
    rows = table.complete(rows).select(carried).with_columns(rows[LINE])
    rows, conflicts = _without_repeats(table, rows, notes)
    if faults := faults + conflicts + _failed_tests(table, rows):
        raise BadFileError(file, faults)
    for column in table.values:
        if column.may_be_missing and column.name in carried and rows[column.name].has_nulls():
            blank = rows.filter(pl.col(column.name).is_null())[LINE]
            notes.append(
                f"{column.name} has no value in {count(len(blank), 'row')}, first at line "
                f"{blank[0]}. That is a missing value, not a zero."
            )
    return Reading(table, rows.sort(table.key), {**grid.dialect, "layout": layout.name}, notes)


def _parse(
    file: str, grid: Grid, layout: Layout, notes: list[str]
) -> tuple[pl.DataFrame, list[Fault]]:
    cells, faults = grid.cells()
    faults = list(faults)
    columns: dict[str, pl.Series] = {}
    ignored = []
    for place, label in enumerate(name.strip() for name in grid.header):
        if (column := layout.columns.get(fold(label))) is None:
            ignored += [quoted(label)] if label else []
        elif column.name in columns:
            raise BadFileError(file, [Fault(grid.header_line, f"{label} is in the header twice.")])
        else:
            columns[column.name], bad = parse_column(
                column, label, cells[str(place)], cells[LINE], notes, layout.day_first
            )
            faults += bad
            if not column.nullable:
                unread = [fault.line for fault in bad]
                blank = cells[LINE].filter(columns[column.name].is_null())
                blank = blank.filter(~blank.is_in(unread))
                faults += [Fault(line, f"{label} is blank.") for line in blank]
    if ignored and not (layout.label or layout.reshape):
        notes.append(f"Ignored {', '.join(ignored)}: {layout.name} has no such column.")
    return pl.DataFrame([*columns.values(), cells[LINE]]), faults


def _failed_tests(table: Table, rows: pl.DataFrame) -> list[Fault]:
    """The schema's own tests, by line and name, and without the second that Pandera takes to load."""
    named = [name for name in table.key if table.dtypes[name] == pl.String]
    faults = []
    for column in table.columns:
        for cause, test in column.tests().items() if column.name in rows.columns else ():
            for row in rows.filter(~test).iter_rows(named=True):
                owner = "".join(f" of {n} {quoted(row[n])}" for n in named[:1] if n != column.name)
                faults.append(
                    Fault(row[LINE], f"{column.name} {quoted(row[column.name])}{owner} {cause}.")
                )
    return faults


def _mislabelled(rows: pl.DataFrame, label: str) -> list[Fault]:
    others = rows.filter(pl.col("label").str.to_uppercase() != label)
    return [
        Fault(line, f"the row is marked {quoted(other)} in a file of {label}.")
        for line, other in others.select(LINE, "label").rows()
    ]


def _impossible_periods(calendar: Calendar, rows: pl.DataFrame) -> list[Fault]:
    day = pl.col("trading_date")
    plausible = day.is_between(EARLIEST, LATEST)
    faults = [
        Fault(line, f"{when} is outside the years {EARLIEST.year} to {LATEST.year}.")
        for line, when in rows.filter(~plausible).select(LINE, day).rows()
    ]
    rows = rows.filter(plausible)
    lengths = {when: calendar.periods_in(when) for when in rows["trading_date"].unique()}
    if lengths:
        outside = rows.filter(~pl.col("period").is_between(1, day.replace_strict(lengths)))
        faults += [
            Fault(line, f"period {period} does not exist; {day_name(when)} has {lengths[when]}.")
            for line, when, period in outside.select(LINE, day, "period").rows()
        ]
    return faults


def _without_repeats(
    table: Table, rows: pl.DataFrame, notes: list[str]
) -> tuple[pl.DataFrame, list[Fault]]:
    """Drop a row that repeats another exactly. Two that disagree are a fault."""
    if table.several_rows or not rows.select(table.key).is_duplicated().any():
        return rows, []
    distinct = rows.unique(rows.drop(LINE).columns, keep="first", maintain_order=True)
    if table.whole_days:
        distinct = rows
    if repeats := rows.height - distinct.height:
        notes.append(f"Dropped {count(repeats, 'row')} that repeated an earlier one exactly.")
    marked = distinct.with_columns(first=pl.col(LINE).min().over(table.key))
    key = ", ".join(table.key)
    trouble = "so the two overlap" if table.whole_days else "but different values"
    faults = [
        Fault(line, f"the row has the same {key} as line {first}, {trouble}.")
        for line, first in marked.filter(pl.col(LINE) != pl.col("first"))
        .select(LINE, "first")
        .rows()
    ]
    return marked.filter(pl.col(LINE) == pl.col("first")).drop("first"), faults

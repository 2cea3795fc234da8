"""What every row of a file must meet, each fault with its line."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count, day_name, quoted
from gridsettle.readers.layout import Context
from gridsettle.schedule.calendar import Calendar
from gridsettle.validation.table import LINE, Table

EARLIEST, LATEST = date(1970, 1, 1), date(2199, 12, 31)


def failed_tests(
    table: Table, rows: pl.DataFrame, labels: Mapping[str, str], *, ranges: bool
) -> list[Fault]:
    """The schema's own tests, by line and name, and without the second that Pandera takes to load."""
    named = [name for name in table.key if table.dtypes[name] == pl.String]
    faults = []
    for column in table.columns:
        tests = column.tests() | (column.range_tests() if ranges else {})
        for cause, test in tests.items() if column.name in rows.columns else ():
            for row in rows.filter(~test).iter_rows(named=True):
                owner = "".join(f" of {n} {quoted(row[n])}" for n in named[:1] if n != column.name)
                name = labels.get(column.name, column.name)
                faults.append(
                    Fault(row[LINE], f"{name} {quoted(row[column.name])}{owner} {cause}.")
                )
    return faults


def mislabelled(rows: pl.DataFrame, label: str) -> list[Fault]:
    others = rows.filter(pl.col("label").str.to_uppercase() != label)
    return [
        Fault(line, f"the row is marked {quoted(other)} in a file of {label}.")
        for line, other in others.select(LINE, "label").rows()
    ]


def impossible_periods(calendar: Calendar, rows: pl.DataFrame) -> list[Fault]:
    day = pl.col("trading_date")
    days, periods = rows["trading_date"].drop_nulls().unique().to_list(), rows["period"]
    if all(EARLIEST <= day <= LATEST for day in days):
        shortest = min(map(calendar.periods_in, days), default=0)
        if periods.is_between(1, shortest).all():
            return []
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


def without_skipped(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Leave out the rows of the days that --skip-day names, and forget their faults."""
    if not context.options.skip_days or "trading_date" not in rows.columns:
        return rows
    unwanted = pl.col("trading_date").is_in(context.options.skip_days).fill_null(False)
    if lines := set(rows.filter(unwanted)[LINE]):
        context.faults[:] = [fault for fault in context.faults if fault.line not in lines]
        context.notes.append(f"Left out {count(len(lines), 'row')}, as --skip-day asks.")
    return rows.filter(~unwanted)


def without_repeats(
    table: Table, rows: pl.DataFrame, context: Context
) -> tuple[pl.DataFrame, list[Fault]]:
    """Drop a row that repeats another exactly. Two that disagree are a fault."""
    if table.several_rows or not rows.select(table.key).is_duplicated().any():
        return rows, []
    distinct = rows.unique(rows.drop(LINE).columns, keep="first", maintain_order=True)
    if table.whole_days:
        distinct = rows
    if repeats := rows.height - distinct.height:
        context.notes.append(
            f"Dropped {count(repeats, 'row')} that repeated an earlier one exactly."
        )
    marked = distinct.with_columns(first=pl.col(LINE).min().over(table.key))
    key = ", ".join(context.labels.get(name, name) for name in table.key)
    trouble = "so the two overlap" if table.whole_days else "but different values"
    is_first = pl.col(LINE) == pl.col("first")
    faults = [
        Fault(line, f"the row has the same {key} as line {first}, {trouble}.")
        for line, first in marked.filter(~is_first).select(LINE, "first").rows()
    ]
    return marked.filter(is_first).drop("first"), faults


def first_clash(
    parts: Sequence[tuple[str, pl.DataFrame]], key: Sequence[str], column: str
) -> tuple[tuple[Any, ...], tuple[str, Any], tuple[str, Any]] | None:
    """The first key for which two named parts give different values, and each one's name and value."""
    named = [rows.select(*key, column, part=pl.lit(name)) for name, rows in parts if column in rows]
    if len(named) < 2:
        return None
    both = pl.concat(named).drop_nulls(column).unique([*key, column], maintain_order=True)
    clashes = both.group_by(key).agg("part", column).filter(pl.col("part").list.len() > 1)
    for *place, names, values in clashes.sort(key).head(1).rows():
        return tuple(place), (names[0], values[0]), (names[1], values[1])
    return None

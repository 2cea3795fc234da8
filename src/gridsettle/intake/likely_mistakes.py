"""Warnings of what looks like a slip in a file: a stray date, or a value in the wrong unit."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from gridsettle.formatting import count, day_name
from gridsettle.ledger.details import place_of
from gridsettle.schedule.due_days import dates_in_play
from gridsettle.schedule.stray_dates import groups_of
from gridsettle.validation.estimates import ESTIMATE
from gridsettle.validation.table import LINE, Table
from gridsettle.workspace.full import Workspace

TIMES = 100
NO_LEAPS = pl.DataFrame(
    schema={LINE: pl.Int64, "column": pl.String, "new": pl.Float64, "old": pl.Float64}
)
_REMEDY = "If that is a slip, withdraw the file."


def _line(line: int, members: Mapping[str, int] | None) -> str:
    return "line {1} of {0}".format(*place_of(members, line)) if members else f"line {line}"


def odd_dates(
    workspace: Workspace,
    table: Table,
    days: Sequence[date],
    rows: pl.DataFrame,
    members: Mapping[str, int] | None = None,
) -> list[str]:
    """Warn of days far from those in play, and of metering or prices for days still to come."""
    if not days or table.name in workspace.timetable.idle_tables:
        return []
    now = workspace.calendar.clock()
    known = set(dates_in_play(workspace, now))
    groups = groups_of({*known, *days})
    main = [group for group in groups if known.intersection(group)] or [max(groups, key=len)]
    ahead = 0 if table.group == "metering" else 2 if table.group == "prices" else None
    future = [day for day in days if ahead is not None and (day - now.date()).days > ahead]
    far = [day for group in groups if group not in main for day in group if day not in future]
    warnings = []
    for odd, what in ((future, "in the future"), (far, "far from the days in play")):
        if odd:
            where = ""
            if LINE in rows.columns:
                where = f", at {_line(rows.filter(trading_date=odd[0])[LINE][0], members)}"
            others = f" So {'is' if len(odd) == 2 else 'are'} {count(len(odd) - 1, 'other day')}."
            warnings.append(
                f"{day_name(odd[0])}{where}, is {what}.{others * (len(odd) > 1)} {_REMEDY}"
            )
    return warnings


def leaps(table: Table, current: pl.DataFrame, layer: pl.DataFrame) -> pl.DataFrame:
    """Each value that is a hundred times the one that it replaces, or a hundredth of it.

    An actual value may be far from the estimate that it replaces, and that is no slip.
    """
    if "quality" in current.columns:
        current = current.filter(~pl.col("quality").str.contains(ESTIMATE).fill_null(False))
    if table.several_rows or current.is_empty():
        return NO_LEAPS
    found = [NO_LEAPS]
    both = layer.join(current, on=table.key, suffix="_old", nulls_equal=True)
    for name in (c.name for c in table.values if c.dtype.is_decimal() and c.name in layer):
        new, old = pl.col(name).cast(pl.Float64), pl.col(f"{name}_old").cast(pl.Float64)
        leapt = (new.abs() >= TIMES * old.abs()) | (old.abs() >= TIMES * new.abs())
        rows = both.filter(leapt, new != 0, old != 0)
        found.append(
            rows.select(pl.col(LINE).cast(pl.Int64), column=pl.lit(name), new=new, old=old)
        )
    return pl.concat(found)


def odd_new_days(workspace: Workspace, table: Table, rows: pl.DataFrame) -> list[str]:
    """Warn of metering for new days that averages a hundred times the last stored day's, or a hundredth.

    The checks of a day find that too, but only once the rest of its data has come.
    """
    if table.group != "metering" or "trading_date" not in rows.columns:
        return []
    stored = list(filter(None, workspace.journal.last_changes(names=[table.name])))
    new = rows.filter(~pl.col("trading_date").is_in(stored)) if stored else rows.clear()
    layers = workspace.tables.current([table.name], [max(stored)]) if new.height else []
    if not layers or workspace.tables.is_large(table.name, layers):
        return []
    last = workspace.tables.assemble(table.name, layers)
    for name in (c.name for c in table.values if c.dtype.is_decimal() and c.name in new):
        size = pl.col(name).cast(pl.Float64).abs().mean()
        usual = last.select(size).item()
        for day, mean in new.group_by("trading_date").agg(size).sort("trading_date").rows():
            if usual and mean and max(mean / usual, usual / mean) >= TIMES:
                return [
                    f"On {day_name(day)}, {name} averages {_times(mean / usual)} what it did on "
                    f"{day_name(max(stored))}. Is the unit right?"
                ]
    return []


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"


def odd_values(
    found: Sequence[pl.DataFrame], members: Mapping[str, int] | None = None
) -> list[str]:
    """One line for all of a file's `leaps`."""
    if not (rows := pl.concat(found).sort(LINE).rows() if found else []):
        return []
    line, column, new, old = rows[0]
    how = _times(abs(new / old))
    others = f" {count(len(rows) - 1, 'other value')} moved as far." * (len(rows) > 1)
    return [
        f"At {_line(line, members)}, {column} is {new:,.10g}, which is {how} the {old:,.10g} "
        f"that it replaces.{others} Is the unit right? {_REMEDY}"
    ]

"""How many minutes each reading of a meter file covers."""

import re
from math import gcd

import polars as pl

from gridsettle.errors import BadFileError, Doubt, Fault
from gridsettle.formatting import count
from gridsettle.readers.cells.values import parse_each
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import UnknownTableError, refuse
from gridsettle.readers.meters.plan import Plan
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.stamps import parse_minutes
from gridsettle.validation.table import LINE

SERIES = ["meter", "export", "register"]
HOUR = 60


def hourly(file: str, otherwise: str = "") -> BadFileError:
    return refuse(
        file,
        f"the readings are hourly. To halve each, and mark it as an estimate, "
        f"give --split-hours.{otherwise}",
        doubt=Doubt("hourly", detail="numbered" if otherwise else ""),
    )


def _unsplit(file: str, read: pl.DataFrame) -> BadFileError:
    """The refusal of hourly readings. Where others are shorter, it says which are hourly."""
    if (read["minutes"] == HOUR).all():
        return hourly(file)
    lines = read.filter(pl.col("minutes") == HOUR)[LINE].unique().sort()
    others = f", as {count(len(lines) - 1, 'later row does', 'later rows do')}" * (len(lines) > 1)
    return refuse(
        file,
        f"the reading covers an hour{others}, but the rest are shorter. If that is a slip, correct "
        "it. To halve each hour's reading, and mark it as an estimate, give --split-hours.",
        lines[0],
        Doubt("hourly", detail="some"),
    )


def _stated(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.Series:
    """The lengths that the file gives: by an end, in a column, or in the heading of its readings."""
    minutes = rows["minutes"]
    if minutes.count():
        # An interval over a change of the clocks seems an hour longer or shorter than it is.
        usual = minutes.drop_nulls().mode().sort()[0]
        changed = ((minutes - usual) % 1440).is_in([HOUR, 1440 - HOUR]) & (
            rows["minute"] <= 4 * HOUR
        )
        return minutes.set(changed.fill_null(False), usual)
    for figures in plan.figures[: 0 if plan.wide or context.edition.is_first else None]:
        in_column = rows["place"] == figures.place
        if (place := figures.minutes_place) is not None:
            text = sheet.text(place).gather(rows["row"])
            given = parse_each(
                text, rows[LINE], sheet.names[place], parse_minutes, pl.Int64(), context.faults
            )
            minutes = given.zip_with(in_column, minutes)
        elif found := re.search(
            r"(?i)\b(5|10|15|30|60)[ _-]?min", sheet.names[figures.place].replace("_", " ")
        ):
            minutes = minutes.set(in_column & ~rows["power"], int(found[1]))
    return minutes


def _step(minutes: pl.Series) -> int:
    return gcd(*minutes.unique().to_list(), HOUR if minutes.n_unique() > 1 else 30)


def _without_strays(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Leave out a few blank rows between the others' times, lest they seem shorter intervals."""
    read = rows.drop_nulls("value")
    if read.height < 2 or context.edition.is_first:
        return rows
    stray = pl.col("minute") % min(_step(read["minute"]), 30) != 0
    lines = rows.filter(stray)[LINE].unique().sort()
    if lines.is_empty() or 2 * rows.filter(stray).height >= read.height:
        return rows
    context.notes.append(
        f"Left out {count(len(lines), 'row')} with no reading, between the times of the others, "
        f"first at line {lines[0]}."
    )
    return rows.filter(~stray)


def _spacing(sheet: Sheet, rows: pl.DataFrame, context: Context) -> int:
    """The one length that the times allow."""
    length = _step(rows["minute"])
    if context.edition.is_first:
        return length
    apart = pl.col("minute").unique().sort().diff()
    days = rows.group_by(*SERIES, "day").agg(
        pl.min(LINE), pl.len(), apart=apart.median(), least=apart.min()
    )
    odd = days.filter(pl.col("len") >= 12, pl.col("apart") != length).sort(LINE)
    if odd.height and length < HOUR:
        usual = round(odd["apart"][0])
        strays = rows.filter(pl.col("minute") % usual != 0)[LINE]
        raise refuse(
            sheet.file,
            f"the readings of {odd['day'][0]} are {usual} minutes apart, but the file has times "
            f"{length} minutes apart too. Correct the time, or give each length in a file of its own.",
            strays[0] if 0 < len(strays) < 12 else odd[LINE][0],
        )
    if length < 5 and not (days["least"] == length).any():
        cause = "the time is not at the start or the end of any 5, 10, 15 or 30 minutes."
        raise refuse(sheet.file, cause, rows.filter(pl.col("minute") % 5 != 0)[LINE][0])
    if length == HOUR and (least := days["least"].drop_nulls().sort()).len() and least[0] > HOUR:
        return int(least[0])
    return length


def with_lengths(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Fills in `minutes`. Days that are to be skipped have no say in it."""
    rows = rows.with_columns(minutes=_stated(sheet, plan, rows, context))
    # An interval may be named by its first minute and its last, as 00:01 to 00:30 is.
    late = (pl.col("minutes") % 5 == 0) & (pl.col("minute") % 5 == 1)
    rows = rows.with_columns(pl.col("minute") - late.fill_null(False).cast(pl.Int64))
    rows = _without_strays(rows, context)
    wanted = rows.filter(~pl.col("day").is_in(context.options.skip_days))
    wanted = wanted if wanted.height else rows
    if context.faults and _step(wanted["minute"]) == HOUR and not context.options.skip_days:
        # The rows that could not be read may be those between the hours.
        raise BadFileError(sheet.file, context.faults)
    daily = wanted["minute"].n_unique() == 1 and wanted["day"].n_unique() > 1
    if (daily and not wanted["minutes"].count()) or (wanted["minutes"].fill_null(0) >= 1380).all():
        cause = "there is one reading a day or fewer, which cannot be split into half-hours."
        raise UnknownTableError(sheet.file, [Fault(None, cause)])
    if rows["minutes"].has_nulls():
        given = wanted["minutes"].drop_nulls().unique()
        usual = given[0] if len(given) == 1 else _spacing(sheet, wanted, context)
        filled = pl.col("minutes").fill_null(usual)
        rows, wanted = rows.with_columns(filled), wanted.with_columns(filled)
    read = wanted.drop_nulls("value") if wanted["value"].count() else wanted
    minutes = pl.col("minutes")
    fits = (30 % minutes == 0) | (minutes == HOUR)
    if (odd := read.filter(~fits)).height:
        cause = f"covers {odd['minutes'][0]:,} minutes. Readings must be of 5, 10, 15, 30 or 60."
        raise refuse(sheet.file, f"the reading {cause}", odd[LINE][0])
    if (read["minutes"] == HOUR).any() and not context.options.split_hours:
        raise _unsplit(sheet.file, read)
    context.dialect["minutes"] = ", ".join(map(str, read["minutes"].unique().sort()))
    return rows.filter(fits)

"""From a time on the clock, or a number, to a place in a trading day."""

from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.errors import Doubt, Fault
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.lengths import HOUR, SERIES, hourly, with_lengths
from gridsettle.readers.meters.plan import Plan, Timing
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.zones import stated_zones, with_zone
from gridsettle.schedule.calendar import Calendar
from gridsettle.validation.table import LINE


def _stamped_at(
    file: str, name: str, rows: pl.DataFrame, said: str | None, length: int, context: Context
) -> str:
    if stamp := context.options.stamp or said:
        return stamp
    ordered = rows.sort("day", "minute")["minute"]
    first, last = ordered[0], ordered[-1]
    if (
        (ordered == 1440).any()
        or (first, last) == (length, 0)
        or _midnight_ends_the_day(rows, length)
    ):
        stamp = "end"
    elif (first, last) == (0, 1440 - length):
        stamp = "start"
    else:
        raise refuse(
            file,
            f"{name} could mark the start or the end of each interval. Say which, "
            "with --stamp start or --stamp end.",
            doubt=Doubt(
                "stamp", detail="end" if first == length or last == 0 != first else "start"
            ),
        )
    context.notes.append(
        f"Took each time as the {stamp} of its interval, as that makes whole days. If not, use --stamp."
    )
    return stamp


def _midnight_ends_the_day(rows: pl.DataFrame, length: int) -> bool:
    """Whether 24:00 is written as 00:00 of the same date, beside that date's last time."""
    day, minute = pl.col("day"), pl.col("minute")

    def beside(wanted: int) -> pl.Expr:
        near = ((day.shift(n) == day) & (minute.shift(n) == wanted) for n in (1, -1))
        return ((minute == 0) & pl.any_horizontal(near)).sum()

    ordered = rows.sort(*SERIES, maintain_order=True)
    return bool(ordered.select(beside(1440 - length) > beside(length)).item())


def _in_utc(rows: pl.DataFrame, zone: ZoneInfo, ends: bool, context: Context) -> pl.DataFrame:
    """Adds `start`, in UTC. In an hour that is repeated, the file's order says which is meant."""
    local = pl.col("day").cast(pl.Datetime("us")) + pl.duration(minutes="minute")
    rows = rows.with_columns(local=local)
    newest_first = rows["local"][0] > rows["local"][-1]
    again = pl.col(LINE).rank("ordinal", descending=newest_first).over(*SERIES, "local") > 1
    which = pl.when(again).then(pl.lit("latest")).otherwise(pl.lit("earliest"))

    def placed(moment: pl.Expr) -> pl.Expr:
        zoned = moment.dt.replace_time_zone(zone.key, ambiguous=which, non_existent="null")
        return zoned.dt.convert_time_zone("UTC")

    local, step = pl.col("local"), pl.duration(minutes="minutes")
    # The last interval before the clocks go forward may be said to end at a time that never came.
    start = pl.coalesce(placed(local) - step, placed(local - step)) if ends else placed(local)
    given = (local - pl.duration(minutes="offset")).dt.replace_time_zone("UTC") - step * int(ends)
    rows = rows.with_columns(start=pl.coalesce(given, start))
    # A wide file has a column for every time, even on the day that lacks an hour.
    never = rows.filter(pl.col("start").is_null(), pl.col("value") != 0)
    for line, when in never.select(LINE, "local").rows():
        context.faults.append(Fault(line, f"{when:%Y-%m-%d %H:%M} did not exist in {zone.key}."))
    return rows.drop_nulls("start")


def _opening(rows: pl.DataFrame, calendar: Calendar) -> pl.Expr:
    """When each row's trading day begins."""
    days = rows["trading_date"].unique().to_list()
    starts = [calendar.at(day, calendar.day_starts).astimezone(UTC) for day in days]
    return pl.col("trading_date").replace_strict(
        days, starts, return_dtype=pl.Datetime("us", "UTC")
    )


def on_calendar(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """From `start`, adds `trading_date`, and how many minutes `into` it that is."""
    on_the_clock = (
        pl.col("start").dt.convert_time_zone(calendar.zone.key).dt.replace_time_zone(None)
    )
    since_opening = on_the_clock - timedelta(hours=calendar.day_starts.hour)
    rows = rows.with_columns(trading_date=since_opening.dt.date())
    return rows.with_columns(into=(pl.col("start") - _opening(rows, calendar)).dt.total_minutes())


def by_clock(
    sheet: Sheet, plan: Plan, timing: Timing, rows: pl.DataFrame, context: Context
) -> pl.DataFrame:
    both_ends = bool(rows["minutes"].count())
    rows = with_lengths(sheet, plan, with_zone(sheet, plan, timing, rows, context), context)
    length = rows["minutes"].mode().sort()[0]
    if both_ends and not context.edition.is_first:
        stamp = "start"
        if context.options.stamp == "end" and context.options.readings != "register":
            context.notes.append(
                "The file gives both ends of each interval, so --stamp is not needed."
            )
    elif context.options.readings == "register" and timing.kind != "wide":
        # A register is read at an instant, which ends one interval and starts the next.
        stamp = "end"
    else:
        name = "the times" if timing.time is None else sheet.name(timing.time)
        said = "start" if both_ends else timing.side
        stamp = _stamped_at(sheet.file, name, rows, said, length, context)
    context.dialect["stamp"] = stamp
    if stamp == "end" and _midnight_ends_the_day(rows, length):
        rows = rows.with_columns(pl.col("minute").replace(0, 1440))
    rows = _in_utc(rows, context.zone or context.calendar.zone, stamp == "end", context)
    return on_calendar(rows, context.calendar).with_columns(instant=not both_ends)


def by_number(
    sheet: Sheet, plan: Plan, timing: Timing, rows: pl.DataFrame, context: Context
) -> pl.DataFrame:
    """Place readings by number. A day of 96, 144 or 288 has shorter ones, and one of 24 has hours."""
    numbers, wide = rows["number"].n_unique(), timing.kind == "wide"
    minutes = 5 if numbers > 200 else 10 if numbers > 130 else 15 if numbers > 90 else 30
    if numbers == rows["number"].max() == 24 and (context.options.split_hours or not timing.asked):
        if not context.options.split_hours:
            flag = timing.time is not None and sheet.flag(timing.time, "period")
            raise hourly(sheet.file, f" If they are half-hours, give {flag}." if flag else "")
        minutes = HOUR
    elif wide and (numbers < 46 or rows["number"].min() != 1):
        raise sheet.refusal("the columns are not the half-hours of a day, numbered from 1.")
    if zones := set.union(*stated_zones(sheet, plan, timing)) - {"SGT", context.calendar.zone.key}:
        context.notes.append(
            f"The readings are numbered, so they were taken as the periods of the trading day, "
            f"although the file names the time zone {', '.join(sorted(zones))}."
        )
    context.dialect["minutes"] = str(minutes)
    into = (pl.col("number").cast(pl.Int64) - 1) * minutes
    rows = rows.with_columns(
        trading_date="day", into=into, minutes=pl.lit(minutes, pl.Int64), instant=False
    )
    rows = rows.with_columns(start=_opening(rows, context.calendar) + pl.duration(minutes="into"))
    return rows.filter(pl.col("value").is_not_null() | (pl.col("into") < 46 * 30) | (not wide))

"""Placing a meter file's readings by its time columns, which must agree if there are several."""

from dataclasses import replace

import polars as pl

from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import count
from gridsettle.readers.cells.values import parse_column
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.lengths import HOUR
from gridsettle.readers.meters.periods import by_clock, by_number
from gridsettle.readers.meters.plan import Plan, Timing
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.stamps import sound_times, times_of
from gridsettle.validation.table import LINE, PERIOD


def _within(sheet: Sheet, timing: Timing, rows: pl.DataFrame) -> tuple[pl.Series | None, bool]:
    """The text that places each row in its day, and whether it is a period's number."""
    if timing.kind == "stamp":
        return None, False
    text = rows["slot"] if timing.time is None else sheet.text(timing.time).gather(rows["row"])
    numbers = text.str.strip_chars().cast(pl.Float64, strict=False)
    from_zero = timing.kind == "wide" and numbers.min() == 0 and numbers.max() in (23, 23.5)
    if timing.kind == "hour" or from_zero or (timing.kind == "wide" and (numbers % 1 == 0.5).any()):
        minutes = (numbers * HOUR).cast(pl.Int64, strict=False)
        clock = (
            (minutes // HOUR).cast(pl.String) + ":" + (minutes % HOUR).cast(pl.String).str.zfill(2)
        )
        return clock.fill_null(text), False
    numbered = timing.kind == "wide" and text.str.contains(r"^\d{1,3}(\.0)?$").all()
    return text, timing.kind == "period" or numbered


def _forgive(rows: pl.DataFrame, before: int, context: Context) -> None:
    """Drop the faults of unreadable times, in rows that have no reading or are to be skipped."""
    if len(context.faults) == before:
        return
    unread = {fault.line for fault in context.faults[:before]}
    lines = rows.group_by(LINE).agg(
        blank=pl.col("value").count() == 0,
        skipped=pl.col("day").is_in(context.options.skip_days).any(),
    )
    untimed = {fault.line for fault in context.faults[before:]}
    blank = sorted((set(lines.filter("blank")[LINE]) & untimed) - unread)
    forgiven = {*blank, *(set(lines.filter("skipped")[LINE]) & untimed)}
    context.faults[:] = [fault for fault in context.faults if fault.line not in forgiven]
    if blank:
        context.notes.append(
            f"Left out {count(len(blank), 'row')} with no reading and no interval, "
            f"first at line {blank[0]}."
        )


def _placed(
    sheet: Sheet, plan: Plan, timing: Timing, rows: pl.DataFrame, context: Context
) -> pl.DataFrame:
    before, (within, numbered) = len(context.faults), _within(sheet, timing, rows)
    names = [sheet.names[place] or "The time" for place in timing.places]
    rows = rows.with_columns(times_of(sheet, timing, rows, None if numbered else within, context))
    if numbered and within is not None:
        rows = rows.with_columns(
            number=parse_column(PERIOD, names[-1], within, rows[LINE], context)
        )
    sound = sound_times(
        rows, {"day": names[0], "number" if numbered else "minute": names[-1]}, context
    )
    _forgive(rows, before, context)
    if sound.is_empty():
        raise BadFileError(sheet.file, context.faults or [Fault(None, "the file has no readings.")])
    return (by_number if numbered else by_clock)(sheet, plan, timing, sound, context)


def _counts_otherwise(rows: pl.DataFrame, context: Context) -> bool:
    """Whether period numbers may count the rows, or count from another start of day."""
    runs_on = (
        rows["day"].n_unique() > 1
        and rows.select("day", "number").n_unique() == rows["number"].n_unique()
    )
    own_day = not (context.calendar.day_starts.hour or context.options.timezone)
    return runs_on or not own_day or bool((rows["into"] >= 1500).any())


def placed(
    sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context
) -> tuple[pl.DataFrame, Timing]:
    """Adds `trading_date`, `into`, `minutes` and `start`, by the one timing or by several that agree."""
    if len(plan.timings) == 1:
        return _placed(sheet, plan, plan.timings[0], rows, context), plan.timings[0]
    readable: dict[Timing, pl.DataFrame] = {}
    for timing in plan.timings:
        trial = replace(context, faults=[], notes=[], dialect={})
        try:
            placed = _placed(sheet, plan, timing, rows, trial)
        except BadFileError:
            continue
        counts_otherwise = timing.kind == "period" and _counts_otherwise(placed, context)
        if not trial.faults and not (counts_otherwise and readable):
            readable[timing] = placed.select("row", "place", "start").sort("row", "place")
    best = plan.timings[0]
    if not best.side and readable:
        best = next(iter(readable))
    if best in readable and any(
        not reading.equals(readable[best]) for reading in readable.values()
    ):
        times = list(dict.fromkeys(timing.places[-1] for timing in readable))
        dates = list(dict.fromkeys(timing.places[0] for timing in readable))
        raise sheet.choice("the time of each reading", times if len(times) > 1 else dates, "time")
    if best != plan.timings[0]:
        context.notes.append(
            f"Took the time from {sheet.listed(best.places, ' and ')}, because "
            f"{sheet.name(plan.timings[0].places[-1])} does not place every reading."
        )
    return _placed(sheet, plan, best, rows, context), best

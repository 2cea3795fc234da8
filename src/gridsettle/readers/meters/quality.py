"""Gaps, estimates and spikes in meter reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from gridsettle.formatting import count, day_name, first_few, period_names, quoted
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.registers import (
    doubt,
    doubt_of,
    idle_register_in,
    question,
    running_total_in,
)
from gridsettle.readers.row_checks import first_clash
from gridsettle.schedule.calendar import Calendar, days_between
from gridsettle.validation.table import LINE, decimal

FILLED = "filled"

# A slip of units makes a reading a thousand times too large. No real load comes near this.
SPIKE = 200
# A gap takes the mean of the same half-hour on this many days: the nearest of its weekday, if any.
SIMILAR_DAYS = 4

_KEY = ["trading_date", "period", "meter"]


def _slots(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Every half-hour from the rows' first day to their last, numbered."""
    first, last = rows["trading_date"].sort()[[0, -1]]
    days = days_between(first, last)
    lengths = pl.DataFrame({"trading_date": days, "last": map(calendar.periods_in, days)})
    periods = pl.int_ranges(1, pl.col("last") + 1, dtype=pl.Int32)
    slots = lengths.select("trading_date", period=periods).explode("period")
    return slots.with_columns(slot=pl.int_range(pl.len(), dtype=pl.Int64))


@dataclass(frozen=True)
class Gaps:
    """Each meter's `runs` of half-hours with no reading, as the `first` and `last` of the `slots`.

    Two rows that are years apart leave many half-hours, so those are listed only to be filled.
    """

    runs: pl.DataFrame
    slots: pl.DataFrame

    def is_empty(self) -> bool:
        return self.runs.is_empty()

    @property
    def half_hours(self) -> int:
        return int((self.runs["last"] - self.runs["first"] + 1).sum())

    def listed(self) -> pl.DataFrame:
        each = self.runs.select("meter", slot=pl.int_ranges("first", pl.col("last") + 1))
        return each.explode("slot").join(self.slots, on="slot").sort("meter", "slot")


def gaps_in(rows: pl.DataFrame, calendar: Calendar) -> Gaps:
    """The half-hours that have no reading, between each meter's first row and its last."""
    slots = _slots(rows, calendar)
    placed = rows.select(*_KEY, "kwh").join(slots, on=_KEY[:2])
    spans = placed.group_by("meter").agg(
        first=pl.min("slot"), last=pl.max("slot"), read=pl.col("kwh").count()
    )
    broken = spans.filter(pl.col("read") <= pl.col("last") - pl.col("first"))
    # A gap lies between two readings, or between one and the half-hour just outside the meter's rows.
    edges = pl.concat(
        [
            placed.join(broken, on="meter", how="semi").drop_nulls("kwh").select("meter", "slot"),
            broken.select("meter", slot=pl.col("first") - 1),
            broken.select("meter", slot=pl.col("last") + 1),
        ]
    ).sort("meter", "slot")
    runs = edges.select(
        "meter", first=pl.col("slot").shift().over("meter") + 1, last=pl.col("slot") - 1
    )
    return Gaps(runs.filter(pl.col("first") <= pl.col("last")), slots)


def described(gaps: Gaps) -> str:
    runs, texts = gaps.runs, []
    several = runs["meter"].n_unique() > 1
    for meter, first, last in runs.head(20).rows():
        (day, period, _), (last_day, last_period, _) = gaps.slots.row(first), gaps.slots.row(last)
        when = (
            period_names(list(range(period, last_period + 1)))
            if day == last_day
            else f"period {period} to {day_name(last_day)} period {last_period}"
        )
        texts.append(f"{quoted(meter)} " * several + f"{day_name(day)} {when}")
    return "; ".join(texts + [f"and {runs.height - 20:,} more"] * (runs.height > 20))


def _estimates(rows: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    apart = (pl.col("trading_date_right") - pl.col("trading_date")).dt.total_days().abs()
    similar = gaps.select(_KEY).join(rows.select(*_KEY, "kwh").drop_nulls(), on=["meter", "period"])
    similar = similar.with_columns(other=apart % 7 != 0, apart=apart).filter(
        pl.col("other") == pl.col("other").min().over(_KEY)
    )
    nearest = pl.col("kwh").to_physical().sort_by("apart", "trading_date_right").head(SIMILAR_DAYS)
    means = similar.group_by(_KEY).agg(micro=nearest.sum() // nearest.len())
    kwh = (pl.col("micro").cast(pl.Decimal(38, 6)) * Decimal("0.000001")).cast(decimal(6))
    return means.select(*_KEY, kwh=kwh)


def lacking(gaps: Gaps) -> str:
    how_many = count(gaps.half_hours, "half-hour has", "half-hours have")
    return f"{how_many} no reading: {described(gaps)}."


def with_filled(rows: pl.DataFrame, filled: pl.DataFrame) -> pl.DataFrame:
    """A file's rows, and the values for its gaps, which are marked."""
    if "quality" not in rows.columns:
        rows = rows.with_columns(quality=pl.lit(None, pl.String))
    return rows.update(filled.with_columns(quality=pl.lit(FILLED)), on=_KEY, how="full")


def require_agreement(parts: Sequence[tuple[str, pl.DataFrame]]) -> None:
    """Refuse parts that came together and disagree, since neither corrects the other."""
    for column in ("kwh", "export_kwh"):
        if clash := first_clash(parts, _KEY, column):
            (day, period, meter), (first, _), (second, _) = clash
            raise refuse(
                second,
                f"its reading of meter {quoted(meter)} for {day_name(day)} period {period} differs from "
                f"that in {first}. If they are different meters, give each a meter column.",
            )


def require_use(file: str, rows: pl.DataFrame, context: Context) -> None:
    """Refuse a running total in the table's own columns, as `meter_file` does in any others."""
    if context.options.meter_id:
        context.notes.append("The file names its meters, so --meter-id was not used.")
    if context.options.readings or context.edition.is_first:
        return
    ordered = rows.sort(_KEY).with_columns(place=0)
    columns = [name for name in ("kwh", "export_kwh") if name in rows.columns]

    def subject(column: str, meter: str) -> str:
        return f"{quoted(context.labels[column])} of meter {quoted(meter)}"

    for column in columns:
        if found := running_total_in(ordered, ["meter"], column, {0: ""}):
            raise refuse(
                file, question(subject(column, found["meter"]), found), doubt=doubt_of(found)
            )
    if not (columns and context.edition.doubts_figures):
        return
    both = ordered.unpivot(columns, index=["meter", "place"])
    kwh = pl.col("value").cast(pl.Float64)
    # The table's own columns are often filled with a round, flat load, of any size.
    if found := idle_register_in(both, ["meter", "variable"], "value", kwh, {}, math.inf):
        idle = subject(found["variable"], found["meter"])
        if found["likely"]:
            raise refuse(file, question(idle, found), doubt=doubt_of(found))
        context.notes.append(doubt(idle, found))


def review(rows: pl.DataFrame, context: Context, *, alone: bool = True) -> pl.DataFrame:
    """Warn of spikes, and list the gaps. If asked, fill those of a file that is read `alone`."""
    if "kwh" not in rows.columns or rows.is_empty():
        if "export_kwh" in rows.columns and rows.height:
            context.notes.append("It has exports only, and no use.")
        return rows
    size = pl.col("kwh").cast(pl.Float64)
    usual = size.filter(size > 0).median().over("meter")
    spikes = rows.filter(size > 1, size > SPIKE * usual).sort(LINE).select(LINE, "kwh").rows()
    warnings = [
        f"The reading at line {line}, {kwh.normalize():f} kWh, is hundreds of "
        "times its meter's usual size. Is it in the wrong unit?"
        for line, kwh in spikes
    ]
    context.notes += first_few(warnings, 5)
    days = rows["trading_date"].unique().sort()
    if len(days) > 3 and (days.diff().dt.total_days() >= 28).sum() * 4 > len(days):
        context.notes.append(
            "Many of the days are months apart. Are the day, month and year in the wrong order?"
        )
    if (gaps := gaps_in(rows, context.calendar)).is_empty():
        return rows
    missing = lacking(gaps)
    if not context.options.estimate_gaps:
        context.notes.append(f"{missing} A gap is never taken as zero; --estimate-gaps fills it.")
        return rows
    if not alone:
        return rows
    filled = _estimates(rows, gaps.listed())
    said = [f"Filled {filled.height:,} with the mean of that half-hour on similar days."]
    said *= bool(filled.height)
    if left := gaps.half_hours - filled.height:
        said.append(f"{count(left, 'stays', 'stay')} missing: no other day has that half-hour.")
    context.notes.append(" ".join([missing, *said]))
    return with_filled(rows, filled)

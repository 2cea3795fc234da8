"""From readings of any length, on any number of registers, to each meter's half-hours."""

from datetime import timedelta
from decimal import Decimal

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.lengths import HOUR, SERIES
from gridsettle.readers.meters.marks import ESTIMATED
from gridsettle.readers.meters.periods import on_calendar
from gridsettle.validation.estimates import ESTIMATE
from gridsettle.validation.table import LINE, decimal

_WHEN = ["trading_date", "period"]
_FLOW = ["meter", "export"]
_QUALITY = pl.coalesce(
    pl.col("quality").filter(pl.col("quality").str.contains(ESTIMATE)).first(),
    pl.col("quality").first(),
).alias("quality")


def _halved(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Split hourly readings into halves, which add up to the hour to the millionth of a kWh."""
    hours = rows.filter(pl.col("minutes") == HOUR)
    if hours.is_empty():
        return rows
    # A meter's hour is one reading, however many columns or registers it is given in.
    split = hours.drop_nulls("nano").select("meter", "start").n_unique()
    context.notes.append(
        f"Split {count(split, 'hourly reading')} evenly, and marked the halves as estimates."
    )
    nano = pl.col("nano")
    half = pl.when("power").then(nano).otherwise(nano // 2000 * 1000)
    rest = pl.when("power").then(nano).otherwise(nano - half)
    quality = pl.when(nano.is_not_null()).then(pl.lit(ESTIMATED)).otherwise("quality")
    hours = hours.with_columns(minutes=pl.lit(30, pl.Int64), quality=quality)
    later = hours.with_columns(nano=half, start=pl.col("start") + timedelta(minutes=30))
    halves = on_calendar(pl.concat([hours.with_columns(nano=rest), later]), context.calendar)
    return pl.concat([rows.filter(pl.col("minutes") != HOUR), halves])


def _registers_added(sums: pl.DataFrame) -> pl.DataFrame:
    """Add up a meter's registers. A half-hour that lacks one of its usual set is missing."""
    read = sums.drop_nulls("micro").select(*SERIES, *_WHEN)
    together = read.join(read, on=[*_FLOW, *_WHEN]).select(*SERIES, other="register_right").unique()
    spans = read.group_by(*_FLOW, other="register").agg(
        first=pl.min("trading_date"), last=pl.max("trading_date")
    )
    expected = (
        read.with_columns(present=pl.len().over(*_FLOW, *_WHEN))
        .join(together, on=SERIES)
        .join(spans, on=[*_FLOW, "other"])
        .filter(pl.col("trading_date").is_between("first", "last"))
        .group_by(*_FLOW, *_WHEN, "other")
        .agg(beside_all=pl.len() == pl.first("present"))
        .group_by(*_FLOW, *_WHEN)
        .agg(expected=pl.sum("beside_all"))
    )
    added = sums.group_by(*_FLOW, *_WHEN).agg(
        pl.sum("micro"), _QUALITY, pl.min(LINE), present=pl.col("micro").count()
    )
    return added.join(expected, on=[*_FLOW, *_WHEN], how="left").with_columns(
        micro=pl.when(pl.col("present") >= pl.col("expected")).then("micro")
    )


def half_hours(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Rows of `meter_reads`. A half-hour that its readings do not wholly cover is missing."""
    rows = _halved(rows, context).sort("row", maintain_order=True)
    across = pl.col("into") % 30 + pl.col("minutes") > 30
    context.faults += [
        Fault(line, "the reading's interval runs from one half-hour into the next.")
        for line in rows.filter(across).drop_nulls("nano")[LINE].unique()
    ]
    # In sixtieths, so that power over some minutes stays a whole number.
    sixtieths = pl.col("nano") * pl.when("power").then("minutes").otherwise(HOUR)
    sums = (
        rows.with_columns(
            period=(pl.col("into") // 30 + 1).cast(pl.Int32),
            sixtieths=sixtieths,
            covered=pl.col("minutes") * pl.col("nano").is_not_null(),
        )
        .group_by(*SERIES, *_WHEN)
        .agg(pl.sum("sixtieths", "covered"), _QUALITY, pl.min(LINE))
        .with_columns(micro=pl.when(covered=30).then((pl.col("sixtieths") + 30_000) // 60_000))
    )
    if sums.select(*_FLOW, "register").n_unique() > sums.select(_FLOW).n_unique():
        sums = _registers_added(sums)
    kwh = (pl.col("micro").cast(pl.Decimal(38, 6)) * Decimal("0.000001")).cast(decimal(6))
    key = [*_WHEN, "meter"]
    imports = sums.filter(~pl.col("export")).select(*key, "quality", LINE, kwh=kwh)
    if not sums["export"].any():
        return imports
    exports = sums.filter("export").select(*key, export_line=LINE, export_kwh=kwh)
    both = imports.join(exports, on=key, how="full", coalesce=True)
    both = both.with_columns(pl.coalesce(LINE, "export_line")).drop("export_line")
    # A file of exports alone says nothing of use, so it must not blank what another file gave.
    return both if imports.height or context.edition.is_first else both.drop("kwh")

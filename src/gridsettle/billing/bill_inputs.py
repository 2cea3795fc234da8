"""What a bill rests on: each half-hour's use, exports and price, from the files that were given."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gridsettle.billing.wholesale_bill import COMPONENTS
from gridsettle.errors import BadFileError, GridsettleError
from gridsettle.formatting import count, day_name, day_span, first_few, period_names
from gridsettle.installed import DEFAULT_MARKET
from gridsettle.readers.folders import files_under
from gridsettle.readers.likeliest.proposal import read_or_propose
from gridsettle.readers.market_formats import load_formats
from gridsettle.readers.meters.quality import described, gaps_in, require_agreement
from gridsettle.readers.reader import Reader, Reading
from gridsettle.readers.row_checks import first_clash
from gridsettle.readers.sheets.containers import content_of
from gridsettle.settings import ReadOptions
from gridsettle.validation.estimates import ESTIMATE
from gridsettle.validation.table import Table

_FORMATS = load_formats(DEFAULT_MARKET)
_WHEN = ["trading_date", "period"]
_METERED, _PRICED = ("meter_reads", "withdrawals"), ("market_prices",)


@dataclass(frozen=True)
class BillInputs:
    """`used` has kwh, the price and its `components`. The price is WEP if `all_in`, or else USEP."""

    used: pl.DataFrame
    exports: pl.DataFrame
    components: list[str]
    all_in: bool
    unread: int
    forecast: int
    understood: list[str]


def _given_as_meter(path: Path, options: ReadOptions) -> list[Reading]:
    return read_or_propose(Reader(_FORMATS, options), path.name, content_of(path), meters_only=True)


def _given_as_prices(path: Path, options: ReadOptions) -> list[Reading]:
    """Read a file given as prices, using the meter data's flags only if it needs them.

    The names after the first in `--meter *.csv` come here too, so the file may be meter data.
    """
    shared = ReadOptions(**options.model_dump(include={"day_first", "decimal", "encoding"}))
    for choices in (ReadOptions(), shared):
        with suppress(BadFileError):
            readings = Reader(_FORMATS, choices).path(path)
            if not any(reading.table.name in _METERED for reading in readings):
                return readings
    return Reader(_FORMATS, options).path(path)


def _holding(readings: list[Reading], wanted: Sequence[str]) -> list[Reading]:
    useful = [reading for reading in readings if reading.table.name in wanted]
    if not useful:
        raise GridsettleError(
            f"{readings[0].name} holds {readings[0].table.name}, where {wanted[0]} are needed."
        )
    return useful


def _together(table: Table, parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Combine the rows of files that agree. A blank in one hides no value in another."""
    rows = pl.concat(map(table.complete, parts))
    return rows if len(parts) == 1 else rows.group_by(table.key).agg(pl.all().drop_nulls().first())


def _reads(readings: list[Reading], warnings: list[str]) -> tuple[pl.DataFrame, int]:
    """Each half-hour's use and exports, and how many have no reading, within a file or between two."""
    table = _FORMATS.market.tables["meter_reads"]
    kwh = (pl.col("weq_mwh") * 1000).cast(table.dtypes["kwh"])
    parts = [
        (r.name, r.rows if r.table is table else r.rows.select(*_WHEN, meter="account", kwh=kwh))
        for r in readings
    ]
    require_agreement(parts)
    reads = _together(table, [rows for _, rows in parts])
    if estimated := reads.filter(pl.col("quality").str.contains(ESTIMATE)).height:
        warnings.append(f"The bill rests on {count(estimated, 'estimated reading')}.")
    if (meters := reads["meter"].n_unique()) > 1:
        warnings.append(f"The bill is for all {meters} meters together.")
    if reads["kwh"].count() == 0:
        has = (
            "exports only, and no readings of use" if reads["export_kwh"].count() else "no readings"
        )
        notes = [
            f"{reading.name}: {note}"
            for reading in readings
            for note in reading.notes
            if "--column" in note
        ]
        raise GridsettleError("\n".join([*notes, f"The meter data has {has}. Nothing was billed."]))
    gaps = gaps_in(
        reads.filter(pl.col("kwh").count().over("meter") > 0),
        _FORMATS.market.timetable.calendar,
    )
    if gaps.half_hours and len(readings) > 1:
        warnings.append(f"None of the meter files has a reading for {described(gaps)}.")
    return reads, gaps.half_hours


def _prices(readings: list[Reading], used: pl.DataFrame) -> pl.DataFrame:
    """Combine the price files. If they disagree they are refused, as neither is known to be later."""
    parts = [(reading.name, reading.rows.join(used, on=_WHEN, how="semi")) for reading in readings]
    for column in ("wep", *COMPONENTS):
        if clash := first_clash(parts, _WHEN, column):
            (day, period), (first, one), (second, other) = clash
            raise GridsettleError(
                f"The price files disagree, first about {column.upper().replace('_', ' ')} for "
                f"{day_name(day)} period {period}: {first} has {one.normalize():f}, and {second} has "
                f"{other.normalize():f}.\nGive only the one with the final prices. Nothing was billed."
            )
    return _together(
        _FORMATS.market.tables["market_prices"], [reading.rows for reading in readings]
    )


def _within_reach(used: pl.DataFrame, prices: pl.DataFrame, warnings: list[str]) -> pl.DataFrame:
    """The use on the days that the price files cover. Other days are left out, with a warning."""
    day, days = pl.col("trading_date"), prices.drop_nulls("price")["trading_date"].sort()
    within = day.is_between(days.first(), days.last()) if len(days) else pl.lit(False)
    with_usep = prices.drop_nulls("usep")["trading_date"].implode()
    # A day that has USEP alone is left out wherever it falls, even between two that have WEP.
    within &= day.is_in(days.implode()) | ~day.is_in(with_usep)
    beyond = used.filter(~within)["trading_date"].unique().sort()
    has_usep = beyond.is_in(with_usep)
    if used.filter(within).is_empty():
        span = day_span(beyond[0], beyond[-1])
        raise GridsettleError(
            f"The price files have no price for any day of the meter data, {span}."
        )
    for why, left in (
        ("the price files do not reach them", beyond.filter(~has_usep)),
        ("they have USEP only, and the other days are billed at WEP", beyond.filter(has_usep)),
    ):
        if len(left):
            warnings.append(
                f"Not billed, because {why}: {count(len(left), 'day')} of readings, within "
                f"{day_span(left[0], left[-1])}."
            )
    return used.filter(within)


def _require_prices(used: pl.DataFrame) -> None:
    unpriced = used.filter(pl.col("price").is_null())
    days = unpriced.group_by("trading_date", maintain_order=True).agg(
        "period", pl.col("usep").count()
    )
    lines = [
        f"There is {'USEP but no WEP' if usep else 'no price'} "
        f"for {day_name(day)}, {period_names(periods)}."
        for day, periods, usep in days.rows()
    ]
    if lines:
        raise GridsettleError(
            "\n".join([*first_few(lines, 10), "A missing price is never zero. Nothing was billed."])
        )


def read_inputs(
    meters: Sequence[Path], prices: Sequence[Path], options: ReadOptions, warnings: list[str]
) -> BillInputs:
    as_meters = [
        reading for path in files_under(meters) for reading in _given_as_meter(path, options)
    ]
    as_prices = [
        reading for path in files_under(prices) for reading in _given_as_prices(path, options)
    ]
    for reading in (*as_meters, *as_prices):
        useful = reading.table.name in (*_METERED, *_PRICED)
        notes = reading.notes if useful else ["A bill has no use for it."]
        warnings += [f"{reading.name}: {note}" for note in notes]
    metered = _holding([*as_meters, *as_prices], _METERED)
    reads, unread = _reads(metered, warnings)
    used, exports = (
        reads.drop_nulls(name).group_by(_WHEN).agg(pl.sum(name)) for name in ("kwh", "export_kwh")
    )
    published = _holding([*as_prices, *as_meters], _PRICED)
    # Prices for other days have no say in how these are billed.
    days = used["trading_date"].unique().sort()
    rates = _prices(published, used).filter(pl.col("trading_date").is_between(days[0], days[-1]))
    if not (all_in := bool(rates.join(used, on=_WHEN, how="semi")["wep"].count())):
        warnings.append(
            "The prices are USEP alone, so this is energy only. EMC's WEP file for these days "
            "has the rest."
        )
    rates = rates.with_columns(price="wep" if all_in else "usep")
    used = _within_reach(used, rates, warnings).join(rates, on=_WHEN, how="left").sort(_WHEN)
    forecasts = pl.DataFrame(
        [when for reading in published for when in reading.forecasts],
        used.select(_WHEN).schema,
        orient="row",
    )
    early = used.filter(pl.col("price").is_null()).join(forecasts, on=_WHEN, how="semi")
    if early.height == used.height:
        raise GridsettleError(
            "The meter data's half-hours have only forecast prices. Nothing was billed."
        )
    _require_prices(used := used.join(early, on=_WHEN, how="anti", maintain_order="left"))
    return BillInputs(
        used=used,
        exports=exports.join(rates.select(*_WHEN, "usep"), on=_WHEN, how="left"),
        components=[
            name for name in (COMPONENTS if all_in else ["usep"]) if not used[name].has_nulls()
        ],
        all_in=all_in,
        unread=unread,
        forecast=early.height,
        understood=[f"{reading.name}: {reading.understood}" for reading in metered],
    )

"""The price file of the Irish market's operator, SEMO: a row for each delivery hour and interval."""

from decimal import Decimal

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count, day_name
from gridsettle.markets.sem.market import SEM
from gridsettle.readers.layout import Context, FileFormats, Layout, fold
from gridsettle.validation.sem import TABLES
from gridsettle.validation.table import LINE, PRICE, QUANTITY, TEXT, TRADING_DATE, Column

_NEEDS = {
    "Trade_Date": TRADING_DATE,
    "RUN_TYPE": Column("run_type", TEXT, "The run"),
    "DELIVERY_HOUR": Column("hour", pl.Int32(), "The hour that ends at this time"),
    "DELIVERY_INTERVAL": Column("interval", pl.Int32(), "The half of the hour"),
    "SMP": Column("smp", PRICE, "The run's price", may_be_missing=True),
}
_MAY_HAVE = {
    "CURRENCY_FLAG": Column("currency", TEXT, "EUR or GBP", optional=True),
    "SYSTEM_LOAD": Column("system_load_mw", QUANTITY, "The run's load", optional=True),
    "EA-SMP": Column("ea_smp", PRICE, "The EA price, beside another run's", optional=True),
    "EA-SYSTEM_LOAD": Column(
        "ea_load", QUANTITY, "The EA load, beside another run's", optional=True
    ),
}

# The trading day begins with the hour that ends at 07:00. An hour 25 is the repeat of the one that
# ends at 02:00.
_FIRST_HOUR, _REPEATED_HOUR = 7, 2


def _kept(rows: pl.DataFrame, wanted: pl.Expr, others: str, context: Context) -> pl.DataFrame:
    if left_out := rows.filter(~wanted).height:
        context.notes.append(f"Left out {count(left_out, 'row')} {others}.")
    return rows.filter(wanted)


def _periods(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    hour, interval, day = pl.col("hour"), pl.col("interval"), pl.col("trading_date")
    rows = rows.with_columns(pl.col("run_type").str.to_uppercase())
    rows = _kept(
        rows, pl.col("run_type").is_in(["EA", "EP2"]), "of runs other than EA and EP2", context
    )
    if "currency" in rows.columns:
        rows = _kept(
            rows, pl.col("currency").str.to_uppercase().ne_missing("GBP"), "in sterling", context
        )
    lengths = {when: context.calendar.periods_in(when) for when in rows["trading_date"].unique()}
    length = day.replace_strict(lengths, default=48)
    real = hour.is_between(1, 24 + (length > 48)) & interval.is_between(1, 2)
    for line, *place in rows.filter(~real).select(LINE, hour, interval).rows():
        context.faults.append(
            Fault(line, "there is no delivery hour {}, interval {}.".format(*place))
        )

    run = ["trading_date", "run_type"]
    changing = rows.filter(length != 48).group_by(run).agg(pl.min(LINE), pl.len())
    for when, _, line, found in changing.filter(pl.col("len") != length).rows():
        cause = (
            f"{day_name(when)} has {lengths[when]} periods, because the clocks change, "
            f"but the file has {found}."
        )
        context.faults.append(
            Fault(line, f"{cause} To load the other days, add --skip-day {when}.")
        )
    slot = (pl.when(hour == 25).then(_REPEATED_HOUR).otherwise(hour) - _FIRST_HOUR) % 24
    repeat = (hour == 25) | (pl.col(LINE).rank("ordinal").over(*run, hour, interval) > 1)
    rows = rows.filter(real).with_columns(order=4 * slot + 2 * repeat + interval)
    in_order = pl.col("order").rank("ordinal").over(run)
    rows = rows.with_columns(
        period=pl.when(length == 48).then(2 * slot + interval).otherwise(in_order).cast(pl.Int32)
    )
    if "ea_smp" not in rows.columns:
        return rows
    beside = rows.filter(pl.col("ea_smp").is_not_null(), run_type="EP2").with_columns(
        run_type=pl.lit("EA"), smp="ea_smp"
    )
    if "system_load_mw" in rows.columns:
        load = pl.col("ea_load") if "ea_load" in rows.columns else pl.lit(None, QUANTITY)
        beside = beside.with_columns(system_load_mw=load)
    return pl.concat([rows, beside])


LAYOUTS = [
    Layout(
        "SEMO prices",
        TABLES["system_prices"],
        {fold(header): column for header, column in (_NEEDS | _MAY_HAVE).items()},
        frozenset(column.name for column in _NEEDS.values()),
        reshape=_periods,
        day_first=True,
        headings={column.name: header for header, column in _NEEDS.items()},
    )
]


def _in_mwh(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Meter reads as a unit's metered MWh. A generator's meter may give only what it sent out."""
    micro = pl.col("kwh" if "kwh" in rows.columns else "export_kwh").to_physical()
    if rows.select((micro % 1_000_000 != 0).any()).item():
        context.notes.append("Readings were rounded to the nearest 0.001 MWh.")
    mwh = (((micro + 500_000) // 1_000_000).cast(pl.Decimal(38, 3)) * Decimal("0.001")).cast(
        QUANTITY
    )
    return rows.with_columns(unit="meter", metered_mwh=mwh)


METER_DATA = Layout(
    "meter data", TABLES["metered_quantities"], {}, frozenset(), reshape=_in_mwh, free_form=True
)

FORMATS = FileFormats(SEM, "SEMO", LAYOUTS, METER_DATA)

"""The files that Singapore's Energy Market Company (EMC) publishes, as downloaded."""

from dataclasses import replace
from datetime import timedelta
from functools import partial

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count, day_name
from gridsettle.markets.nems.market import NEMS
from gridsettle.readers import samples
from gridsettle.readers.layout import LABEL, Context, FileFormats, Layout, Reshape, fold
from gridsettle.validation.clearing import FACILITY
from gridsettle.validation.nems import TABLES
from gridsettle.validation.table import LINE, RATE, TEXT, TRADING_DATE, Column

# Columns that tell a forecast from a price.
_RUN: dict[str, str | Column] = {
    "Last Updated": Column("updated", pl.Datetime("ms"), "When the table was made", optional=True),
    **dict.fromkeys(
        ("Run Type", "Status"), Column("run", TEXT, "The kind of price", optional=True)
    ),
}


def _layout(
    label: str,
    table: str,
    needs: dict[str, str | Column],
    may_have: dict[str, str | Column] | None = None,
    reshape: Reshape | None = None,
) -> Layout:
    """One of EMC's layouts. Each heading maps to a table's column, or to one that `reshape` takes."""
    by_name = {column.name: column for column in TABLES[table].columns}
    needs = {"PRICE TYPE": LABEL, "INFORMATION TYPE": LABEL, "DATE": TRADING_DATE, **needs}
    if "PERIOD" in needs:
        may_have, reshape = _RUN | (may_have or {}), partial(_priced, reshape=reshape)
    columns = {
        fold(header): by_name[column] if isinstance(column, str) else column
        for header, column in (needs | (may_have or {})).items()
    }
    required = frozenset(columns[fold(header)].name for header in needs)
    headings = {columns[fold(header)].name: header for header in needs}
    return Layout(
        f"EMC {label}", TABLES[table], columns, required, label, reshape, headings=headings
    )


def _part(name: str) -> Column:
    return Column(name, RATE, "A part of a published rate", optional=True)


def _sum_parts(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Add up the rates that are published in parts. A missing part leaves the sum missing."""
    for name, parts in {"heuc": ("heur", "hlcu"), "emc_fee": ("cap_fee", "adjustment_fee")}.items():
        given = [part for part in parts if part in rows.columns]
        if len(given) == len(parts):
            rows = rows.with_columns((pl.col(parts[0]) + pl.col(parts[1])).cast(RATE).alias(name))
        elif given:
            context.notes.append(
                f"{context.labels[given[0]]} is only part of {name}, and the other part "
                f"is absent, so {name} was left out."
            )
    return rows


def _mark_unaveraged(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Mark each period whose moving average is a dash. A file with no such column marks none.

    Nor is a period marked if its RUSEP and its flag are dashes too, as before there was a cap.
    """
    if "moving_average" not in rows.columns:
        return rows
    others = [pl.col(name).is_not_null() for name in ("rusep", "capped") if name in rows.columns]
    dash = pl.col("moving_average").is_null() & pl.any_horizontal(others or True)
    return rows.with_columns(unaveraged=pl.when(dash).then(True))


def _priced(rows: pl.DataFrame, context: Context, reshape: Reshape | None) -> pl.DataFrame:
    """Leave out forecasts: rows that say so, and periods that had not begun at the last update."""
    begins = pl.col("trading_date").cast(pl.Datetime("ms")) + pl.duration(
        minutes=30 * (pl.col("period") - 1)
    )
    signs = {
        "updated": begins > pl.col("updated"),
        "run": pl.col("run").str.contains("(?i)forecast|outlook|pre.?dispatch|projected"),
    }
    forecast = pl.any_horizontal(
        False, *(signs[name] for name in signs if name in rows.columns)
    ).fill_null(False)
    if not context.edition.is_first and (early := rows.filter(forecast)).height:
        context.forecasts = sorted(set(early.select("trading_date", "period").rows()))
        day, period = context.forecasts[0]
        what = (
            f"{count(early.height, 'row')} whose prices are only forecast, "
            f"from {day_name(day)} period {period}"
        )
        if early.height == rows.height:
            context.faults.append(Fault(None, f"it has nothing but {what}."))
        context.notes.append(f"Left out {what}.")
        rows = rows.filter(~forecast)
    return reshape(rows, context) if reshape else rows


def _regulation_alone(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    context.notes.append(
        "Took only the regulation price. Reserve is settled by group, from the MRP file."
    )
    return rows


def _register(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """The register repeats every facility daily. Keep one row for each unbroken, unchanged run."""
    notes = context.notes
    last_day = rows["trading_date"].max()
    generating = pl.col("kind") != "-"
    if loads := rows.filter(~generating)["facility"].n_unique():
        notes.append(f"Left out {count(loads, 'load facility', 'load facilities')}.")
    notes.append("Each facility's account is its participant's name, which accounts must list.")
    facts = pl.struct("facility", "account", "kind", "capacity_mw")
    day, one_day = pl.col("trading_date"), timedelta(days=1)
    starts_a_run = (facts != facts.shift()) | (day - day.shift() > one_day)
    return (
        rows.filter(generating)
        .sort("facility", "trading_date")
        .group_by(starts_a_run.fill_null(True).cum_sum().alias("run"), maintain_order=True)
        .agg(
            pl.col("facility", "account", "kind", "capacity_mw", LINE).first(),
            valid_from=day.min(),
            valid_to=pl.when(day.max() < last_day).then(day.max() + one_day),
        )
    )


_PERIOD: dict[str, str | Column] = {"PERIOD": "period"}
_PRICE = "PRICE ($/MWh)"

LAYOUTS = [
    _layout(
        "USEP",
        "market_prices",
        _PERIOD | {_PRICE: "usep", "USEP": "usep", "USEP ($/MWh)": "usep"},
        {
            "DEMAND (MW)": "demand_mw",
            "LCP ($/MWh)": "lcp",
            "RUSEP ($/MWh)": "rusep",
            "MAP ($/MWh)": "moving_average",
            "MAPT ($/MWh)": "threshold",
            "TPC Applied": "capped",
        },
        reshape=_mark_unaveraged,
    ),
    _layout(
        "WEP",
        "market_prices",
        _PERIOD | {"WEP": "wep", "WEP ($/MWh)": "wep"},
        {
            "USEP": "usep",
            "USEP ($/MWh)": "usep",
            "AFP ($/MWh)": "afp",
            "HEUR ($/MWh)": _part("heur"),
            "HLCU ($/MWh)": _part("hlcu"),
            "MEUC ($/MWh)": "meuc",
            "EMC Price Cap Fees ($/MWh)": _part("cap_fee"),
            "EMC Price Adj Fees ($/MWh)": _part("adjustment_fee"),
            "PSO Fees ($/MWh)": "pso_fee",
        },
        reshape=_sum_parts,
    ),
    _layout("MFP", "market_prices", _PERIOD | {_PRICE: "mfp"}),
    _layout("MRP", "reserve_prices", _PERIOD | {"RESERVE GROUP": "reserve_group", _PRICE: "mrp"}),
    _layout(
        "RC",
        "facilities",
        {
            "MARKET PARTICIPANT": "account",
            "FACILITY NAME": "facility",
            "FACILITY REGISTRATION STATUS": "kind",
            "MAX GENERATION CAPACITY (MW)": "capacity_mw",
        },
        reshape=_register,
    ),
]

_FACILITY = ("NODE", "NODE NAME", "MNN", "FACILITY", "FACILITY NAME", "FACILITY ID")
_MEP = _layout(
    "MEP",
    "facility_prices",
    _PERIOD | {"MEP ($/MWh)": "mep", _PRICE: "mep"},
    dict.fromkeys(_FACILITY, FACILITY),
)
LAYOUTS.append(replace(_MEP, unnamed=FACILITY))


def _unlabelled(layout: Layout, *, by_price: bool = False) -> Layout:
    """A layout without its label column. A heading must name the price, unless `by_price`."""
    columns = {
        name: column
        for name, column in layout.columns.items()
        if column != LABEL and (by_price or name != fold(_PRICE))
    }
    regulation = {n: c for n, c in _ANCILLARY.columns.items() if c.name == "mfp"}
    return replace(
        layout,
        label=None,
        published=True,
        columns=columns | (regulation if layout.table is _ANCILLARY.table else {}),
        required=layout.required - {LABEL.name},
        certain_by="USEP ($/MWh)",
    )


# The tables on EMC's page of real-time prices, and a download whose first column has been deleted.
_ANCILLARY = _layout(
    "real-time ancillary prices",
    "market_prices",
    _PERIOD | {"MFP ($/MWh)": "mfp", "Regulation ($/MWh)": "mfp"},
    reshape=_regulation_alone,
)
LAYOUTS += [_unlabelled(layout) for layout in (*LAYOUTS[:2], _ANCILLARY)]

# What else is left when columns are deleted. Of those headed PRICE, only USEP has the demand beside
# it, and only MRP a group.
_USEP, _WEP, _MRP = (
    next(layout for layout in LAYOUTS if layout.label == name) for name in ("USEP", "WEP", "MRP")
)
_BY_DATE = frozenset({"trading_date", "period"})
LAYOUTS += [
    replace(_WEP, required=_BY_DATE | {LABEL.name, "usep"}),
    replace(_unlabelled(_USEP, by_price=True), required=_BY_DATE | {"usep", "demand_mw"}),
    _unlabelled(_MRP, by_price=True),
]

METER_DATA = Layout("meter data", TABLES["meter_reads"], {}, frozenset(), free_form=True)

FORMATS = FileFormats(NEMS, "EMC", [*LAYOUTS, samples.LAYOUT], METER_DATA)

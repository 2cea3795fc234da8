"""The tables of estimates, and laying estimates into the metering that lacks them."""

from dataclasses import replace

import polars as pl

from gridsettle.validation.books import ACCOUNT
from gridsettle.validation.bulk import Bulk, Rows
from gridsettle.validation.table import (
    FLAG,
    PERIOD,
    QUANTITY,
    TEXT,
    TRADING_DATE,
    Column,
    Table,
    by_period,
    decimal,
)

# The marks of a reading that is not an actual one. The rules metered_weq and actual_values repeat it.
ESTIMATE = r"(?i)^([es]\d*|est|sub|estim.*|subst.*|filled)$"
# The quality of a reading that is laid in.
ESTIMATED = "estimated"

ESTIMATES = by_period(
    "estimates",
    "estimate",
    "The estimates that stand. One goes when its actual value comes.",
    [
        Column("quantity", TEXT, "The column that it stands in, such as kwh or weq_mwh"),
        Column("name", TEXT, "The meter, facility, account or unit"),
    ],
    [
        Column("value", QUANTITY, "In the quantity's own unit"),
        Column("method", TEXT, "schedule, line or like_days"),
        Column("source_days", TEXT, "The days that it was made from, oldest first", optional=True),
    ],
)
GAP_ESTIMATES = replace(
    ESTIMATES,
    name="gap_estimates",
    meaning="Each day's estimates as they were last made, with any that have since been replaced.",
)
FILLED_READINGS = replace(
    ESTIMATES,
    name="filled_readings",
    meaning="How `--estimate-gaps` made each reading that it filled.",
)
SETTLED_ESTIMATES = replace(
    ESTIMATES,
    name="settled_estimates",
    meaning="The estimates that the day's last run settled.",
    columns=(
        *ESTIMATES.columns,
        ACCOUNT,
        Column("mwh", decimal(6), "The energy that it stands for, without its sign"),
        Column("account_mwh", decimal(4), "All the account's energy on that day", optional=True),
    ),
)
ESTIMATE_TABLES = (ESTIMATES, GAP_ESTIMATES, SETTLED_ESTIMATES)

# The engine supplies it to the rules that estimate.
NEARBY_PERIODS = Table(
    "nearby_periods",
    "estimate",
    "The periods of a day that is estimated, and of the days around it.",
    ("trading_date", "period"),
    (
        TRADING_DATE,
        PERIOD,
        Column("serial", pl.Int32(), "A count of periods that runs on from day to day"),
        Column("starts", TEXT, "The time on the clock, such as 14:30"),
        Column("is_repeated", FLAG, "The clocks have gone back, and show that time again"),
        Column("day_kind", TEXT, "business, saturday or sunday, which includes public holidays"),
        Column("per_hour", pl.Int32(), "How many periods an hour has"),
    ),
)


def no_estimates() -> pl.DataFrame:
    """What the rule `estimates` gives for a day that has none."""
    return ESTIMATES.empty().with_columns(in_file=False)


def _as_rows(table: Table, column: str, estimates: pl.DataFrame) -> pl.DataFrame:
    """The estimates of one column, as rows of its table."""
    return estimates.filter(quantity=column, in_file=False).select(
        "trading_date",
        "period",
        pl.col("name").alias(table.key[-1]),
        pl.col("value").cast(table.dtypes[column]).alias(column),
        *[pl.lit(ESTIMATED).alias("quality")] * ("quality" in table.dtypes),
    )


def laid_in(table: Table, rows: Rows, estimates: pl.DataFrame) -> Rows:
    """A table of metering, with the estimates that stand in place of its missing values."""
    for column in table.estimated:
        if (more := _as_rows(table, column, estimates)).is_empty():
            continue
        if isinstance(rows, Bulk):
            rows = replace(rows, estimates=table.complete(more))
        else:
            more = more.join(rows.drop_nulls(column), on=table.key, how="anti")
            rows = rows.update(more, on=table.key, how="full").sort(table.key)
    return rows

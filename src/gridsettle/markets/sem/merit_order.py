"""A simplified schedule: the clearing engine, with one bus."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from gridsettle.clearing.engine import case_for, clear_day
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, period_names
from gridsettle.incidents.administration import copied
from gridsettle.settings import ClearingSettings
from gridsettle.validation.clearing import CLEARING_INPUTS
from gridsettle.workspace.full import Workspace

_BUS = "system"


def _load(workspace: Workspace, day: date, previous: date | None, run: str) -> pl.DataFrame:
    """The run's own system load, else the other run's, else the previous day's."""
    day_prices = workspace.tables.read("system_prices", [day])
    sources = [
        day_prices,
        *([copied(workspace, "system_prices", previous, day)] if previous else []),
    ]
    for rows in sources:
        for kind in sorted(("EA", "EP2"), key=lambda kind: kind != run):
            load = rows.filter(pl.col("system_load_mw") > 0, run_type=kind)
            if load.height == workspace.calendar.periods_in(day):
                return load.select(
                    "trading_date", "period", bus=pl.lit(_BUS), load_mw="system_load_mw"
                )
    raise RefusalError(
        f"Option 3 needs system_load_mw for every period of {day_name(day)}, or of a previous day."
    )


def merit_order(
    workspace: Workspace, day: date, previous: date | None, units: pl.Series, runs: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `system_prices` and `market_schedules`, for each of some runs."""
    steps = workspace.tables.read("unit_offers", [day]).filter(
        pl.col("unit").is_in(units.implode())
    )
    up_to = pl.col("up_to_mw")
    steps = steps.sort("unit", "up_to_mw").select(
        "price", facility="unit", quantity_mw=up_to - up_to.shift(fill_value=0).over("unit")
    )
    names = steps.select("facility").unique()
    places = {
        column: pl.lit(_BUS) for column in ("bus", "main_default_bus", "alternate_default_bus")
    }
    prices, schedules = [], []
    for run in runs:
        load = _load(workspace, day, previous, run)
        if short := load.filter(pl.col("load_mw") >= steps["quantity_mw"].sum())[
            "period"
        ].to_list():
            raise RefusalError(
                f"The offers for {day_name(day)} do not exceed the load in "
                f"{period_names(short)}, so Option 3 gives no price."
            )
        tables = {
            "buses": pl.DataFrame({"bus": [_BUS]}),
            "facilities": names.with_columns(kind=pl.lit("GRF")),
            "units": names.with_columns(unit="facility", **places),
            "loads": load,
            "energy_offers": load.select("trading_date", "period").join(steps, how="cross"),
        }
        tables = {name: CLEARING_INPUTS[name].complete(rows) for name, rows in tables.items()}
        cleared = clear_day(case_for(day, tables, ClearingSettings()))
        when = ("trading_date", "period", pl.lit(run).alias("run_type"))
        prices.append(cleared["market_prices"].select(*when, smp="usep"))
        schedules.append(cleared["schedules"].select(*when, unit="facility", msq_mw="energy_mw"))
    return pl.concat(prices), pl.concat(schedules)

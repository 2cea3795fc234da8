"""A schedule for a day on which the scheduling and pricing software failed (SEM-09-100a)."""

from datetime import date

import polars as pl

from gridsettle.edition import Edition
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few
from gridsettle.incidents.administration import copied
from gridsettle.markets.sem.merit_order import merit_order
from gridsettle.validation.sem import TABLES
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Substitute

_OPTIONS = {
    1: "Option 1: the previous day's prices and schedules, interconnectors included.",
    2: "Option 2: the previous day's prices and schedules, with interconnectors at zero (A.9 to A.13).",
    3: "Option 3: the merit order of the day's offers against system load.",
}


def _has_ex_ante(workspace: Workspace, day: date, units: pl.DataFrame) -> bool:
    """Whether the day's own EA run is whole."""
    prices, schedules = (
        workspace.tables.read(name, [day]).filter(run_type="EA")
        for name in ("system_prices", "market_schedules")
    )
    scheduled = schedules.join(units, on="unit", how="semi")["msq_mw"].count()
    periods = workspace.calendar.periods_in(day)
    return prices["smp"].count() == periods and scheduled == periods * units.height


def substitute(
    workspace: Workspace,
    day: date,
    previous: date | None,
    option: int,
    edition: Edition = Edition.CURRENT,
) -> Substitute:
    """Every unit that can be scheduled gets a quantity in every period of each run that is made.

    A whole EA run of the day's own is kept (A.4). The first `edition` replaced it.
    """
    tables = workspace.tables
    units = in_force(TABLES["units"], tables.read("units"), day, edition)
    units = units.filter(pl.col("kind").is_in(["generator", "interconnector"]))
    if units.is_empty():
        raise RefusalError(f"No generator unit is in force on {day_name(day)}.")
    if option == 3:
        prices, schedules = merit_order(workspace, day, previous, units["unit"])
        why = "made no offer"
    elif previous is None:
        raise RefusalError(
            f"Option {option} needs --previous-day. Try gridsettle administer suggest."
        )
    else:
        prices, schedules = (
            copied(workspace, n, previous, day) for n in ("system_prices", "market_schedules")
        )
        why = f"did not exist on {day_name(previous)}"
        ex_ante = [
            run_rows.filter(run_type="EA")
            for run_rows in (prices.drop_nulls("smp"), schedules.drop_nulls())
        ]
        periods = workspace.calendar.periods_in(day)
        known = schedules.filter(run_type="EP2").join(units, on="unit", how="semi").height
        has_schedule = ex_ante[1].join(units, on="unit", how="semi").height == known
        prices = prices.filter((pl.col("run_type") == "EP2") | (ex_ante[0].height == periods))
        schedules = schedules.filter((pl.col("run_type") == "EP2") | has_schedule)

    if not edition.is_first and _has_ex_ante(workspace, day, units):
        prices, schedules = (run_rows.filter(run_type="EP2") for run_rows in (prices, schedules))
    msq = pl.col("msq_mw").fill_null(0)
    whole = (
        schedules.select("trading_date", "period", "run_type")
        .unique()
        .join(units.select("unit", "kind"), how="cross")
        .join(schedules, on=TABLES["market_schedules"].key, how="left")
        .with_columns(
            msq_mw=pl.when(pl.col("kind") == "interconnector", option == 2)
            .then(0 * msq)
            .otherwise(msq)
        )
    )
    # The day's own load stays where it is known: another day's is no measure of it.
    own_load = tables.read("system_prices", [day]).drop("smp")
    prices = prices.drop("system_load_mw", strict=False).join(
        own_load, on=TABLES["system_prices"].key, how="left"
    )
    made = {"system_prices": prices, "market_schedules": whole}
    for name, rows in made.items():
        # The day's own EA run is kept where none is made in its place.
        kept = tables.read(name, [day]).filter(run_type="EA").join(rows, on="run_type", how="anti")
        made[name] = pl.concat([TABLES[name].complete(rows).cast(kept.schema), kept])
    absent = sorted(set(units["unit"]) - set(schedules["unit"]))
    warnings = [
        f"These units {why}, and are scheduled at zero: {', '.join(first_few(absent))}"
    ] * bool(absent)
    runs = " and ".join(sorted(set(prices["run_type"])))
    return Substitute(
        made, [_OPTIONS[option], f"It makes the {runs} prices. There is no EP1 run."], warnings
    )

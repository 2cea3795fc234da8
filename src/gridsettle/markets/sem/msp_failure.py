"""A schedule for a day on which the scheduling and pricing software failed (SEM-09-100a)."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from gridsettle.edition import Edition
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few
from gridsettle.incidents.administration import copied
from gridsettle.ledger.administered import EX_ANTE, EX_POST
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


def _whole_parts(
    workspace: Workspace,
    day: date,
    prices: pl.DataFrame,
    schedules: pl.DataFrame,
    units: pl.DataFrame,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Copied rows, without the EA prices or the EA schedules where those have gaps."""
    priced = prices.drop_nulls("smp").filter(run_type="EA").height
    ex_ante, ex_post = (
        rows.join(units, on="unit", how="semi").height
        for rows in (schedules.drop_nulls().filter(run_type="EA"), schedules.filter(run_type="EP2"))
    )
    is_ex_post = pl.col("run_type") == "EP2"
    return (
        prices.filter(is_ex_post | (priced == workspace.calendar.periods_in(day))),
        schedules.filter(is_ex_post | (ex_ante == ex_post)),
    )


def substitute(
    workspace: Workspace,
    day: date,
    previous: date | None,
    option: int,
    edition: Edition = Edition.CURRENT,
    runs: Sequence[str] = (),
) -> Substitute:
    """Every unit that can be scheduled gets a quantity in every period of each run that is made.

    Any EA run of the day's own is kept, unless that is among the `runs` (A.4). An EA run that is made
    alone is all that is given, to be laid over what the day has.

    Releases to 0.2.0 named no runs. They made EP2, and as much of EA as the previous day had, unless
    the day's own was whole. The first `edition` replaced even that.
    """
    tables = workspace.tables
    units = in_force(TABLES["units"], tables.read("units"), day, edition)
    units = units.filter(pl.col("kind").is_in(["generator", "interconnector"]))
    if units.is_empty():
        raise RefusalError(f"No generator unit is in force on {day_name(day)}.")
    if option == 3:
        prices, schedules = merit_order(
            workspace, day, previous, units["unit"], runs or (EX_ANTE, EX_POST)
        )
        why = "made no offer"
    elif previous is None:
        raise RefusalError(f"Option {option} needs --previous-day.")
    else:
        prices, schedules = (
            copied(workspace, n, previous, day) for n in ("system_prices", "market_schedules")
        )
        why = f"did not exist on {day_name(previous)}"
        if not runs:
            prices, schedules = _whole_parts(workspace, day, prices, schedules, units)

    if not runs and not edition.is_first and _has_ex_ante(workspace, day, units):
        runs = [EX_POST]
    if runs:
        prices, schedules = (
            rows.filter(pl.col("run_type").is_in(runs)) for rows in (prices, schedules)
        )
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
    which = " and ".join(sorted(set(prices["run_type"])))
    return Substitute(
        made, [_OPTIONS[option], f"It makes the {which} prices. There is no EP1 run."], warnings
    )

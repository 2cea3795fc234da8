"""Stored days' prices as they would have been under another price cap, or none.

The cap moves no schedule, so RUSEP is the same under any cap. Offers are taken to stay as they were.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import polars as pl

from gridsettle.clearing.cap_trigger import Trigger, seen_in
from gridsettle.clearing.engine import clear_again
from gridsettle.clearing.period import ENERGY, REGULATION
from gridsettle.clearing.price_cap import USUAL_LIMITS, capped_limits
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, period_names, quoted
from gridsettle.markets.nems.clearing_step import case_of, provenance_of
from gridsettle.validation.clearing import PRICE_CAPS, RESERVE_GROUPS
from gridsettle.validation.table import PRICE
from gridsettle.workspace.full import Workspace

REPRICED = ("market_prices", "facility_prices", "reserve_prices")

Prices = dict[str, pl.DataFrame]


def _price(flag: str, text: str | None, most: int) -> Decimal | None:
    if text is None:
        return None
    if (
        not re.fullmatch(r"\d{1,7}(\.\d\d?)?", text.strip(), re.ASCII)
        or not 0 < Decimal(text) <= most
    ):
        raise GridsettleError(
            f"{flag} {quoted(text)} is not a price above 0 and up to {most:,}, such as 500.85."
        )
    return Decimal(text)


@dataclass(frozen=True)
class OtherCap:
    """With neither figure, there is no cap at all. With one, the other is as it was."""

    threshold: Decimal | None = None
    energy_cap: Decimal | None = None

    @classmethod
    def of(cls, threshold: str | None, energy_cap: str | None) -> "OtherCap":
        """From figures as a user types them."""
        return cls(
            _price("--threshold", threshold, 1_000_000), _price("--energy-cap", energy_cap, 4500)
        )

    @property
    def is_none(self) -> bool:
        return self.threshold is None and self.energy_cap is None

    def row(self, cap: pl.DataFrame) -> pl.DataFrame:
        """In place of a day's row of `price_caps`. A day with none is capped at the threshold."""
        values = cap.row(0, named=True) if cap.height else {}
        if self.is_none or not (threshold := self.threshold or values.get("threshold")):
            return PRICE_CAPS.empty()
        values = {"energy_cap": self.energy_cap} if self.energy_cap else values
        values = {
            "energy_cap": min(threshold, USUAL_LIMITS[ENERGY]),
            **values,
            "threshold": threshold,
        }
        return pl.DataFrame([values], PRICE_CAPS.dtypes)


def own_cap(in_force: pl.DataFrame, market_prices: pl.DataFrame) -> pl.DataFrame:
    """A day's row of `price_caps`. With none, EMC's published threshold is taken to be the cap too."""
    if in_force.height or not market_prices["threshold"].count():
        return in_force
    return PRICE_CAPS.complete(
        market_prices.select(pl.max("threshold"), energy_cap=pl.max("threshold"))
    )


def capped_periods(
    market_prices: pl.DataFrame, thresholds: Mapping[date, Decimal | None]
) -> dict[date, set[int]]:
    """When the cap would have applied, over all the stored days in a row."""
    trigger, found = Trigger(), {day: set[int]() for day in thresholds}
    for seen in seen_in(market_prices):
        threshold = thresholds[seen.trading_date]
        capped = False if threshold is None else None
        if trigger.follow(seen._replace(threshold=threshold, capped=capped)).capped:
            found[seen.trading_date].add(seen.period)
    return found


def cleared_under(
    workspace: Workspace, day: date, cap: pl.DataFrame, capped: set[int], periods: set[int]
) -> Prices:
    """Some periods solved again from their stored inputs, which is exact."""
    published = {name: workspace.tables.read(name, [day]) for name in (*REPRICED, "schedules")}
    prices = {name: published[name] for name in REPRICED}
    published["market_prices"] = prices["market_prices"].with_columns(
        capped=pl.col("period").is_in(capped)
    )
    for source in provenance_of(workspace, day, periods):
        case = case_of(workspace, source)
        # With no cap, the row stays but never applies, and so reserve keeps its usual limits.
        tables = {**case.tables, PRICE_CAPS.name: cap} if cap.height else case.tables
        again = clear_again(replace(case, tables=tables), published, source.periods)
        for name, rows in prices.items():
            prices[name] = rows.update(again[name], on=workspace.tables.definitions[name].key)
    return prices


def estimated_under(
    workspace: Workspace, day: date, cap_then: pl.DataFrame, cap: pl.DataFrame, capped: set[int]
) -> Prices:
    """Imported prices do not show what the cap cut from any price but USEP.

    A facility at the cap is taken to have been at RUSEP. Regulation and reserve are never raised.
    """
    market, facilities, reserve = (workspace.tables.read(name, [day]) for name in REPRICED)
    was_capped = market.filter("capped")
    if unknown := was_capped.filter(pl.col("rusep").is_null())["period"].to_list():
        raise GridsettleError(
            f"{day_name(day)} was capped in {period_names(unknown)}, but has no RUSEP there."
        )
    limits = capped_limits(cap.row(0, named=True)) if cap.height else {}

    def limited(price: pl.Expr, most: Decimal | None) -> pl.Expr:
        cut = pl.col("period").is_in(capped) & (price > pl.lit(most, PRICE))
        return pl.when(cut).then(pl.lit(most, PRICE)).otherwise(price)

    mep, mrp = pl.col("mep"), pl.col("mrp")
    ceiling = pl.lit(cap_then["energy_cap"][0], PRICE) if cap_then.height else pl.col("usep")
    uncapped = pl.when((mep >= ceiling) & (pl.col("rusep") > mep)).then("rusep").otherwise(mep)
    facilities = facilities.join(
        was_capped.select("period", "usep", "rusep"), on="period", how="left"
    )
    for name, group in RESERVE_GROUPS.items():
        if most := limits.get(group.service):
            of_group = limited(mrp, round(most * Decimal(str(group.effectiveness)), 2))
            reserve = reserve.with_columns(
                mrp=pl.when(reserve_group=name).then(of_group).otherwise(mrp)
            )
    usep = pl.when("capped").then("rusep").otherwise("usep")
    return {
        "market_prices": market.with_columns(
            usep=limited(usep, limits.get(ENERGY)),
            mfp=limited(pl.col("mfp"), limits.get(REGULATION)),
        ),
        "facility_prices": facilities.with_columns(mep=limited(uncapped, limits.get(ENERGY))).drop(
            "usep", "rusep"
        ),
        "reserve_prices": reserve,
    }

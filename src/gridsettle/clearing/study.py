"""How well each method would price each facility if it were islanded (CP63, Tables 5 and 9)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import polars as pl

from gridsettle.clearing.connectivity import connectivity_of
from gridsettle.clearing.engine import Case
from gridsettle.clearing.islanded import (
    Scene,
    Sources,
    Surroundings,
    anomalous_price,
    price_from,
    sources_for,
)
from gridsettle.clearing.neighbours import Memory
from gridsettle.clearing.network import Facility, Flags, in_floats, network_of
from gridsettle.clearing.period import periods_of
from gridsettle.settings import IslandedPricing

METHODS: tuple[IslandedPricing, ...] = get_args(IslandedPricing)
SEPARATION = 0.05

_TRIALS = pl.Schema(
    {
        "method": pl.Enum(METHODS),
        "islanded": pl.String(),
        "price_separation": pl.Boolean(),
        "percent": pl.Float64(),
        "anomalous": pl.Boolean(),
    }
)


def _cut_off(facility: Facility, valid: Flags, around: Surroundings) -> Iterator[tuple[str, Flags]]:
    """The buses that stay valid with the facility islanded: alone, and with its substation."""
    units = [around.network.units[name] for name in facility.shares]
    own = [bus for unit in units for bus in (unit.bus, unit.main, unit.alternate)]
    for scope, buses in (
        ("facility", own),
        ("substation", [b for bus in own for b in around.station(bus)]),
    ):
        left = valid.copy()
        left[buses] = False
        yield scope, left


def trials(case: Case, cleared: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each period, facility, scope and method. Other prices are taken as they were."""
    network = network_of(case.tables)
    periods, around = periods_of(network, case.tables), Surroundings(network)
    memory, real = (
        Memory(network, case.neighbours),
        np.array([not b.fictional for b in network.buses]),
    )
    useps = dict(in_floats(cleared["market_prices"]).select("period", "usep").rows())
    prices = {period.number: np.zeros(len(real)) for period in periods}
    for number, bus, price in (
        in_floats(cleared["bus_prices"]).select("period", "bus", "price").rows()
    ):
        if bus in network.bus_numbers:
            prices[number][network.bus_numbers[bus]] = price
    meps: dict[int, dict[str, float]] = defaultdict(dict)
    for number, name, mep in (
        in_floats(cleared["facility_prices"]).select("period", "facility", "mep").rows()
    ):
        meps[number][name] = mep

    rows = []
    searches: dict[Any, list[tuple[str, IslandedPricing, Sources | None]]] = {}
    for period, state in zip(periods, connectivity_of(network, periods), strict=True):
        memory.observe(state)
        if period.number not in useps:
            continue
        scene = Scene(prices[period.number], state.live & real, useps[period.number], memory.sets)
        tried = [
            f
            for f in network.facilities.values()
            if f.kind != "PSEUDO_GSF" and not state.is_islanded(f)
        ]
        actual = [meps[period.number][facility.name] for facility in tried]
        apart = bool(actual) and max(actual) - min(actual) > SEPARATION * abs(min(actual))
        for facility, mep in zip(tried, actual, strict=True):
            if not mep:
                continue
            key = (facility.name, scene.valid.tobytes(), *(memory.sets[u] for u in facility.shares))
            if key not in searches:
                searches[key] = [
                    (
                        scope,
                        method,
                        sources_for(method, facility, replace(scene, valid=left), around),
                    )
                    for scope, left in _cut_off(facility, scene.valid, around)
                    for method in METHODS
                ]
            unpriced = anomalous_price(facility, period, case.rules.price_cap)
            for scope, method, sources in searches[key]:
                derived = price_from(sources, scene) if sources else unpriced
                rows.append((method, scope, apart, 100 * abs(derived / mep - 1), not sources))
    return pl.DataFrame(rows, _TRIALS, orient="row")


def summary(rows: pl.DataFrame) -> pl.DataFrame:
    """Where a method other than `rerun` finds no price, that is counted and not averaged."""
    priced = pl.col("percent").filter(~pl.col("anomalous") | (pl.col("method") == "rerun"))
    key = ["method", "price_separation", "islanded"]
    return (
        rows.group_by(key)
        .agg(
            mean_percent=priced.mean().round(2),
            largest_percent=priced.max().round(2),
            trials=pl.len(),
            anomalous=pl.sum("anomalous"),
        )
        .sort(key)
        .cast(
            {
                "method": pl.String,
                "mean_percent": pl.Decimal(19, 2),
                "largest_percent": pl.Decimal(19, 2),
            }
        )
    )

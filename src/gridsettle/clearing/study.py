"""How well each method would price each facility if it were islanded (CP63, Tables 5 and 9)."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import polars as pl

from gridsettle.clearing.connectivity import Connectivity, connectivity_of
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
from gridsettle.clearing.network import Facility, Flags, Network, in_floats, network_of
from gridsettle.clearing.period import Period, periods_of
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
        "scenario": pl.Int32(),
    }
)


def _cut_off(facility: Facility, valid: Flags, around: Surroundings) -> Iterator[tuple[str, Flags]]:
    """The buses that stay valid with the facility islanded: alone, and with its substation."""
    units = [around.network.units[name] for name in facility.shares]
    unit_buses = [bus for unit in units for bus in (unit.bus, unit.main, unit.alternate)]
    for scope, buses in (
        ("facility", unit_buses),
        ("substation", [b for bus in unit_buses for b in around.station(bus)]),
    ):
        left = valid.copy()
        left[buses] = False
        yield scope, left


def _meps(cleared: Mapping[str, pl.DataFrame]) -> dict[int, dict[str, float]]:
    meps: dict[int, dict[str, float]] = defaultdict(dict)
    rows = in_floats(cleared["facility_prices"]).select("period", "facility", "mep").rows()
    for number, name, mep in rows:
        meps[number][name] = mep
    return meps


def _scenes(
    case: Case, network: Network, cleared: Mapping[str, pl.DataFrame]
) -> Iterator[tuple[Period, Connectivity, Scene, dict[str, float]]]:
    """Each period that was cleared, with the prices of the facilities that were not islanded."""
    periods, meps = periods_of(network, case.tables), _meps(cleared)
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
    for period, state in zip(periods, connectivity_of(network, periods), strict=True):
        memory.observe(state)
        if period.number in useps:
            scene = Scene(
                prices[period.number], state.live & real, useps[period.number], memory.sets
            )
            actual = {
                name: meps[period.number][name]
                for name, facility in network.facilities.items()
                if facility.kind != "PSEUDO_GSF" and not state.is_islanded(facility)
            }
            yield period, state, scene, actual


def _separated(meps: Collection[float]) -> bool:
    return bool(meps) and max(meps) - min(meps) > SEPARATION * abs(min(meps))


def revised_trials(
    case: Case, before: Mapping[str, pl.DataFrame], after: Mapping[str, pl.DataFrame]
) -> pl.DataFrame:
    """Scenario 3: each facility that was islanded, priced from the prices before its rerun.

    Each method is held against the revised price. With no live Type A bus, its substation was out.
    """
    network, revised, rows = network_of(case.tables), _meps(after), []
    around = Surroundings(network)
    for period, state, scene, actual in _scenes(case, network, before):
        apart = _separated(actual.values())
        for facility in filter(state.is_islanded, network.facilities.values()):
            if not (mep := revised[period.number].get(facility.name)):
                continue
            alone = all(scene.among(scene.neighbours[unit].type_a) for unit in facility.shares)
            scope = "facility" if alone else "substation"
            unpriced = anomalous_price(facility, period, case.rules.price_cap)
            for method in METHODS:
                sources = sources_for(method, facility, scene, around)
                derived = price_from(sources, scene) if sources else unpriced
                rows.append((method, scope, apart, 100 * abs(derived / mep - 1), not sources, 3))
    return pl.DataFrame(rows, _TRIALS, orient="row")


def trials(case: Case, cleared: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Scenarios 1 and 2: a row for each period, facility, scope and method. Other prices stay."""
    network, rows = network_of(case.tables), []
    around = Surroundings(network)
    searches: dict[Any, list[tuple[str, IslandedPricing, Sources | None]]] = {}
    for period, _, scene, actual in _scenes(case, network, cleared):
        apart = _separated(actual.values())
        for name, mep in actual.items():
            facility = network.facilities[name]
            if not mep:
                continue
            key = (
                facility.name,
                scene.valid.tobytes(),
                *(scene.neighbours[u] for u in facility.shares),
            )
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
                percent = 100 * abs(derived / mep - 1)
                rows.append((method, scope, apart, percent, not sources, 2 if apart else 1))
    return pl.DataFrame(rows, _TRIALS, orient="row")


def summary(rows: pl.DataFrame) -> pl.DataFrame:
    """Where a method other than `rerun` finds no price, that is counted and not averaged."""
    priced = pl.col("percent").filter(~pl.col("anomalous") | (pl.col("method") == "rerun"))
    key = ["method", "scenario", "price_separation", "islanded"]
    return (
        rows.group_by(key)
        .agg(
            mean_percent=priced.mean().round(2),
            largest_percent=priced.max().round(2),
            trials=pl.len(),
            anomalous=pl.sum("anomalous"),
        )
        .sort(key)
        .select(pl.exclude("scenario"), "scenario")
        .cast(
            {
                "method": pl.String,
                "mean_percent": pl.Decimal(19, 2),
                "largest_percent": pl.Decimal(19, 2),
            }
        )
    )

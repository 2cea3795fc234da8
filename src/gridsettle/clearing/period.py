"""What changes from one half-hour to the next."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gridsettle.clearing.network import Floats, Network, in_floats
from gridsettle.validation.clearing import RESERVE_GROUPS

ENERGY, CHARGE, REGULATION = "energy", "charge", "regulation"

# Singapore's clocks never change.
PERIODS_A_DAY = 48


class Tranche(NamedTuple):
    price: float
    mw: float


class Requirement(NamedTuple):
    minimum_mw: float
    risk_factor: float


class Constraint(NamedTuple):
    """The left side of a security constraint. A term is a kind, a name and a weight."""

    name: str
    terms: tuple[tuple[str, str, float], ...]


@dataclass(eq=False)
class Period:
    """`offers` are by facility and product, cheapest first. A reserve group is a product.

    So is charging. A bid of 50 for 40 MW is a tranche of 40 MW that costs −50.
    """

    number: int
    load_mw: Floats
    offers: dict[tuple[str, str], list[Tranche]] = field(default_factory=dict)
    requirements: dict[str, Requirement] = field(default_factory=dict)
    out: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The names that are out of service, by kind."""
    alternates: dict[str, int] = field(default_factory=dict)
    """Buses that stand in for units' alternate default buses."""
    price_only: set[str] = field(default_factory=set)
    """Units that are joined to such a bus for their price alone."""
    initial_mw: dict[str, float] = field(default_factory=dict)
    initial_mwh: dict[str, float] = field(default_factory=dict)
    limits_mw: dict[Constraint, float] = field(default_factory=dict)


def service_of(product: str) -> str:
    """Energy, charging, regulation, or the class of a reserve group."""
    return RESERVE_GROUPS[product].service if product in RESERVE_GROUPS else product


def periods_of(network: Network, tables: Mapping[str, pl.DataFrame]) -> list[Period]:
    """Each period that has loads, in order, from one day's rows."""
    loads = in_floats(tables["loads"])
    numbers = loads["period"].unique().sort().to_numpy()
    load_mw = np.zeros((len(numbers), len(network.buses)))
    buses = loads["bus"].replace_strict(network.bus_numbers, return_dtype=pl.Int64).to_numpy()
    load_mw[numbers.searchsorted(loads["period"].to_numpy()), buses] = loads["load_mw"].to_numpy()
    periods = {int(n): Period(int(n), mw) for n, mw in zip(numbers, load_mw, strict=True)}

    def rows(name: str, *columns: str | pl.Expr) -> Iterator[tuple[Any, ...]]:
        if tables[name].is_empty():
            return iter(())
        frame = in_floats(tables[name]).select("period", *columns)
        return ((periods[row[0]], *row[1:]) for row in frame.sort(pl.all()).rows())

    for name, product in (
        ("energy_offers", pl.lit(ENERGY)),
        ("regulation_offers", pl.lit(REGULATION)),
        ("reserve_offers", pl.col("reserve_group")),
    ):
        for period, facility, what, price, mw in rows(
            name, "facility", product, "price", "quantity_mw"
        ):
            if mw > 0:
                period.offers.setdefault((facility, what), []).append(Tranche(price, mw))
            elif mw < 0:
                period.offers.setdefault((facility, CHARGE), []).insert(0, Tranche(-price, -mw))
    for period, service, mw, factor in rows("requirements", "service", "minimum_mw", "risk_factor"):
        period.requirements[service] = Requirement(mw, factor or 0.0)
    for period, kind, name, status in rows("outages", "kind", "name", "status"):
        if status != "in":
            period.out[kind].add(name)
    for period, unit, bus, price_only in rows("alternate_buses", "unit", "bus", "price_only"):
        if bus is not None:
            period.alternates[unit] = network.bus_numbers[bus]
            period.price_only |= {unit} if price_only else set()
    for period, facility, mw in rows("initial_schedules", "facility", "energy_mw"):
        if mw is not None:
            period.initial_mw[facility] = mw
    for period, facility, mwh in rows("initial_storage", "facility", "stored_mwh"):
        if mwh is not None:
            period.initial_mwh[facility] = mwh
    terms = rows("security_constraints", "constraint", "limit_mw", "kind", "name", "weight")
    for (period, name, limit), group in groupby(terms, key=lambda row: row[:3]):
        period.limits_mw[Constraint(name, tuple(row[3:] for row in group))] = limit
    return list(periods.values())

"""The six ways to price an islanded facility (EMC paper CP63, sections 3 and 9.2)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from gridsettle.clearing.neighbours import Neighbours
from gridsettle.clearing.network import Facility, Flags, Floats, Network, Unit
from gridsettle.clearing.period import ENERGY, Period
from gridsettle.settings import IslandedPricing


class Price(NamedTuple):
    """A facility's price, how it was found, and the buses that it came from."""

    mep: float
    method: str
    buses: tuple[int, ...] = ()
    anomalous: bool = False


@dataclass(frozen=True)
class Scene:
    """One period's prices. `valid` marks the buses that are neither islanded nor fictional."""

    prices: Floats
    valid: Flags
    usep: float
    neighbours: Mapping[str, Neighbours]
    ceiling: float = math.inf
    """The most that any price may be."""

    def among(self, buses: Iterable[int]) -> list[int]:
        return sorted(bus for bus in buses if self.valid[bus])


class Surroundings:
    """What lies near each bus, in the network with everything in service."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._distances: dict[int, Floats] = {}
        self._stations: dict[str | None, list[int]] = defaultdict(list)
        for number, bus in enumerate(network.buses):
            self._stations[bus.substation].append(number)

    def station(self, bus: int) -> list[int]:
        """A bus with no substation is a station by itself."""
        name = self.network.buses[bus].substation
        return [bus] if name is None else self._stations[name]

    def same_voltage(self, bus: int) -> list[int]:
        buses = self.network.buses
        return [b for b in self.station(bus) if buses[b].voltage_kv == buses[bus].voltage_kv]

    def ways_out(self, bus: int) -> Iterator[int]:
        """The far ends of the lines out of a bus's station, highest admittance first."""
        inside = set(self.station(bus))
        leaving = [k for k in self.network.lines if (k.start in inside) != (k.end in inside)]
        for line in sorted(leaving, key=lambda line: line.impedance):
            yield line.end if line.start in inside else line.start

    @cached_property
    def _graph(self) -> Any:
        from scipy.sparse import coo_array

        lengths: dict[tuple[int, int], float] = defaultdict(lambda: math.inf)
        for line in self.network.lines:
            # SciPy takes a length of zero for no line at all.
            length = max(line.impedance, 1e-9)
            lengths[line.start, line.end] = min(lengths[line.start, line.end], length)
        size, ends = len(self.network.buses), np.array(list(lengths), int).reshape(-1, 2).T
        return coo_array((list(lengths.values()), tuple(ends)), shape=(size, size)).tocsr()

    def nearest_first(self, bus: int, candidates: Iterable[int]) -> list[int]:
        """By the impedance of the shortest path, then by name. Those with no path are left out."""
        from scipy.sparse.csgraph import dijkstra

        if bus not in self._distances:
            self._distances[bus] = dijkstra(self._graph, directed=False, indices=bus)
        distance = self._distances[bus]
        return sorted((b for b in candidates if distance[b] < math.inf), key=distance.__getitem__)


def _neighbours(unit: Unit, scene: Scene, around: Surroundings) -> list[int]:
    type_a, type_b = scene.neighbours[unit.name]
    return scene.among(type_a) or scene.among(type_b)


def _pjm(unit: Unit, scene: Scene, around: Surroundings) -> list[int]:
    for bus in chain([unit.main], around.ways_out(unit.main)):
        if found := scene.among(around.same_voltage(bus)) or scene.among(around.station(bus)):
            return (around.nearest_first(bus, found) or found)[:1]
    return []


def _caiso(unit: Unit, scene: Scene, around: Surroundings) -> list[int]:
    return around.nearest_first(unit.main, np.flatnonzero(scene.valid).tolist())[:1]


def _ercot(unit: Unit, scene: Scene, around: Surroundings) -> list[int]:
    return scene.among(around.same_voltage(unit.main)) or scene.among(around.station(unit.main))


_SEARCHES: dict[str, Callable[[Unit, Scene, Surroundings], list[int]]] = {
    "neighbours": _neighbours,
    "pjm": _pjm,
    "caiso": _caiso,
    "ercot": _ercot,
}


Sources = list[tuple[float, list[int]]]


def sources_for(
    method: IslandedPricing, facility: Facility, scene: Scene, around: Surroundings
) -> Sources | None:
    """Each unit's proportion and the buses that price it. None if the method finds no price.

    A unit with no buses takes USEP. That is also ERCOT's last resort, the system lambda, when the
    load is the reference.
    """
    if method in ("rerun", "usep"):
        return [(1, [])] if method == "usep" else None
    units = around.network.units
    found = [(p, _SEARCHES[method](units[u], scene, around)) for u, p in facility.shares.items()]
    return found if method == "ercot" or all(buses for _, buses in found) else None


def price_from(sources: Sources, scene: Scene) -> float:
    """Each unit takes the mean of its buses, then D.24.1."""
    total = sum(
        proportion * (fmean(scene.prices[buses].tolist()) if buses else scene.usep)
        for proportion, buses in sources
    )
    return total / sum(proportion for proportion, _ in sources)


def anomalous_price(facility: Facility, period: Period, cap: float) -> float:
    """What the engine gives a facility that is cut off: its lowest offer, else the cap."""
    offers = period.offers.get((facility.name, ENERGY))
    return min(max(offers[0].price, -cap), cap) if offers else cap

"""Which buses are islanded in a period, and where each unit is joined to the grid."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gridsettle.clearing.network import Facility, Flags, Ints, Network
from gridsettle.clearing.period import Period


class Link(NamedTuple):
    """A unit at a bus: directly, or over a Type 2 line from an artificial node (D.6.5)."""

    unit: str
    bus: int
    artificial: bool


@dataclass(frozen=True, eq=False)
class Wiring:
    """The network with some buses and lines out. `part` numbers each bus's connected part."""

    buses_in: Flags
    lines_in: Flags
    part: Ints
    ac_part: Ints
    """The same without DC lines. Each of these parts has angles of its own."""
    spare: Flags
    """Notional lines that only close a loop of notional lines, so that their flow is arbitrary."""

    @property
    def references(self) -> Ints:
        """The first bus of each AC part, from which its angles are measured."""
        return np.unique(self.ac_part, return_index=True)[1]


@dataclass(frozen=True, eq=False)
class Connectivity:
    """A unit with no link is islanded."""

    wiring: Wiring
    live: Flags
    links: Mapping[str, Link]
    running: Mapping[str, Link]
    """The links that can carry a unit's output. The others only give it a price."""
    stopped: frozenset[str]
    """The facilities that have units, but none that can run."""

    def is_islanded(self, facility: Facility) -> bool:
        return bool(facility.shares) and not any(unit in self.links for unit in facility.shares)


def _joined(network: Network, lines: Flags) -> tuple[Ints, Flags]:
    """Join buses by the chosen lines, in order. Gives their parts, and the lines that closed a loop."""
    lower, loops = list(range(len(network.buses))), np.zeros_like(lines)

    def lowest(bus: int) -> int:
        while lower[bus] != bus:
            lower[bus] = lower[lower[bus]]
            bus = lower[bus]
        return bus

    for number in np.flatnonzero(lines).tolist():
        line = network.lines[number]
        first, second = sorted((lowest(line.start), lowest(line.end)))
        lower[second], loops[number] = first, first == second
    return np.unique([lowest(bus) for bus in range(len(lower))], return_inverse=True)[1], loops


def parts(network: Network, lines: Flags) -> Ints:
    """Each bus's connected part, over the chosen lines."""
    return _joined(network, lines)[0]


def wiring_of(network: Network, buses: Collection[str] = (), lines: Collection[str] = ()) -> Wiring:
    """With the named buses and lines out. A line goes out with either of its buses."""
    start, end = network.ends
    buses_in = np.ones(len(network.buses), bool)
    buses_in[[network.bus_numbers[name] for name in buses]] = False
    lines_in = network.closed.copy()
    lines_in[[network.line_numbers[name] for name in lines]] = False
    lines_in &= buses_in[start] & buses_in[end]
    spare = _joined(network, lines_in & network.notional)[1]
    part = parts(network, lines_in)
    ac_part = parts(network, lines_in & ~network.dc) if network.dc.any() else part
    return Wiring(buses_in, lines_in, part, ac_part, spare)


def connectivity_of(network: Network, periods: list[Period]) -> list[Connectivity]:
    """Periods with the same outages share one wiring, and those that are joined alike share all."""
    wirings = cache(partial(wiring_of, network))
    known: dict[Hashable, Connectivity] = {}
    found = []
    for period in periods:
        wiring = wirings(frozenset(period.out["bus"]), frozenset(period.out["line"]))
        loaded = (period.load_mw != 0) | (network.dispatchable_load_mw > 0)
        live = wiring.buses_in & np.isin(wiring.part, wiring.part[loaded])
        units = (period.out["unit"], period.alternates.items(), period.price_only)
        if (key := (wiring, live.tobytes(), *map(frozenset, units))) not in known:
            known[key] = _connect(network, period, wiring, live)
        found.append(known[key])
    return found


def _connect(network: Network, period: Period, wiring: Wiring, live: Flags) -> Connectivity:
    links = {}
    for facility in network.facilities.values():
        for name in facility.shares:
            unit = network.units[name]
            scheduled = facility.is_scheduled
            if scheduled and name not in period.out["unit"] and wiring.buses_in[unit.bus]:
                if live[unit.bus]:
                    links[name] = Link(name, unit.bus, artificial=False)
                continue
            for bus in (unit.main, period.alternates.get(name, unit.alternate)):
                if live[bus]:
                    links[name] = Link(name, bus, artificial=scheduled)
                    break
    priced = {Link(name, period.alternates[name], artificial=True) for name in period.price_only}
    running = {name: link for name, link in links.items() if link not in priced}
    stopped = frozenset(
        name
        for name, facility in network.facilities.items()
        if facility.shares and running.keys().isdisjoint(facility.shares)
    )
    return Connectivity(wiring, live, links, running, stopped)

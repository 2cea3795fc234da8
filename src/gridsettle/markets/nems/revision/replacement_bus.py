"""Joining islanded units to a live bus for a rerun, and a sketch of where they lie."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from gridsettle.clearing.connectivity import Connectivity, connectivity_of
from gridsettle.clearing.engine import Case
from gridsettle.clearing.islanded import Surroundings
from gridsettle.clearing.neighbours import Memory, Neighbours
from gridsettle.clearing.network import Network, Unit, network_of
from gridsettle.clearing.period import periods_of
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, period_names, quoted
from gridsettle.ledger.proposals import RejoinedUnit
from gridsettle.validation.nems import TABLES

CANDIDATES_SHOWN = 5


@dataclass
class Rejoining:
    """Rows of `alternate_buses` and `outages`, and for each unit what the report shows of it."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    units: dict[str, RejoinedUnit] = field(default_factory=dict)
    priced: set[str] = field(default_factory=set)
    """The facilities with a unit that is joined for its price alone."""

    def frames(self) -> dict[str, pl.DataFrame]:
        return {n: pl.DataFrame(rows, schema=TABLES[n].dtypes) for n, rows in self.rows.items()}


def _ranked(
    unit: Unit, sets: Neighbours, state: Connectivity, around: Surroundings
) -> list[tuple[int, str]]:
    """Live buses: Type A, Type B, then the rest; the same voltage first; then the nearest."""
    buses = around.network.buses
    live = [bus for bus in np.flatnonzero(state.live).tolist() if not buses[bus].fictional]
    kinds = dict.fromkeys(sets.type_b, "Type B") | dict.fromkeys(sets.type_a, "Type A")
    ranked = [(bus, kinds.get(bus, "further")) for bus in around.nearest_first(unit.main, live)]
    voltage = buses[unit.main].voltage_kv
    return sorted(ranked, key=lambda pair: (pair[1], buses[pair[0]].voltage_kv != voltage))


def _sketch(
    network: Network, unit: Unit, sets: Neighbours, state: Connectivity, chosen: int
) -> dict[str, Any]:
    columns = {chosen: 2} | dict.fromkeys(sets.type_b, 2) | dict.fromkeys(sets.type_a, 1)
    names = {
        bus: network.buses[bus].name
        for bus in sorted(columns)
        if bus != unit.bus or columns[bus] == 1 or bus == chosen
    }
    return {
        "defaults": [network.buses[bus].name for bus in (unit.main, unit.alternate)],
        "buses": [
            {"name": names[b], "column": columns[b], "live": bool(state.live[b])} for b in names
        ],
        "lines": [
            {"ends": [names[k.start], names[k.end]], "notional": k.notional, "in": bool(serving)}
            for k, serving in zip(network.lines, state.wiring.lines_in, strict=True)
            if k.start in names and k.end in names
        ],
    }


def _dead_ends(case: Case) -> dict[tuple[int, str], set[str]]:
    """The default buses of each unit that is islanded, by period and unit."""
    network = network_of(case.tables)
    every = periods_of(network, case.tables)
    return {
        (period.number, name): {network.buses[bus].name for bus in (unit.main, unit.alternate)}
        for period, state in zip(every, connectivity_of(network, every), strict=True)
        for name, unit in network.units.items()
        if name not in state.links
    }


def rejoin(
    case: Case,
    first_cleared: Case,
    periods: Collection[int],
    wanted: Mapping[str, str],
    anomalous: Collection[tuple[int, str]],
) -> Rejoining:
    """Give each unit in `wanted` its bus, and each unit of an islanded facility the best live one.

    A unit that was cut off could not have run, so it is joined for its price alone. That holds too
    if a correction gives it other default buses, but not if one puts its own back in service.
    `anomalous` has the periods and facilities whose published price was marked so.
    """
    network = network_of(case.tables)
    for name, bus in wanted.items():
        if name not in network.units:
            raise RefusalError(f"There is no unit {quoted(name)} on {day_name(case.day)}.")
        if bus not in network.bus_numbers:
            raise RefusalError(f"There is no bus {quoted(bus)} on {day_name(case.day)}.")
    every = periods_of(network, case.tables)
    states = dict(zip(every, connectivity_of(network, every), strict=True))
    for name, bus in wanted.items():
        place = network.bus_numbers[bus]
        if out := [p.number for p in every if p.number in periods and not states[p].live[place]]:
            raise RefusalError(
                f"Bus {quoted(bus)} is itself islanded on {day_name(case.day)} in "
                f"{period_names(out)}, so it cannot stand in for unit {quoted(name)}."
            )

    found, memory, around = Rejoining(), Memory(network, case.neighbours), Surroundings(network)
    dead_ends = _dead_ends(first_cleared)
    for period, state in states.items():
        memory.observe(state)
        if period.number not in periods:
            continue
        cut_off = (f for f in network.facilities.values() if state.is_islanded(f))
        always = case.rules.islanded_pricing_on(case.day) == "rerun"
        units = {
            u for f in cut_off if always or (period.number, f.name) in anomalous for u in f.shares
        }
        moved = {
            name: link.bus
            for name, link in state.links.items()
            if link.artificial
            and (dead := dead_ends.get((period.number, name)))
            and network.buses[link.bus].name not in dead
        }
        for name in sorted(units | wanted.keys() | (moved.keys() & state.running.keys())):
            unit, sets = network.units[name], memory.sets[name]
            ranked = _ranked(unit, sets, state, around)
            if not ranked and name not in wanted:
                raise RefusalError(
                    f"No live bus is near unit {quoted(name)}. Name one with --alternate-bus."
                )
            named = network.bus_numbers[wanted[name]] if name in wanted else moved.get(name)
            if name in moved and moved[name] == unit.main:
                named = unit.main
            chosen = ranked[0][0] if named is None else named
            bus, when = (
                network.buses[chosen].name,
                {"trading_date": case.day, "period": period.number},
            )
            price_only = name in moved or name not in state.running
            found.rows["alternate_buses"].append(
                {**when, "unit": name, "bus": bus, "price_only": price_only}
            )
            found.priced |= {
                facility.name
                for facility in network.facilities.values()
                if price_only and name in facility.shares
            }
            if (
                name not in state.links
                and name not in period.out["unit"]
                and state.wiring.buses_in[unit.bus]
            ):
                # It is synchronised, but to an island. Only a unit that is not gets a Type 2 line.
                found.rows["outages"].append(
                    {**when, "kind": "unit", "name": name, "status": "out"}
                )
            if (key := f"{name}\n{bus}") not in found.units:
                found.units[key] = RejoinedUnit(
                    unit=name,
                    bus=bus,
                    given=named is not None,
                    periods={case.day: []},
                    candidates=[
                        [network.buses[b].name, kind] for b, kind in ranked[:CANDIDATES_SHOWN]
                    ],
                    sketch=_sketch(network, unit, sets, state, chosen),
                )
            found.units[key].periods[case.day].append(period.number)
    return found

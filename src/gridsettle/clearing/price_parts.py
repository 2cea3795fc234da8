"""Splitting each bus price into energy, loss and congestion.

Energy is the load-weighted mean price of the bus's part of the network. Congestion is what binding
line limits and security constraints add to that, by the network's shift factors. Loss is the rest.
"""

from collections.abc import Iterator

import numpy as np

from gridsettle.clearing.connectivity import Connectivity, Wiring
from gridsettle.clearing.dispatch import Dispatch
from gridsettle.clearing.matrix import Matrix
from gridsettle.clearing.model import Model
from gridsettle.clearing.network import Floats, Ints, Network
from gridsettle.clearing.rounding import rounded
from gridsettle.clearing.solver import AT_BOUND, Equations


def _of_idle_links(
    model: Model, wiring: Wiring, dispatch: Dispatch, flow: Floats
) -> Iterator[tuple[int, float]]:
    """A DC line's rating of 0 is congestion only if no other link runs that way between its parts."""
    network, part = model.network.real, wiring.ac_part
    links = {k: network.lines[k] for k in np.flatnonzero(network.dc & wiring.lines_in).tolist()}
    ways = {(part[k.start], part[k.end]) for k in links.values() if k.forward_mw}
    ways |= {(part[k.end], part[k.start]) for k in links.values() if k.reverse_mw}
    for number, link in links.items():
        if abs(flow[number]) < AT_BOUND:
            start, end = dispatch.margin.duals[model.node_rows[[link.start, link.end]]]
            way = (part[link.start], part[link.end])[:: 1 if end > start else -1]
            yield number, 0 if way in ways else end - start


def shadow_prices(model: Model, wiring: Wiring, dispatch: Dispatch, flow: Floats) -> Floats:
    """What one more MW of forward flow on each line would save, but for its limits."""
    segments, margin = model.segments, dispatch.margin
    full = (flow > segments.forward_mw - AT_BOUND) | (flow < AT_BOUND - segments.reverse_mw)
    in_use = np.isfinite(dispatch.programme.row_lower[model.line_rows])
    last = segments.at(flow)
    saving = -segments.direction[last] * margin.reduced_costs[model.segment_columns[last]]
    shadow = np.where(full, saving, 0)
    for number, worth in _of_idle_links(model, wiring, dispatch, flow):
        shadow[number] = worth
    for constraint, row in model.security_rows.items():
        for kind, name, weight in constraint.terms:
            if kind == "line":
                shadow[model.network.real.line_numbers[name]] -= weight * margin.duals[row]
    return np.where(in_use & (abs(shadow) > margin.costless), shadow, 0)


class PriceParts:
    """Keeps the factorised network of each wiring that it meets."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._factorised: dict[Wiring, tuple[Ints, Equations]] = {}

    def split(
        self,
        connectivity: Connectivity,
        load_mw: Floats,
        dual: Floats,
        price: Floats,
        flow: Floats,
        shadow: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        """Three parts in cents that sum to `price`, which is `dual` within its limits."""
        wiring = connectivity.wiring
        part, shadow = wiring.part, shadow[: len(self._network.lines)]
        withdrawn = np.maximum(load_mw, 0)
        weight = np.where(np.bincount(part, withdrawn)[part] > 0, withdrawn, 1)

        def mean(values: Floats) -> Floats:
            means: Floats = np.bincount(part, weight * values) / np.bincount(part, weight)
            return means[part]

        energy = rounded(mean(price), 2)
        loss = rest = rounded(price, 2) - energy
        if shadow.any():
            congestion = self._within_parts(wiring, shadow)
            uncongested = dual - congestion - self._across_links(wiring, congestion, flow, shadow)
            congested = np.isin(part, part[self._network.ends[0][shadow != 0]])
            loss = np.where(congested, rounded(uncongested - mean(uncongested), 2), rest)
        return energy, loss, rest - loss

    def _across_links(
        self, wiring: Wiring, congestion: Floats, flow: Floats, shadow: Floats
    ) -> Floats:
        """What to add in each AC part, so that congestion rises along a DC line by its shadow price.

        An idle link says little, since any difference within its losses would leave it idle.
        """
        if not len(links := np.flatnonzero(self._network.dc & wiring.lines_in)):
            return np.zeros(len(congestion))
        part, (start, end) = wiring.ac_part, (ends[links] for ends in self._network.ends)
        weight = np.where((abs(flow[links]) > AT_BOUND) | (shadow[links] != 0), 1, 1e-4)
        parts = np.arange(part.max() + 1)
        incidence = 1.0 * (part[end, None] == parts) - (part[start, None] == parts)
        rise = shadow[links] - (congestion[end] - congestion[start])
        levels: Floats = np.linalg.lstsq(incidence * weight[:, None], rise * weight)[0]
        return levels[part]

    def _within_parts(self, wiring: Wiring, shadow: Floats) -> Floats:
        """Congestion at each bus, beside that at the first bus of its AC part."""
        if wiring not in self._factorised:
            self._factorised[wiring] = _shift_equations(self._network, wiring)
        (lines, equations), buses = self._factorised[wiring], len(self._network.buses)
        return equations.solve(np.concatenate([np.zeros(buses), shadow[lines]]))[:buses]


def _shift_equations(network: Network, wiring: Wiring) -> tuple[Ints, Equations]:
    """A power flow in which each line's shadow price is a phase shift, and the lines that it has.

    Its unknowns are angles and then flows, so that a notional line needs no vast admittance.
    """
    admittance = np.array([line.admittance for line in network.lines], float)
    lines = np.flatnonzero(wiring.lines_in & ~wiring.spare & (network.notional | (admittance != 0)))
    impedance = np.divide(1, admittance, np.zeros_like(admittance), where=admittance != 0)
    (start, end), buses = (ends[lines] for ends in network.ends), len(network.buses)
    flows, grounded = buses + np.arange(len(lines)), wiring.references
    balances = [(end, flows, 1), (start, flows, -1), (grounded, grounded, 1)]
    laws = [(flows, end, 1), (flows, start, -1), (flows, flows, -impedance[lines])]
    size = buses + len(lines)
    return lines, Equations(Matrix.of((size, size), [*balances, *laws]))

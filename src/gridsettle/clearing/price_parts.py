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
from gridsettle.clearing.network import Floats, Network
from gridsettle.clearing.rounding import rounded
from gridsettle.clearing.solver import AT_BOUND, Equations

_NOTIONAL_ADMITTANCE = 1e8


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
        self._factorised: dict[Wiring, tuple[Matrix, Equations]] = {}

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
            spread, laplacian = self._factors(wiring)
            congestion = laplacian.solve(spread @ shadow)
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
        part, (start, end) = wiring.ac_part, (own[links] for own in self._network.ends)
        weight = np.where((abs(flow[links]) > AT_BOUND) | (shadow[links] != 0), 1, 1e-4)
        parts = np.arange(part.max() + 1)
        incidence = 1.0 * (part[end, None] == parts) - (part[start, None] == parts)
        rise = shadow[links] - (congestion[end] - congestion[start])
        levels: Floats = np.linalg.lstsq(incidence * weight[:, None], rise * weight)[0]
        return levels[part]

    def _factors(self, wiring: Wiring) -> tuple[Matrix, Equations]:
        if wiring not in self._factorised:
            network, (start, end) = self._network, self._network.ends
            admittance = (wiring.lines_in & ~wiring.spare) * np.array(
                [_NOTIONAL_ADMITTANCE if k.notional else k.admittance for k in network.lines]
            )
            buses, lines = len(network.buses), np.arange(len(network.lines))
            spread = [(end, lines, admittance), (start, lines, -admittance)]
            grounded = np.unique(wiring.ac_part, return_index=True)[1]
            laplacian = [
                *((own, own, admittance) for own in (start, end)),
                *((start, end, -admittance), (end, start, -admittance)),
                (grounded, grounded, 1),
            ]
            self._factorised[wiring] = (
                Matrix.of((buses, len(lines)), spread),
                Equations(Matrix.of((buses, buses), laplacian)),
            )
        return self._factorised[wiring]

"""Each facility's market energy price (D.24.1)."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from gridsettle.clearing.connectivity import Connectivity
from gridsettle.clearing.dispatch_network import DispatchNetwork
from gridsettle.clearing.islanded import (
    Price,
    Scene,
    Surroundings,
    anomalous_price,
    price_from,
    sources_for,
)
from gridsettle.clearing.network import Facility
from gridsettle.clearing.period import Period
from gridsettle.settings import ClearingSettings


class _Place(NamedTuple):
    """The nodes that price a connected facility, each with its weight."""

    weights: list[tuple[int, float]]
    method: str
    buses: tuple[int, ...]


class FacilityPrices:
    """Prices the facilities of one day, under that day's rules."""

    def __init__(self, network: DispatchNetwork, day: date, rules: ClearingSettings) -> None:
        self._network, self._cap = network, rules.price_cap
        self._method = rules.islanded_pricing_on(day)
        self._converting = day < rules.two_way_type_2_from
        self._around = Surroundings(network.real)
        self._placed: dict[Connectivity, dict[str, _Place | None]] = {}

    def of(
        self, period: Period, connectivity: Connectivity, scene: Scene, energy: Mapping[str, float]
    ) -> dict[str, Price]:
        """`scene` has the price at every node, and `energy` each facility's schedule."""
        if connectivity not in self._placed:
            self._placed[connectivity] = self._places(connectivity)
        at_node, prices = scene.prices.tolist(), {}
        for name, place in self._placed[connectivity].items():
            if place is None:
                prices[name] = self._islanded(self._network.real.facilities[name], period, scene)
            else:
                mep = sum([weight * at_node[node] for node, weight in place.weights])
                prices[name] = Price(mep, place.method, place.buses)
        facilities = self._network.real.facilities
        running = {n: mw for n, mw in energy.items() if mw > 0 and facilities[n].kind == "GRF"}
        weighted = sum(prices[name].mep * mw for name, mw in running.items())
        pseudo = Price(scene.usep, "usep")
        if running:
            pseudo = Price(weighted / sum(running.values()), "weighted_mep")
        return {name: prices.get(name, pseudo) for name in facilities}

    def _places(self, connectivity: Connectivity) -> dict[str, _Place | None]:
        """An islanded facility has none."""
        return {
            name: None
            if connectivity.is_islanded(facility)
            else self._place(facility, connectivity)
            for name, facility in self._network.real.facilities.items()
            if facility.kind != "PSEUDO_GSF"
        }

    def _place(self, facility: Facility, connectivity: Connectivity) -> _Place:
        links = [connectivity.links[u] for u in facility.shares if u in connectivity.links]
        whole, weights = sum(facility.shares[link.unit] for link in links), []
        for link in links:
            weight = facility.shares[link.unit] / whole
            if self._converting and facility.kind == "GSF":
                weight *= self._network.real.units[link.unit].conversion_factor
            weights.append((self._network.node_of[link], weight))
        method = "type_2" if any(link.artificial for link in links) else "node"
        return _Place(
            weights,
            "default_bus" if facility.kind == "GSF" else method,
            tuple(sorted({link.bus for link in links})),
        )

    def _islanded(self, facility: Facility, period: Period, scene: Scene) -> Price:
        if sources := sources_for(self._method, facility, scene, self._around):
            buses = tuple(sorted({bus for _, source in sources for bus in source}))
            return Price(price_from(sources, scene), self._method, buses)
        price = min(anomalous_price(facility, period, self._cap), scene.ceiling)
        return Price(price, "rerun", anomalous=True)

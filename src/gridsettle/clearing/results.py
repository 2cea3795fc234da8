"""Reading each period's solution into the tables that clearing publishes."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from gridsettle.clearing.connectivity import Connectivity
from gridsettle.clearing.dispatch import Dispatch
from gridsettle.clearing.facility_prices import FacilityPrices
from gridsettle.clearing.gathering import Gathered
from gridsettle.clearing.islanded import Price, Scene
from gridsettle.clearing.model import Model
from gridsettle.clearing.neighbours import Neighbours
from gridsettle.clearing.network import Floats
from gridsettle.clearing.period import CHARGE, ENERGY, REGULATION, Period
from gridsettle.clearing.price_cap import PriceCap
from gridsettle.clearing.price_parts import PriceParts, shadow_prices
from gridsettle.clearing.rounding import rounded
from gridsettle.clearing.starts import Start
from gridsettle.clearing.storage import stored_after
from gridsettle.validation.clearing import RESERVE_GROUPS

SMALLEST_MW = 0.0005


class Results:
    """Gathers one day's periods."""

    def __init__(self, model: Model, day: date, cap: PriceCap) -> None:
        self._model, self._day, self._cap = model, day, cap
        self._real = model.network.real
        self._parts, self._prices = (
            PriceParts(self._real),
            FacilityPrices(model.network, day, model.rules),
        )
        self._buses = [bus.name for bus in self._real.buses]
        self._found = Gathered(bus=self._buses, line=[line.name for line in model.network.lines])
        self._real_buses = np.array([not bus.fictional for bus in self._real.buses])
        self._violations = np.array(list(model.violations))

    def add(
        self,
        period: Period,
        connectivity: Connectivity,
        dispatch: Dispatch,
        start: Start,
        neighbours: Mapping[str, Neighbours],
    ) -> Start:
        """Record a period. Gives what it leaves for the next, as that is published."""
        model, live, limits = self._model, connectivity.live, self._cap.begin(period.number)
        dual = dispatch.margin.duals[model.node_rows]
        reference = np.clip(dual, -model.rules.price_cap, model.rules.price_cap)
        price = np.minimum(reference, limits[ENERGY])
        withdrawn = np.maximum(period.load_mw, 0) * live
        withdrawn = withdrawn if withdrawn.any() else self._real.dispatchable_load_mw * live
        usep, rusep = (
            float(figure[: len(live)] @ withdrawn / withdrawn.sum())
            for figure in (price, reference)
        )

        losses = self._network(period, connectivity, dispatch, dual, price)
        energy, stored, cost = self._schedules(period, connectivity, dispatch, start)
        scene = Scene(price, live & self._real_buses, usep, neighbours, limits[ENERGY])
        self._facility_prices(period, self._prices.of(period, connectivity, scene, energy))
        mfp = self._service_prices(period, dispatch, limits)
        cap = self._cap.end(period.number, rusep)
        self._row(
            "market_prices", period, usep=usep, mfp=mfp, demand_mw=period.load_mw.sum(), **cap
        )
        self._row(
            "solves",
            period,
            cost_per_hour=cost,
            penalty_per_hour=self._violated(period, connectivity, dispatch),
            load_mw=period.load_mw.sum(),
            generation_mw=sum(energy.values()),
            loss_mw=losses,
            fallback="; ".join(dispatch.fallbacks) or None,
        )
        mw = rounded(list(energy.values()), 3).tolist()
        return Start(dict(zip(energy, mw, strict=True)), stored)

    def tables(self) -> dict[str, pl.DataFrame]:
        return self._found.tables(self._day)

    def _row(self, table: str, period: Period, **values: object) -> None:
        self._found.add_row(table, period.number, **values)

    def _facility_prices(self, period: Period, prices: Mapping[str, Price]) -> None:
        found = prices.values()
        self._found.add(
            "facility_prices",
            period.number,
            facility=list(prices),
            mep=[priced.mep for priced in found],
            method=[priced.method for priced in found],
            buses=[
                "; ".join([self._buses[bus] for bus in priced.buses]) or None for priced in found
            ],
            anomalous=[priced.anomalous for priced in found],
        )

    def _network(
        self,
        period: Period,
        connectivity: Connectivity,
        dispatch: Dispatch,
        dual: Floats,
        price: Floats,
    ) -> float:
        """Bus prices and line flows. Gives the total loss."""
        model, buses = self._model, len(self._buses)
        values, segments = dispatch.values[model.segment_columns], model.segments
        lines = model.network.in_use(connectivity)[1]
        flow, loss = segments.flow(values), (segments.idle_loss + segments.loss(values)) * lines
        shadow = shadow_prices(model, connectivity.wiring, dispatch, flow)
        lines[: len(self._real.lines)] = connectivity.wiring.lines_in
        self._found.add(
            "line_flows",
            period.number,
            line=np.flatnonzero(lines),
            flow_mw=flow[lines],
            loss_mw=loss[lines],
            shadow_price=shadow[lines],
        )

        dual, price, live = dual[:buses], price[:buses], connectivity.live
        parts = self._parts.split(connectivity, period.load_mw, dual, price, flow, shadow)
        self._found.add(
            "bus_prices",
            period.number,
            bus=np.flatnonzero(live),
            price=price[live],
            energy=parts[0][live],
            loss=parts[1][live],
            congestion=parts[2][live],
            uncapped_price=dual[live],
        )
        return float(loss.sum())

    def _schedules(
        self,
        period: Period,
        connectivity: Connectivity,
        dispatch: Dispatch,
        start: Start,
    ) -> tuple[dict[str, float], dict[str, float], float]:
        """Gives each facility's energy, what each ESS is left with, and the cost at offer prices."""
        offered = self._model.offered[period.number]
        mw = dispatch.values[offered.columns]
        cleared, cost = offered.totals(mw), sum((mw * offered.prices).tolist(), 0.0)
        reserves = [key for key in period.offers if key[1] in RESERVE_GROUPS]
        self._found.add(
            "reserve_schedules",
            period.number,
            facility=[name for name, _ in reserves],
            reserve_group=[group for _, group in reserves],
            reserve_mw=[cleared[key] for key in reserves],
        )
        energy, stored = {}, {}
        for facility in self._real.generating:
            name, runs = facility.name, facility.name not in connectivity.stopped
            net = cleared.get((name, ENERGY), 0.0) - cleared.get((name, CHARGE), 0.0)
            energy[name] = net + facility.must_run_mw * runs
            if name in start.stored_mwh:
                stored[name] = stored_after(facility, start.stored_mwh[name], energy[name])
            cost += facility.must_run_cost * runs
        self._found.add(
            "schedules",
            period.number,
            facility=list(energy),
            energy_mw=list(energy.values()),
            regulation_mw=[cleared.get((name, REGULATION), 0.0) for name in energy],
            start_mw=list(map(start.mw.get, energy)),
            stored_start_mwh=list(map(start.stored_mwh.get, energy)),
            stored_end_mwh=list(map(stored.get, energy)),
        )
        return energy, stored, cost

    def _service_prices(
        self, period: Period, dispatch: Dispatch, limits: Mapping[str, float]
    ) -> float | None:
        """A service with no requirement has no price. Gives that of regulation."""
        rows = self._model.service_rows
        duals = {s: max(float(dispatch.margin.duals[rows[s]]), 0.0) for s in period.requirements}
        for name, group in RESERVE_GROUPS.items():
            if group.service in duals:
                mrp = min(duals[group.service], limits[group.service]) * group.effectiveness
                self._row("reserve_prices", period, reserve_group=name, mrp=mrp)
        return min(duals[REGULATION], limits[REGULATION]) if REGULATION in duals else None

    def _violated(self, period: Period, connectivity: Connectivity, dispatch: Dispatch) -> float:
        """Name each violation. Gives their cost. Load at a bus that is out cannot be served."""
        model, columns = self._model, self._violations
        found = [
            (*model.violations[column], dispatch.values[column], dispatch.programme.cost[column])
            for column in columns[dispatch.values[columns] >= SMALLEST_MW].tolist()
        ]
        for bus in np.flatnonzero(~connectivity.live & (period.load_mw != 0)):
            mw, name = period.load_mw[bus], self._real.buses[bus].name
            found.append(
                ("deficit" if mw > 0 else "excess", name, abs(mw), model.rules.penalties.energy)
            )
        for kind, name, mw, penalty in found:
            self._row("violations", period, kind=kind, name=name, violation_mw=mw, penalty=penalty)
        return float(sum(mw * penalty for _, _, mw, penalty in found))

"""Making the day's model one period's. An outage, like an offer, only moves bounds."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np

from gridsettle.clearing.connectivity import Connectivity
from gridsettle.clearing.model import Model
from gridsettle.clearing.network import Facility
from gridsettle.clearing.period import CHARGE, ENERGY, Period, service_of
from gridsettle.clearing.programme import Programme
from gridsettle.clearing.starts import Start
from gridsettle.clearing.storage import most_charging_mw, most_discharging_mw

MINUTES = 30


class Bounds:
    """Keeps what the last period's outages settled, since the next most often has the same."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._wired = lru_cache(maxsize=1)(partial(_wired, model))

    def programme_for(self, period: Period, connectivity: Connectivity, start: Start) -> Programme:
        model, (wired, connected) = self._model, self._wired(connectivity)
        lp, offered = wired.copy(), model.offered[period.number]
        _demand(model, lp, period, connectivity)
        _offers(model, lp, period, connectivity)
        offered_mw = offered.totals(offered.mw)
        for facility, share in connected:
            _facility(model, lp, facility, share, offered_mw, start)
        for service, requirement in period.requirements.items():
            lp.lower[model.minimum_columns[service]] = requirement.minimum_mw
            if (row := model.risk_rows.get((service, requirement.risk_factor))) is not None:
                lp.row_lower[row] = 0
        for constraint, limit in period.limits_mw.items():
            lp.row_upper[model.security_rows[constraint]] = limit
        return lp


def _wired(
    model: Model, connectivity: Connectivity
) -> tuple[Programme, list[tuple[Facility, float]]]:
    """With what is out switched off. Also each facility that can run, with its units' proportions."""
    lp, (nodes, lines) = model.programme.copy(), model.network.in_use(connectivity)
    lp.switch_off([*model.node_rows[~nodes], *model.line_rows[~lines]])
    lp.switch_off([*model.risk_rows.values(), *model.security_rows.values()])
    lp.switch_off(row for rows in model.ramp_rows.values() for row in rows)
    lp.switch_off(row for (_, u), row in model.share_rows.items() if u not in connectivity.running)
    idle = np.concatenate(
        [
            model.segment_columns[~lines[model.segments.line]],
            model.angle_columns[connectivity.wiring.references],
            model.angle_columns[~nodes],
            model.deficit_columns[~nodes],
            model.excess_columns[~nodes],
        ]
    )
    lp.lower[idle] = lp.upper[idle] = 0

    connected = []
    for facility in model.network.real.generating:
        share = 0.0
        for link, column in model.link_columns[facility.name].items():
            if connectivity.running.get(link.unit) == link:
                lp.lower[column], lp.upper[column] = -math.inf, math.inf
                share += facility.shares[link.unit]
        if share:
            row = model.energy_rows[facility.name]
            lp.row_lower[row] = lp.row_upper[row] = facility.must_run_mw
            connected.append((facility, share))
    return lp, connected


def _demand(model: Model, lp: Programme, period: Period, connectivity: Connectivity) -> None:
    nodes, lines = model.network.in_use(connectivity)
    demand = np.zeros(len(nodes))
    demand[: len(period.load_mw)] = period.load_mw
    idle_loss, at_end = model.segments.idle_loss * lines, model.segments.idle_share
    for end, share in zip(model.network.ends, (1 - at_end, at_end), strict=True):
        np.add.at(demand, end, idle_loss * share)
    lp.row_lower[model.node_rows[nodes]] = lp.row_upper[model.node_rows[nodes]] = demand[nodes]


def _offers(model: Model, lp: Programme, period: Period, connectivity: Connectivity) -> None:
    floor, offered = -model.rules.price_cap, model.offered[period.number]
    needed, stopped = {ENERGY, CHARGE, *period.requirements}, connectivity.stopped
    wanted = offered.where(
        lambda name, product: service_of(product) in needed and name not in stopped
    )
    is_service = offered.where(lambda _, product: product not in (ENERGY, CHARGE))
    # An offer far below its floor would pay for being cleared and thrown away. Such offers keep
    # their order, but services are taken just above nothing, and energy just under the floor.
    # So too a bid far above the cap, which would have load shed to charge a battery.
    columns, cost = offered.columns[wanted], offered.prices[wanted]
    if (free := is_service[wanted] & (cost <= 0)).any():
        cost[free] = 1e-5 * np.unique(cost[free], return_inverse=True)[1]
    if (below := cost < floor).any():
        cost[below] = floor - 0.01 * (1 + np.unique(-cost[below], return_inverse=True)[1])
    lp.cost[columns], lp.upper[columns] = cost, offered.mw[wanted]


def _facility(
    model: Model,
    lp: Programme,
    facility: Facility,
    connected: float,
    offered_mw: Mapping[tuple[str, str], float],
    start: Start,
) -> None:
    name = facility.name
    if (capacity := facility.capacity_mw) is None:
        capacity = facility.must_run_mw + offered_mw[name, ENERGY]
    whole = sum(facility.shares.values())
    for row in model.capacity_rows[name]:
        lp.row_upper[row] = capacity * connected / whole
    if name in model.charging_rows:
        bid = offered_mw[name, CHARGE] if facility.capacity_mw is None else -math.inf
        charging = max(capacity, bid)
        lp.row_upper[model.charging_rows[name]] = charging * connected / whole
    if name in model.held_rows:
        lp.row_upper[model.held_rows[name]] = most_discharging_mw(start.stored_mwh[name])
        lp.row_upper[model.room_rows[name]] = most_charging_mw(facility, start.stored_mwh[name])
    if (start_mw := start.mw.get(name)) is not None and name in model.ramp_rows:
        up, down = model.ramp_rows[name]
        if facility.ramp_up_mw_per_min is not None:
            lp.row_upper[up] = start_mw + MINUTES * facility.ramp_up_mw_per_min
        if facility.ramp_down_mw_per_min is not None:
            lp.row_lower[down] = start_mw - MINUTES * facility.ramp_down_mw_per_min

"""A seeded market of three plants and three retailers, small enough to take in at a glance."""

import math
import random
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import polars as pl

from gridsettle.markets.nems.demo.made_up_network import Plant, Rows, unit_on_busbar

PERIODS, OUTAGE, SPIKE = range(1, 49), range(19, 37), range(37, 49)
LONE_STATION = "QUARRY"
LONE_PLANT = Plant("PEAKER01", "GEN03", capacity_mw=80, cost=320)
PLANTS = {
    Plant("CCGT01", "GEN01", capacity_mw=360, cost=95): "PORT",
    Plant("CCGT02", "GEN02", capacity_mw=360, cost=118): "CITY",
    LONE_PLANT: LONE_STATION,
}
RETAILERS = {"RET01": 0.5, "RET02": 0.3, "RET03": 0.2}
TARIFF = {"meuc": 0.21, "emc_fee": 0.37, "pso_fee": 0.29}
_CORRIDORS = [("PORT-1", "CITY-1"), ("CITY-2", "QUARRY-1"), ("PORT-2", "QUARRY-2")]
_HIGHEST_OFFER = 4500.0
_STEPS, _STATION_LOAD_MW, _SCARCITY = 6, 0.4, 25


def participant(account: str) -> str:
    return f"Synthetic {'Retailer' if account in RETAILERS else 'Generator'} {account[3:]}"


def meter(account: str) -> str:
    return f"{account}-M1"


class Market:
    """`tables` has offers for every day, and metering for all but the last, which has not ended.

    The lone plant's substation is out for part of each `islanded` day. Every offer is far dearer on
    the evening of the `spike`.
    """

    def __init__(
        self, seed: int, days: Sequence[date], islanded: Collection[date], spike: date
    ) -> None:
        self._rng = random.Random(seed)
        self._rows: Rows = defaultdict(list)
        self._standing_data(days[0])
        for day in days:
            fuel = self._rng.uniform(0.95, 1.05)
            for period in PERIODS:
                when = {"trading_date": day, "period": period}
                cost = fuel * _SCARCITY if day == spike and period in SPIKE else fuel
                output = self._trade(when, cost, is_out=day in islanded and period in OUTAGE)
                if day != days[-1]:
                    self._meter(when, output)
        self.tables = {
            name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in self._rows.items()
        }

    def _standing_data(self, first: date) -> None:
        rows = self._rows
        for account in (*(plant.account for plant in PLANTS), *RETAILERS):
            role = "retailer" if account in RETAILERS else "generator"
            rows["accounts"].append(
                {"account": account, "participant": participant(account), "role": role}
            )
        rows["meters"] = [{"meter": meter(account), "account": account} for account in RETAILERS]
        rows["tariffs"] = [{"valid_from": first, **TARIFF}]
        for plant, station in PLANTS.items():
            owned = {"facility": plant.name, "account": plant.account}
            rows["facilities"].append(owned | {"kind": "GRF", "capacity_mw": plant.capacity_mw})
            rows["units"].append(unit_on_busbar(plant.name, station))
            a, b = f"{station}-1", f"{station}-2"
            rows["buses"] += [{"bus": bus, "substation": station} for bus in (a, b)]
            rows["lines"].append({"line": f"{a}/2", "from_bus": a, "to_bus": b, "kind": "notional"})
        for a, b in _CORRIDORS:
            ends = {"line": f"{a}-{b}", "from_bus": a, "to_bus": b, "kind": "real"}
            rows["lines"].append(ends | {"resistance_pu": 0, "reactance_pu": 0.01})

    def _trade(self, when: dict[str, Any], fuel: float, *, is_out: bool) -> dict[str, float]:
        """Add a period's load, offers and outages. Gives each plant's MW, in merit order."""
        rows, daytime = self._rows, (1 - math.cos(2 * math.pi * (when["period"] - 8) / 48)) / 2
        swing = 190 if when["trading_date"].weekday() < 5 else 130
        left = round((400 + swing * daytime) * self._rng.uniform(0.99, 1.01), 3)
        rows["loads"].append({**when, "bus": "CITY-1", "load_mw": left})
        if is_out:
            rows["outages"] += [
                {**when, "kind": "bus", "name": f"{LONE_STATION}-{n}"} for n in "12"
            ]
        offers = sorted(
            (
                min(round((p.cost or 0) * fuel * (1 + 0.08 * n), 2), _HIGHEST_OFFER),
                p.name,
                p.capacity_mw // _STEPS,
            )
            for p in PLANTS
            for n in range(_STEPS)
            if not (is_out and p == LONE_PLANT)
        )
        output = {plant.name: 0.0 for plant in PLANTS}
        for price, name, mw in offers:
            rows["energy_offers"].append(
                {**when, "facility": name, "price": price, "quantity_mw": mw}
            )
            output[name] += min(mw, left)
            left -= min(mw, left)
        return output

    def _meter(self, when: dict[str, Any], output: dict[str, float]) -> None:
        rows, injected = self._rows, 0.0
        for name, mw in output.items():
            mwh = round((mw * self._rng.uniform(0.995, 1.005) or -_STATION_LOAD_MW) / 2, 3)
            rows["injections"].append({**when, "facility": name, "ieq_mwh": mwh})
            injected += mwh
        for account, share in RETAILERS.items():
            kwh = int(1000 * injected * share * self._rng.uniform(0.985, 0.995))
            rows["meter_reads"].append({**when, "meter": meter(account), "kwh": kwh})

"""A seeded week of trading on the made-up network."""

import math
import random
from collections import defaultdict
from datetime import date
from typing import Any

import polars as pl

from gridsettle.markets.nems.demo.made_up_network import (
    GENERATORS,
    LOAD_SHARES,
    LONE_PLANT,
    LONE_STATION,
    Plant,
    Rows,
    busbars,
    make_grid,
)
from gridsettle.schedule.calendar import days_between

DAYS = days_between(date(2025, 3, 3), date(2025, 3, 9))
PERIODS = range(1, 49)
RETAILERS = [f"RET{n:02}" for n in range(1, 20)]
MSSL = "MSSL"
METERS_EACH = 5

# The lone plant's substation is out for as long as one was on 25 and 26 March 2014.
ISLANDED = {DAYS[0]: range(23, 49), DAYS[1]: PERIODS}
MISREAD_DAY, MISREAD_ACCOUNT = DAYS[1], RETAILERS[0]
EMBEDDED = ("SOLAR01", "SOLAR04")
LATE_DAY, LATE_PLANT = DAYS[0], "CCGT02"
CONGESTED_DAY = DAYS[3]


def _frames(rows: Rows) -> dict[str, pl.DataFrame]:
    return {
        name: pl.DataFrame(table, infer_schema_length=None) for name, table in rows.items() if table
    }


def demand_mw(rng: random.Random, day: date, period: int) -> float:
    """A night trough, a long working-day plateau, and a lighter weekend."""
    daytime = (1 - math.cos(2 * math.pi * (period - 8) / 48)) / 2
    swing = 1500 if day.weekday() < 5 else 950
    return (5750 + swing * math.pow(daytime, 0.6)) * rng.uniform(0.99, 1.01)


class Market:
    """The same seed gives the same market. `before_the_day` is its standing data, offers and loads."""

    days = DAYS

    def __init__(self, seed: int) -> None:
        self._rng = random.Random(seed)
        self._plants, self._rows = make_grid(self._rng)
        self._accounts()
        self._more_standing_data()
        for facility in self._rows["facilities"]:
            facility["embedded_group"] = "FACTORY" if facility["facility"] in EMBEDDED else None
        for day in self.days:
            fuel = {plant: self._rng.uniform(0.97, 1.03) for plant in self._plants if plant.cost}
            for period in PERIODS:
                when = {"trading_date": day, "period": period}
                down = self._system(when)
                self._contracts(when)
                for plant in (plant for plant in fuel if plant not in down):
                    self._offer(when, plant, fuel[plant])
        self.before_the_day = {n: f.sort(pl.all()) for n, f in _frames(self._rows).items()}

    def _accounts(self) -> None:
        rng, rows = self._rng, self._rows
        roles = dict.fromkeys(GENERATORS, "generator") | dict.fromkeys(RETAILERS, "retailer")
        for account, role in (roles | {MSSL: "mssl"}).items():
            name = MSSL if account == MSSL else f"{role.capitalize()} {account[3:]}"
            holder = {"participant": f"Synthetic {name}", "role": role}
            rows["accounts"].append({"account": account, **holder})
        rows["tariffs"].append(
            {"valid_from": date(2025, 1, 1), "meuc": 0.21, "emc_fee": 0.37, "pso_fee": 0.29}
        )
        for account in RETAILERS:
            for n in range(1, METERS_EACH + 1):
                meter = {"meter": f"{account}-M{n}", "account": account}
                rows["meters"].append(meter | {"loss_factor": rng.choice([1.0, 1.004, 1.012])})

    def _more_standing_data(self) -> None:
        """For another story to add to."""

    def _system(self, when: dict[str, Any]) -> set[Plant]:
        """A period's loads, requirements and outages. Gives the plants that make no offer."""
        rows, day, period = self._rows, when["trading_date"], when["period"]
        demand = demand_mw(self._rng, day, period)
        for station, percent in LOAD_SHARES.items():
            rows["loads"].append(
                {**when, "bus": busbars(station)[0], "load_mw": round(demand * percent / 100, 3)}
            )
        rows["requirements"] += [
            {**when, "service": "regulation", "minimum_mw": 100},
            {**when, "service": "contingency", "minimum_mw": 300, "risk_factor": 1.5},
        ]
        out: list[tuple[str, str]] = []
        if islanded := period in ISLANDED.get(day, ()):
            out += [("unit", LONE_PLANT), *(("bus", bus) for bus in busbars(LONE_STATION))]
        if day == CONGESTED_DAY and 19 <= period <= 36:
            out.append(("line", "PORT-CITY-1"))
        if day.weekday() >= 5:
            out.append(("unit", "PEAKER01"))
        rows["outages"] += [{**when, "kind": kind, "name": name} for kind, name in out]
        return {plant for plant in self._plants if islanded and plant.name == LONE_PLANT}

    def _contracts(self, when: dict[str, Any]) -> None:
        rows = self._rows
        rows["vesting"] += [
            {**when, "account": a, "hedge_price": 152.4, "hedge_mwh": 60} for a in GENERATORS[:3]
        ]
        sale = {
            "seller": GENERATORS[3],
            "buyer": RETAILERS[0],
            "baq_mwh": 10,
            "bwf": 0.25,
            "bif": 0,
        }
        rows["bilaterals"].append(when | sale)
        right = {"account": GENERATORS[0], "facility": "CCGT01", "ftq_mwh": 50}
        rows["transmission_rights"].append(when | right)

    def _offer(self, when: dict[str, Any], plant: Plant, fuel: float) -> None:
        rows, cost, mw = self._rows, (plant.cost or 0) * fuel, plant.capacity_mw

        def tranche(price: float, part: float) -> dict[str, Any]:
            return {
                **when,
                "facility": plant.name,
                "price": round(price, 2),
                "quantity_mw": round(mw * part),
            }

        if not plant.name.startswith("CCGT"):
            rows["energy_offers"].append(tranche(cost, 0.9))
            return
        rows["energy_offers"] += [tranche(cost * 0.6, 0.45), tranche(cost, 0.5)]
        if int(plant.name[-2:]) % 2:
            rows["regulation_offers"].append(tranche(cost * 0.11, 0.04))
        else:
            group = "CONRESA" if mw % 3 else "CONRESB"
            rows["reserve_offers"].append(tranche(cost * 0.05, 0.25) | {"reserve_group": group})

    def metering(
        self, schedules: pl.DataFrame, solves: pl.DataFrame
    ) -> tuple[dict[str, pl.DataFrame], dict[str, pl.DataFrame]]:
        """Readings that follow what was cleared, with three meters misread; and their corrections."""
        rng, rows = self._rng, defaultdict[str, list[dict[str, Any]]](list)
        scheduled = {
            row[:3]: float(row[3])
            for row in schedules.select("trading_date", "period", "facility", "energy_mw").rows()
        }
        meters = {
            meter["meter"]: (meter["loss_factor"], rng.lognormvariate(0, 0.8))
            for meter in self._rows["meters"]
        }
        all_sizes = sum(size for _, size in meters.values())
        for day, period, loss_mw in solves.select("trading_date", "period", "loss_mw").rows():
            when, load = {"trading_date": day, "period": period}, -float(loss_mw) / 2
            sun = max(0.0, math.sin(math.pi * (period - 14.5) / 24))
            for plant in self._plants:
                mw = plant.capacity_mw * sun * rng.uniform(0.6, 0.9)
                if plant.cost:
                    mw = scheduled[day, period, plant.name] * rng.uniform(0.995, 1.005)
                    mw = mw or -0.004 * plant.capacity_mw  # An idle plant has its station load.
                rows["injections"].append(
                    {**when, "facility": plant.name, "ieq_mwh": round(mw / 2, 3)}
                )
                load += mw / 2
            rows["embedded_loads"].append({**when, "embedded_group": "FACTORY", "wpq_mwh": 1.5})
            rows["withdrawals"].append({**when, "account": GENERATORS[8], "weq_mwh": 1.5})
            left = load - 1.5
            for meter, (loss_factor, size) in meters.items():
                mwh = 0.72 * load * size / all_sizes * rng.uniform(0.95, 1.05)
                left -= mwh * loss_factor
                rows["meter_reads"].append({**when, "meter": meter, "kwh": int(mwh * 1000)})
            rows["withdrawals"].append({**when, "account": MSSL, "weq_mwh": round(left, 3)})

        tables = _frames(rows)
        evening = (pl.col("trading_date") == LATE_DAY) & pl.col("period").is_between(37, 38)
        later = {
            "injections_late": tables["injections"]
            .filter(evening, facility=LATE_PLANT)
            .with_columns((pl.col("ieq_mwh") + 2.5).round(3)),
            "meter_reads_late": tables["meter_reads"]
            .filter(evening, meter=f"{MISREAD_ACCOUNT}-M2")
            .with_columns(pl.col("kwh") + 1800),
        }
        misread = (
            (pl.col("trading_date") == MISREAD_DAY)
            & (pl.col("meter") == f"{MISREAD_ACCOUNT}-M1")
            & pl.col("period").is_between(29, 32)
        )
        correction = tables["meter_reads"].filter(misread)
        tables["meter_reads"] = tables["meter_reads"].with_columns(
            kwh=pl.when(misread).then(pl.col("kwh") // 10).otherwise("kwh")
        )
        # The last day waits for this, and so is the first to be settled after another's final.
        delayed = (pl.col("trading_date") == DAYS[-1]) & (pl.col("account") == MSSL)
        later["withdrawals_late"] = tables["withdrawals"].filter(delayed)
        tables["withdrawals"] = tables["withdrawals"].filter(~delayed)
        return tables, later | {"meter_reads_corrected": correction}

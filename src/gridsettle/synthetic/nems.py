"""A seeded market of about Singapore's size."""

import math
import random
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from gridsettle.calendar import days_between

DAYS = days_between(date(2025, 3, 3), date(2025, 3, 9))
PERIODS = range(1, 49)
GENERATORS = [f"GEN{n:02}" for n in range(1, 11)]
RETAILERS = [f"RET{n:02}" for n in range(1, 20)]
MSSL = "MSSL"
METERS_EACH = 5
LOSSES = 0.008

Rows = dict[str, list[dict[str, Any]]]


@dataclass(frozen=True)
class Market:
    """The first delivery of each table, and later readings that put one meter right."""

    tables: dict[str, pl.DataFrame]
    correction: pl.DataFrame
    corrected_day: date
    corrected_account: str


@dataclass(frozen=True)
class _Plant:
    name: str
    account: str
    capacity_mw: int
    cost: float | None
    """None for solar, which runs when the sun is up."""


def _plants(rng: random.Random) -> list[_Plant]:
    def fleet(kind: str, number: int, mw: tuple[int, int], cost: tuple[int, int] | None) -> Any:
        return [
            _Plant(
                f"{kind}{n + 1:02}",
                GENERATORS[n % 7] if cost else GENERATORS[7 + n % 3],
                rng.randint(*mw),
                rng.uniform(*cost) if cost else None,
            )
            for n in range(number)
        ]

    return [
        *fleet("CCGT", 26, (330, 420), (85, 190)),
        *fleet("STEAM", 6, (30, 130), (20, 70)),
        *fleet("PEAKER", 4, (80, 110), (280, 450)),
        *fleet("SOLAR", 24, (2, 9), None),
    ]


def demand_mw(rng: random.Random, day: date, period: int) -> float:
    """A night trough, a long working-day plateau, and a lighter weekend."""
    daytime = (1 - math.cos(2 * math.pi * (period - 8) / 48)) / 2
    swing = 1500 if day.weekday() < 5 else 950
    return (5750 + swing * math.pow(daytime, 0.6)) * rng.uniform(0.99, 1.01)


def _standing(rng: random.Random, plants: list[_Plant], rows: Rows) -> None:
    roles = dict.fromkeys(GENERATORS, "generator") | dict.fromkeys(RETAILERS, "retailer")
    for account, role in (roles | {MSSL: "mssl"}).items():
        name = (
            f"Synthetic {role.capitalize()} {account[3:]}" if role != "mssl" else "Synthetic MSSL"
        )
        rows["accounts"].append({"account": account, "participant": name, "role": role})
    for plant in plants:
        rows["facilities"].append(
            {
                "facility": plant.name,
                "account": plant.account,
                "kind": "GRF" if plant.cost else "GSF",
                "spf": round(rng.uniform(0.0005, 0.002), 6) if plant.cost else None,
                "capacity_mw": plant.capacity_mw,
            }
        )
    rows["tariffs"].append(
        {"valid_from": date(2025, 1, 1), "meuc": 0.21, "emc_fee": 0.37, "pso_fee": 0.29}
    )
    for account in RETAILERS:
        for n in range(1, METERS_EACH + 1):
            loss_factor = rng.choice([1.0, 1.004, 1.012])
            rows["meters"].append(
                {"meter": f"{account}-M{n}", "account": account, "loss_factor": loss_factor}
            )


def _trade(rng: random.Random, plants: list[_Plant], when: dict[str, Any], rows: Rows) -> float:
    """Fill one period's load in merit order. Gives the MWh injected."""
    sun = max(0.0, math.sin(math.pi * (when["period"] - 14.5) / 24))
    left = demand = demand_mw(rng, when["trading_date"], when["period"])
    output, price = {}, 0.0
    for plant in sorted(plants, key=lambda plant: plant.cost or 0):
        available = plant.capacity_mw * (0.85 if plant.cost else sun * rng.uniform(0.6, 0.9))
        output[plant] = min(left, available)
        left -= output[plant]
        price = plant.cost if plant.cost and output[plant] else price
    price *= rng.uniform(0.97, 1.03)
    mfp = round(rng.uniform(2, 40), 2)
    rows["market_prices"].append({**when, "usep": round(price, 2), "mfp": mfp})
    large = [plant for plant, mw in output.items() if mw > 200]
    regulating = rng.sample(large, 8)
    for plant, mw in output.items():
        unit = {**when, "facility": plant.name}
        rows["facility_prices"].append({**unit, "mep": round(price * rng.uniform(0.985, 1), 2)})
        station_load = -0.002 * plant.capacity_mw if plant.cost else 0
        rows["injections"].append({**unit, "ieq_mwh": round(mw / 2 or station_load, 3)})
        if plant.cost:
            regulation = 12 if plant in regulating else 0
            rows["schedules"].append(
                {**unit, "energy_mw": round(float(mw), 3), "regulation_mw": regulation}
            )
    for group, highest, mw in (("PRIRESA", 3, 14), ("CONRESA", 18, 36)):
        reserve = {**when, "reserve_group": group}
        rows["reserve_prices"].append({**reserve, "mrp": round(rng.uniform(0.1, highest), 2)})
        for plant in rng.sample(large, 12):
            rows["reserve_schedules"].append({**reserve, "facility": plant.name, "reserve_mw": mw})
    return demand / 2


def make_market(seed: int) -> Market:
    """The same seed gives the same market."""
    rng = random.Random(seed)
    rows: Rows = defaultdict(list)
    plants = _plants(rng)
    _standing(rng, plants, rows)
    sizes = [rng.lognormvariate(0, 0.8) for _ in rows["meters"]]
    for day in DAYS:
        for period in PERIODS:
            when = {"trading_date": day, "period": period}
            left = load = _trade(rng, plants, when, rows) * (1 - LOSSES)
            for meter, size in zip(rows["meters"], sizes, strict=True):
                mwh = 0.72 * load * size / sum(sizes) * rng.uniform(0.95, 1.05)
                left -= mwh * meter["loss_factor"]
                rows["meter_reads"].append(
                    {**when, "meter": meter["meter"], "kwh": int(mwh * 1000)}
                )
            rows["withdrawals"].append({**when, "account": MSSL, "weq_mwh": round(left, 3)})

    tables = {name: pl.DataFrame(table, infer_schema_length=None) for name, table in rows.items()}
    day, account = DAYS[1], RETAILERS[0]
    misread = (
        (pl.col("trading_date") == day)
        & (pl.col("meter") == f"{account}-M1")
        & pl.col("period").is_between(29, 32)
    )
    correction = tables["meter_reads"].filter(misread)
    tables["meter_reads"] = tables["meter_reads"].with_columns(
        kwh=pl.when(misread).then(pl.col("kwh") // 10).otherwise("kwh")
    )
    return Market(tables, correction, day, account)

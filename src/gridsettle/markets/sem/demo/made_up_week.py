"""A seeded week of a small market on the SEM's calendar. Its Saturday has 50 periods."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from gridsettle.schedule.calendar import Calendar, days_between

DAYS = days_between(date(2010, 10, 25), date(2010, 10, 31))
FAILED_DAY = DAYS[3]
COLLAPSE = ("2010-10-30T04:10", "2010-10-30T07:20")
MISREAD = "SUPPLIER1"
SUPPLIERS = {MISREAD: 0.5, "SUPPLIER2": 0.3, "SUPPLIER3": 0.2}


class Market:
    """`on_time` lacks the failed day's schedule, which `restored` has. `corrected` is late metering."""

    def __init__(
        self,
        seed: int,
        calendar: Calendar,
        days: Sequence[date] = DAYS,
        failed_day: date = FAILED_DAY,
        black_start: tuple[str, str] = COLLAPSE,
    ) -> None:
        self._rng = rng = random.Random(seed)
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._plants = {
            f"GU{n:02}": (rng.randint(300, 420), 24 + 4.5 * n + rng.random()) for n in range(1, 17)
        }
        units = [
            (name, f"GENERATOR{n % 4 + 1}", "generator") for n, name in enumerate(self._plants)
        ]
        units += [("LINK", "TRADER", "interconnector"), ("LINK-RESIDUAL", "TRADER", "residual")]
        units += [(f"SU-{name}", name, "supplier") for name in SUPPLIERS]
        for unit, account, kind in units:
            factor = round(rng.uniform(0.97, 1.0), 3) if kind == "generator" else 1.0
            self._rows["units"].append(
                {"unit": unit, "account": account, "kind": kind, "loss_factor": factor}
            )
        collapse = calendar.periods_between(*map(calendar.moment, black_start))
        dark = sorted((day, period) for day, periods in collapse.items() for period in periods)
        for day in days:
            for unit, (mw, cost) in self._plants.items():
                for part, rise in ((0.6, 0), (1, 2)):
                    step = {"price": round(cost + rise, 2), "up_to_mw": round(mw * part)}
                    self._rows["unit_offers"].append({"trading_date": day, "unit": unit, **step})
            wind = rng.uniform(0, 900)
            for period in range(1, calendar.periods_in(day) + 1):
                hour = calendar.period_start(day, period).hour
                daily = 3900 - 1000 * math.cos(2 * math.pi * (hour - 4) / 24)
                load = daily + 450 * (hour in (17, 18)) - wind
                back = dark.index((day, period)) if (day, period) in dark else None
                self._trade({"trading_date": day, "period": period}, load, back)

        tables = {
            name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in self._rows.items()
        }
        failed, priced = pl.col("trading_date") == failed_day, ("system_prices", "market_schedules")
        self.restored = {f"{name}_restored": tables[name].filter(failed) for name in priced}
        self.on_time = tables | {name: tables[name].filter(~failed) for name in priced}
        evening = tables["metered_quantities"].filter(
            pl.col("period").is_between(23, 26), trading_date=days[0], unit=f"SU-{MISREAD}"
        )
        self.corrected = {
            "metered_quantities_corrected": evening.with_columns(
                (pl.col("metered_mwh") + 12).round(3)
            )
        }

    def _trade(self, when: dict[str, Any], load: float, back: int | None) -> None:
        """Fill the load in merit order. In a collapse, only `back` plants have come back."""
        rng, rows, metered = self._rng, self._rows, {}
        for run, error in (("EA", 0.03), ("EP2", 0.005)):
            left = demand = round(load * rng.uniform(1 - error, 1 + error))
            schedule, smp = {"LINK": 150}, 0.0
            left -= schedule["LINK"]
            for number, (unit, (mw, cost)) in enumerate(self._plants.items()):
                schedule[unit] = min(left, mw)
                left -= schedule[unit]
                smp = cost + 2 * (schedule[unit] > 0.6 * mw) if schedule[unit] else smp
                share = 1.0 if back is None else 0.3 * (number < back)
                metered[unit] = round(schedule[unit] / 2 * share * rng.uniform(0.99, 1.01), 3)
            rows["system_prices"].append(
                {**when, "run_type": run, "smp": round(smp, 2), "system_load_mw": demand}
            )
            rows["market_schedules"] += [
                {**when, "run_type": run, "unit": u, "msq_mw": mw} for u, mw in schedule.items()
            ]
        supplied = 0.98 * (sum(metered.values()) + 75 * (back is None))
        metered |= {f"SU-{name}": round(supplied * share, 3) for name, share in SUPPLIERS.items()}
        rows["metered_quantities"] += [
            {**when, "unit": unit, "metered_mwh": mwh} for unit, mwh in metered.items()
        ]
        rows["interconnector_flows"].append(
            {**when, "unit": "LINK-RESIDUAL", "sieq_mw": -5, "siiq_mw": 20}
        )

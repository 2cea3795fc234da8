"""Four days on the made-up network, with a battery, a price cap and an afternoon short of gas."""

from datetime import date
from typing import Any

import polars as pl

from gridsettle.markets.nems.demo import made_up_week as week
from gridsettle.markets.nems.demo.made_up_network import Plant, unit_on_busbar
from gridsettle.schedule.calendar import days_between

DAYS = days_between(date(2025, 9, 1), date(2025, 9, 4))
SPIKE_DAY, SPIKE = DAYS[1], range(23, 39)
CAP = 550

BATTERY = Plant("BATTERY01", "STORE01", capacity_mw=100, cost=400)
CURTAILER, CURTAILED = week.RETAILERS[0], range(25, 29)

# Plant that is short of gas offers its upper half at this many times the usual price.
_SCARCITY = 22
_NIGHT = range(1, 15)


class Market(week.Market):
    days = DAYS

    def _more_standing_data(self) -> None:
        rows, name = self._rows, BATTERY.name
        self._plants.append(BATTERY)
        rows["accounts"].append(
            {"account": BATTERY.account, "participant": "Synthetic Storage 01", "role": "generator"}
        )
        rows["facilities"].append(
            {
                "facility": name,
                "account": BATTERY.account,
                "kind": "ESS",
                "capacity_mw": BATTERY.capacity_mw,
                "storage_mwh": 400,
                "efficiency": 0.88,
            }
        )
        rows["units"].append(unit_on_busbar(name, "CITY"))
        rows["initial_storage"].append(
            {"trading_date": DAYS[0], "period": 1, "facility": name, "stored_mwh": 40}
        )
        rows["price_caps"].append({"valid_from": DAYS[0], "threshold": CAP, "energy_cap": CAP})

    def _offer(self, when: dict[str, Any], plant: Plant, fuel: float) -> None:
        if plant == BATTERY:
            self._battery(when)
            return
        super()._offer(when, plant, fuel)
        short_of_gas = when["trading_date"] == SPIKE_DAY and when["period"] in SPIKE
        if short_of_gas and plant.name.startswith("CCGT"):
            upper = self._rows["energy_offers"][-1]
            upper["price"] = round(upper["price"] * _SCARCITY, 2)

    def _battery(self, when: dict[str, Any]) -> None:
        """Add the battery's offers: it charges by night, sells at high prices, and always regulates."""
        rows, battery = self._rows, {**when, "facility": BATTERY.name}
        rows["energy_offers"].append(battery | {"price": BATTERY.cost, "quantity_mw": 90})
        if when["period"] in _NIGHT:
            rows["energy_offers"].append(battery | {"price": 150, "quantity_mw": -90})
        rows["regulation_offers"].append(battery | {"price": 5, "quantity_mw": 10})


def demand_response(market_prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """One retailer's customers curtail 30 MW. LCP is made up: a third of USEP, and otherwise zero."""
    curtailing = (pl.col("trading_date") == SPIKE_DAY) & pl.col("period").is_in(CURTAILED)
    when, lcp = ("trading_date", "period"), (pl.col("usep").cast(pl.Float64) / 3).round(2)
    return {
        "curtailments": market_prices.filter(curtailing).select(
            *when, account=pl.lit(CURTAILER), lcq_mwh=15
        ),
        "market_prices_lcp": market_prices.select(
            *when, lcp=pl.when(curtailing).then(lcp).otherwise(0)
        ),
    }

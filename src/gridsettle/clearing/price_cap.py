"""The most that each price may be, with the temporary price cap and without it. Reconstructed."""

from collections.abc import Mapping
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import polars as pl

from gridsettle.clearing.cap_trigger import Seen, Trigger, seen_in
from gridsettle.clearing.period import ENERGY, REGULATION
from gridsettle.clearing.rounding import rounded
from gridsettle.settings import ClearingSettings
from gridsettle.validation.clearing import RESERVE_CLASSES

# Each price's limit while the cap does not apply. By default, the cap scales them all alike.
RESERVE_LIMITS = {"primary": Decimal(4250), "contingency": Decimal(3250)}
USUAL_LIMITS = {ENERGY: Decimal(4500), REGULATION: Decimal(300), **RESERVE_LIMITS}


def capped_limits(row: Mapping[str, Any]) -> dict[str, Decimal]:
    """The limits while the cap applies, from a row of `price_caps`."""
    return {
        service: row.get(f"{service}_cap")
        or (usual * row["energy_cap"] / USUAL_LIMITS[ENERGY]).quantize(
            Decimal("0.01"), ROUND_HALF_UP
        )
        for service, usual in USUAL_LIMITS.items()
    }


class PriceCap:
    """One day's cap, a period at a time. With no row in `price_caps`, only the settings limit prices.

    `published` has the `market_prices` of the day before, and of any of the day's own periods.
    One that is cleared again keeps the cap that it was published with.
    """

    def __init__(
        self, day: date, price_caps: pl.DataFrame, published: pl.DataFrame, rules: ClearingSettings
    ) -> None:
        self._day, self._trigger = day, Trigger()
        self._row = price_caps.row(0, named=True) if price_caps.height else None
        self._settings = dict.fromkeys((ENERGY, *RESERVE_CLASSES), rules.price_cap)
        self._settings[REGULATION] = rules.regulation_price_cap
        self._waiting = list(seen_in(published))[::-1] if self._row else []
        self._capped = False

    def begin(self, number: int) -> dict[str, float]:
        """Gives the period's limits, by service."""
        if not self._row:
            return self._settings
        now, waiting = (self._day, number), self._waiting
        while waiting and waiting[-1][:2] < now:
            self._trigger.follow(waiting.pop())
        stated = waiting.pop().capped if waiting and waiting[-1][:2] == now else None
        self._capped = self._trigger.applies(*now) if stated is None else stated
        limits_now = capped_limits(self._row) if self._capped else RESERVE_LIMITS
        return {s: min(most, float(limits_now.get(s, most))) for s, most in self._settings.items()}

    def end(self, number: int, rusep: float) -> dict[str, object]:
        """Gives the period's columns of `market_prices`."""
        if not self._row:
            return {}
        cents, threshold = Decimal(f"{rounded(rusep, 2):.2f}"), self._row["threshold"]
        average = self._trigger.follow(
            Seen(self._day, number, cents, threshold, self._capped)
        ).moving_average
        return {
            "rusep": rusep,
            "moving_average": None if average is None else float(average),
            "threshold": float(threshold),
            "capped": self._capped,
        }

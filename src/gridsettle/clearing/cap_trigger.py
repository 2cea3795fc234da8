"""When the temporary price cap applies. Reconstructed.

It applies from the period after one whose moving average exceeds the threshold. It ends after the
first period, from its 48th on, whose moving average is at or below the threshold.

A period for which EMC gave no average is left out of later ones, which are then of fewer than 48.
That is observed in its files.
"""

from collections import deque
from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import polars as pl

from gridsettle.clearing.period import PERIODS_A_DAY

AVERAGED_PERIODS = LEAST_PERIODS = 48


class Seen(NamedTuple):
    """One period, in the columns of `market_prices`. With no threshold, there is no cap to start."""

    trading_date: date
    period: int
    rusep: Decimal
    threshold: Decimal | None
    capped: bool | None = None
    moving_average: Decimal | None = None
    unaveraged: bool | None = None


def seen_in(market_prices: pl.DataFrame) -> Iterator[Seen]:
    """Published periods in order. Where no RUSEP is given and no cap applied, it is USEP."""
    uncapped = pl.when(pl.col("capped").ne_missing(True)).then("usep")
    rows = market_prices.with_columns(rusep=pl.coalesce("rusep", uncapped)).drop_nulls("rusep")
    return map(Seen._make, rows.sort("trading_date", "period").select(Seen._fields).rows())


def _moment(day: date, period: int) -> int:
    return day.toordinal() * PERIODS_A_DAY + period


class Trigger:
    """Follows periods in order. A gap forgets all that came before it.

    One day's published prices are all that the next day needs: they fill the average, and a cap
    that ran through all of them has had its 48 periods.
    """

    def __init__(self) -> None:
        self._ruseps: deque[Decimal | None] = deque(maxlen=AVERAGED_PERIODS)
        self._next, self._applies, self._capped_periods = 0, False, 0

    def applies(self, day: date, period: int) -> bool:
        """Whether the cap applies in a period that is about to be followed."""
        return self._applies and _moment(day, period) == self._next

    def follow(self, seen: Seen) -> Seen:
        """Gives the period with its cap and moving average. A cap that it states is taken as it is.

        An average that it states stands in until there are enough periods to work one out. A period
        that is left out has none, so it neither starts a cap nor ends one.
        """
        moment, threshold, capped = (
            _moment(seen.trading_date, seen.period),
            seen.threshold,
            seen.capped,
        )
        average = seen.moving_average
        left_out = bool(seen.unaveraged) and average is None
        if capped is None:
            # EMC gives no threshold either for a period that it leaves out.
            has_cap = threshold is not None or left_out
            capped = has_cap and self.applies(seen.trading_date, seen.period)
        if moment != self._next:
            self._ruseps.clear()
            self._capped_periods = 0
        self._ruseps.append(None if left_out else seen.rusep)
        if len(self._ruseps) == AVERAGED_PERIODS and not left_out:
            counted = [rusep for rusep in self._ruseps if rusep is not None]
            average = sum(counted, Decimal()) / len(counted)
        self._next, self._capped_periods = moment + 1, self._capped_periods + 1 if capped else 0
        if average is None or threshold is None:
            self._applies = capped
        else:
            self._applies = average > threshold or 0 < self._capped_periods < LEAST_PERIODS
        shown = None if average is None else average.quantize(Decimal("0.01"), ROUND_HALF_UP)
        return seen._replace(capped=capped, moving_average=shown)

"""Where each facility stands as a period begins."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from gridsettle.clearing.network import Network, in_floats
from gridsettle.clearing.period import PERIODS_A_DAY, Period
from gridsettle.clearing.rounding import rounded
from gridsettle.schedule.calendar import DAY


@dataclass(frozen=True)
class Start:
    """Each facility's output, and what each ESS holds, where those are known."""

    mw: Mapping[str, float] = field(default_factory=dict)
    stored_mwh: Mapping[str, float] = field(default_factory=dict)

    def of(self, period: Period, network: Network) -> "Start":
        """What the period's own inputs say comes first. An ESS of which nothing is known is half full."""
        known = {**self.stored_mwh, **period.initial_mwh}
        stored = {
            facility.name: min(known[facility.name], most)
            if facility.name in known
            else float(rounded(most / 2, 3))
            for facility in network.generating
            if (most := facility.storage_mwh) is not None
        }
        return Start({**self.mw, **period.initial_mw}, stored)


def _by_facility(rows: pl.DataFrame, column: str) -> dict[str, float]:
    """Of several rows, the last."""
    return dict(in_floats(rows.select("facility", column).drop_nulls()).rows())


def left_before(schedules: pl.DataFrame, day: date, number: int) -> Start:
    """Output is that of the period just before. Stored energy keeps, from as far as the day before."""
    when, period = pl.col("trading_date"), pl.col("period")
    earlier = schedules.filter((when == day - DAY) | ((when == day) & (period < number)))
    if earlier.is_empty():
        return Start()
    last_day, last = (day, number - 1) if number > 1 else (day - DAY, PERIODS_A_DAY)
    return Start(
        _by_facility(earlier.filter(trading_date=last_day, period=last), "energy_mw"),
        _by_facility(earlier.sort("trading_date", "period"), "stored_end_mwh"),
    )


def starts_of(schedules: pl.DataFrame, periods: Collection[int]) -> dict[int, Start]:
    """Where some periods of a day were published as starting from."""
    mw, stored = (defaultdict[int, dict[str, float]](dict) for _ in range(2))
    for found, column in ((mw, "start_mw"), (stored, "stored_start_mwh")):
        rows = in_floats(schedules.select("period", "facility", column).drop_nulls())
        for period, facility, value in rows.rows():
            found[period][facility] = value
    return {period: Start(mw[period], stored[period]) for period in periods}

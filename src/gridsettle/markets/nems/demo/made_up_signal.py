"""A made-up regulation signal, and modelled responses to it."""

from datetime import date, datetime, time, timedelta
from itertools import accumulate

import numpy as np
import polars as pl
from numpy.typing import NDArray

SECONDS = 30


def _lagged(steps: NDArray[np.float64], kept: float) -> NDArray[np.float64]:
    """Each value is a step, plus a part of the value before."""
    return np.array(list(accumulate(steps.tolist(), lambda before, step: step + kept * before)))


def modelled_samples(schedules: pl.DataFrame, day: date, seed: int) -> pl.DataFrame:
    """Each facility that regulates on the day follows one signal, with a lag and noise of its own."""
    rng, start = np.random.default_rng(seed), datetime.combine(day, time.min)
    times = pl.datetime_range(
        start, start + timedelta(days=1), f"{SECONDS}s", closed="left", eager=True
    )
    signal = np.tanh(_lagged(0.25 * rng.normal(size=len(times)), 0.93))
    scheduled = schedules.filter(pl.col("regulation_mw") > 0, trading_date=day)
    parts = []
    for facility, mw in sorted(scheduled.group_by("facility").agg(pl.max("regulation_mw")).rows()):
        lag = rng.uniform(0, 1) ** 2 * 0.8
        response = _lagged((1 - lag) * signal, lag) + rng.normal(0, 0.02 + lag / 8, len(times))
        values = {"signal_mw": signal * float(mw), "response_mw": response * float(mw)}
        parts.append(pl.DataFrame({"timestamp": times, "facility": facility, **values}))
    return pl.concat(parts).with_columns(pl.col(pl.Float64).round(3))

"""A facility's samples, at any rate, as values every ten seconds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]

STEP = 10
SLOWEST = 90
_DAY = 86_400


@dataclass(frozen=True)
class Series:
    """Samples in order. `seconds` count from 1970 on the samples' own clock."""

    facility: str
    seconds: Floats
    signal: Floats
    response: Floats

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.seconds))) if len(self.seconds) > 1 else STEP

    @cached_property
    def resumes(self) -> NDArray[np.bool_]:
        """Which samples come after a gap. A sample or two may be lost, at the rate of those around."""
        holes = np.diff(self.seconds, prepend=-np.inf)
        long = np.flatnonzero(holes > 30)
        around = holes[(long[:, None] + np.arange(-4, 5)).clip(0, len(holes) - 1)]
        found = np.zeros(len(holes), dtype=bool)
        found[long] = holes[long] > 2.5 * np.median(around, axis=1).clip(max=SLOWEST)
        return found

    def stretches(self) -> Iterator["Series"]:
        """Its parts, where more than a day passes with no sample."""
        breaks = np.flatnonzero(np.diff(self.seconds) > _DAY) + 1
        for first, last in pairwise([0, *breaks, len(self.seconds)]):
            within = slice(first, last)
            yield Series(
                self.facility, self.seconds[within], self.signal[within], self.response[within]
            )

    def on_grid(self, span: int) -> "tuple[Series, NDArray[np.bool_]]":
        """Whole spans of straight-line values, NaN where there is no data; and which are gaps."""
        first, last = self.seconds[0], self.seconds[-1]
        grid = np.arange(first // span * span, (last // span + 1) * span, STEP, dtype=float)
        after = np.searchsorted(self.seconds, grid).clip(0, len(self.seconds) - 1)

        inside = (grid >= first) & (grid <= last)
        gap = inside & self.resumes[after] & (self.seconds[after] != grid)
        signal, response = (
            np.where(inside & ~gap, np.interp(grid, self.seconds, series), np.nan)
            for series in (self.signal, self.response)
        )
        return Series(self.facility, grid, signal, response), gap


def series_in(samples: pl.DataFrame) -> Iterator[Series]:
    """Each facility's series. A sample that lacks either value is left out."""
    for facility in sorted(samples["facility"].unique().cast(pl.String)):
        rows = (
            samples.filter(facility=facility)
            .drop_nulls(["signal_mw", "response_mw"])
            .sort("timestamp")
        )
        values = (rows[name].cast(pl.Float64).to_numpy() for name in ("signal_mw", "response_mw"))
        yield Series(facility, rows["timestamp"].dt.epoch("ms").to_numpy() / 1000, *values)

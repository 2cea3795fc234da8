"""A facility's response beside its signal, and their correlation at each delay."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from gridsettle.regulation.scoring import DELAYS, HOUR, correlations
from gridsettle.regulation.series import STEP, series_in
from gridsettle.reports.charts import BLUE, GREY, RED, drawing


def response_chart(samples: pl.DataFrame, facility: str, start: datetime, *, delays: bool) -> str:
    """Draw signal and response: an hour with its correlations, or a test's 40 minutes."""
    minutes = 60 if delays else 40
    near = pl.col("timestamp").is_between(start, start + timedelta(minutes=minutes + 10))
    series = next(series_in(samples.filter(near, facility=facility)))
    since = (series.seconds - pl.Series([start]).dt.epoch("ms")[0] / 1000) / 60
    with drawing(2.7) as chart:
        panels = chart.figure.subplots(
            1, 1 + delays, squeeze=False, width_ratios=[2, 1][: 1 + delays]
        )[0]
        panels[0].plot(since, series.signal, color=GREY, label="Signal")
        panels[0].plot(since, series.response, color=BLUE, label="Response", linewidth=1)
        panels[0].set(xlabel="Minutes", ylabel="MW", xlim=(0, minutes))
        panels[0].legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
        if delays:
            grid = series.on_grid(HOUR)[0]
            found, counts = (
                values[: HOUR // STEP] for values in correlations(grid.signal, grid.response)
            )
            mean = np.nan_to_num(found[counts.astype(bool)]).mean(axis=0)
            panels[1].plot(DELAYS, mean, color=RED)
            panels[1].set(
                xlabel="Delay, s", ylabel="Mean correlation", ylim=(min(mean.min(), 0) - 0.05, 1.05)
            )
    return chart.source

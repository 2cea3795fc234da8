"""Correlation, delay, precision and mileage, as in Annex 2 of EMC's paper CP49."""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gridsettle.regulation.series import SLOWEST, STEP, Floats, Series, series_in

HOUR = 3600
WINDOW = 300 // STEP
DELAYS = np.arange(0, 301, STEP, dtype=float)
FEWEST_SECONDS = 900
HISTORY_HOURS = 100
PARTS = ("correlation", "delay", "precision")
# The correlation over a whole span, with no search for the best delay (CP49, section 4).
SIMPLE = "simple_correlation"

_REACH = WINDOW + len(DELAYS) - 1
# Windows are worked on this many at a time, so that they stay in the processor's cache.
_BATCH = 2000
# Movement below a watt is the noise of arithmetic.
_STILL = 1e-7
# A response that spans less than this part of its signal is a meter's noise.
_DEADBAND = 0.01

Choice = Callable[[Floats], tuple[Floats, Floats]]

_SCHEMA = pl.Schema(
    {
        "facility": pl.String(),
        "start": pl.Datetime("ms"),
        **dict.fromkeys((*PARTS, SIMPLE, "mileage"), pl.Float64()),
        "not_scored": pl.String(),
    }
)


def best_pair(correlations: Floats, delays: Floats = DELAYS) -> tuple[Floats, Floats]:
    """For each row, the correlation and delay scores whose sum is highest. NaN is a still response.

    The choice is on the correlation as it is. If the chosen one is not positive, both scores are zero.
    """
    delay = (300 - delays) / 300
    best = np.nan_to_num(correlations + delay, nan=-np.inf).argmax(axis=1)
    chosen = np.take_along_axis(correlations, best[:, None], 1)[:, 0]
    return np.where(chosen > 0, chosen, 0).clip(0, 1), np.where(chosen > 0, delay[best], 0)


def first_release_pair(correlations: Floats, delays: Floats = DELAYS) -> tuple[Floats, Floats]:
    """As `best_pair`, but a negative correlation counts as zero, as in the first release."""
    moving = ~np.isnan(correlations)
    scores, delay = np.where(moving, correlations, 0).clip(0, 1), moving * ((300 - delays) / 300)
    chosen = np.arange(len(scores)), (scores + delay).argmax(axis=1)
    return scores[chosen], delay[chosen]


def _unit_windows(values: Floats) -> Floats:
    """Each window about its mean and of length one, so that a dot product is a correlation."""
    windows = sliding_window_view(values, WINDOW)
    centred = windows - windows.mean(axis=1, keepdims=True)
    length = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    unit: Floats = centred / np.where(length > _STILL, length, np.nan)[:, None]
    return unit


def correlations(signal: Floats, response: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Correlations by sample and delay, and which samples have a moving signal and ten minutes."""
    counted = len(signal) - _REACH + 1
    asked = _unit_windows(signal)[:counted]
    shifted = sliding_window_view(_unit_windows(response), len(DELAYS), axis=0)
    whole = ~sliding_window_view(np.isnan(response), _REACH).any(axis=1)
    return np.einsum("ij,ijk->ik", asked, shifted), whole & ~np.isnan(asked[:, 0])


def _pairs(grid: Series, choose: Choice) -> Floats:
    pairs = np.full((2, len(grid.signal)), np.nan)
    for first in range(0, len(grid.signal) - _REACH + 1, _BATCH):
        batch = slice(first, first + _BATCH + _REACH - 1)
        found, counts = correlations(grid.signal[batch], grid.response[batch])
        pairs[:, first : first + len(counts)] = np.where(counts, choose(found), np.nan)
    return pairs


def _score(stretch: Series, span: int, only: pl.DataFrame | None, choose: Choice) -> pl.DataFrame:
    grid, gap = stretch.on_grid(span)
    if only is not None:
        starts = only.filter(facility=stretch.facility)["start"].dt.epoch("s").to_numpy()
        grid.response[~np.isin(grid.seconds // span * span, starts)] = np.nan
    correlation, delay = _pairs(grid, choose)
    points = pl.DataFrame(
        {
            "start": pl.Series((grid.seconds // span * span * 1000).astype(np.int64)).cast(
                pl.Datetime("ms")
            ),
            "signal": grid.signal,
            "response": grid.response,
            "correlation": correlation,
            "delay": delay,
            "gap": gap,
        },
        nan_to_null=True,
    )
    signal, response = pl.col("signal"), pl.col("response")
    moves = response.max() - response.min() > _DEADBAND * (signal.max() - signal.min())
    # A unit has had no time to answer a signal that moves only in the last five minutes.
    early = signal.filter(signal.cum_count() <= signal.count() - WINDOW)
    reason = (
        pl.when(stretch.interval > SLOWEST)
        .then(pl.lit("the samples are more than a minute apart"))
        .when(pl.col("gap").any())
        .then(pl.format("the samples have a gap of {} s", pl.col("gap").sum() * STEP))
        .when(signal.count() * STEP < FEWEST_SECONDS)
        .then(pl.lit(f"there are too few samples, under {FEWEST_SECONDS // 60} minutes"))
        .when((pl.col("correlation").count() == 0) | (early.max() - early.min() <= _STILL))
        .then(pl.lit("the signal is flat"))
    )
    scores = (
        points.with_columns(mileage=signal.diff().abs())
        .group_by("start", maintain_order=True)
        .agg(
            pl.col("correlation", "delay").mean() * moves,
            pl.sum("mileage"),
            precision=(1 - (response - signal).abs().mean() / signal.abs().mean()).clip(0, 1)
            * moves,
            simple_correlation=pl.corr(signal, response).fill_nan(0).clip(0, 1) * moves,
            not_scored=reason,
        )
    )
    return scores.with_columns(
        pl.when(pl.col("not_scored").is_null()).then(pl.col(*PARTS, SIMPLE, "mileage")),
        facility=pl.lit(stretch.facility),
    ).select(_SCHEMA.names())


def score_spans(
    samples: pl.DataFrame, span: int, only: pl.DataFrame | None = None, choose: Choice = best_pair
) -> pl.DataFrame:
    """A row for each facility and each `span` seconds: its scores, or why it is `not_scored`.

    `only` lists facilities and starts. What a facility does at any other time is no part of its response.
    """
    parts = [pl.DataFrame(schema=_SCHEMA)]
    for series in series_in(samples):
        if len(series.seconds):
            parts += [_score(stretch, span, only, choose) for stretch in series.stretches()]
        else:
            times = samples.filter(facility=series.facility)["timestamp"]
            blank = {"facility": series.facility, "start": times.dt.truncate(f"{span}s").min()}
            parts.append(pl.DataFrame([blank | {"not_scored": "every sample is blank"}], _SCHEMA))
    return pl.concat(parts)


def score_hours(samples: pl.DataFrame) -> pl.DataFrame:
    """PJM's hourly score, and the mean of the last hundred that were scored."""
    hours = score_spans(samples, HOUR).with_columns(score=pl.mean_horizontal(PARTS))
    recent = pl.col("score").rolling_mean(HISTORY_HOURS, min_samples=1).over("facility")
    history = hours.drop_nulls("score").select("facility", "start", historic_score=recent)
    figures = [*PARTS, "score", "mileage", "historic_score"]
    return (
        hours.join(history, on=["facility", "start"], how="left", maintain_order="left")
        .with_columns(pl.col("historic_score").forward_fill().over("facility"))
        .select(
            "facility", pl.col("start").alias("hour_start"), pl.col(figures).round(4), "not_scored"
        )
    )

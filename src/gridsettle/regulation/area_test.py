"""PJM's 40-minute Area Regulation test, as in Annex 1 of EMC's paper CP49."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from gridsettle.regulation.series import SLOWEST, Series, series_in

MINUTE = 60
PASS_MARK, PASSES_NEEDED = 75, 3

_EPOCH = datetime.fromisoformat("1970-01-01")
_SCHEMA = pl.Schema(
    {
        "facility": pl.String(),
        "test_start": pl.Datetime("ms"),
        **dict.fromkeys(("assigned_mw", "rate_of_response", "mismatch", "score"), pl.Float64()),
        "certified": pl.Boolean(),
        "not_scored": pl.String(),
    }
)
_NO_TEST = (
    "the signal is not the test's: ten minutes each of zero, full, zero and full the other way"
)


def _starts(series: Series) -> Iterator[tuple[float, int]]:
    """Each test's T0, and the last sample before its signal first leaves zero."""
    seconds, near = series.seconds, 1.5 * series.interval
    resumptions = seconds[series.resumes]
    ends = -np.inf
    for before in np.flatnonzero((series.signal[:-1] == 0) & (series.signal[1:] != 0)):
        step = seconds[before + 1]
        opening = series.signal[
            slice(*np.searchsorted(seconds, [step - 5 * MINUTE, step + 9 * MINUTE]))
        ]
        # Only a single step, from a steady zero to a steady level, begins a test.
        steps = np.count_nonzero(np.abs(np.diff(opening)) > abs(series.signal[before + 1]) / 100)
        if (start := step - 10 * MINUTE) >= ends - 5 * MINUTE and steps == 1:
            # The step is known only to a sample, so a start that the data marks is taken first.
            marked = (moment for moment in (*resumptions, ends) if abs(moment - start) <= near)
            start = next(marked, start)
            ends = start + 40 * MINUTE
            yield start, int(before)


def _scored(series: Series, start: float, before: int) -> dict[str, object]:
    minutes, margin = (series.seconds - start) / MINUTE, series.interval / MINUTE
    seen = np.concatenate([[5], minutes[(minutes > 5) & (minutes < 40)], [40]])
    if series.interval > SLOWEST or np.diff(seen).max() * MINUTE > max(30, 2.5 * series.interval):
        return {"not_scored": "a gap in the samples, or too few for the whole test"}
    full = float(np.interp(15, minutes, series.signal))
    rates, mismatches = [], []
    for minute, asked in ((15, full), (25, 0), (35, -full)):
        holding = (minutes >= minute) & (minutes < minute + 5 - margin / 2)
        if not full or np.abs(series.signal[holding] - asked).max() > abs(full) / 100:
            return {"not_scored": _NO_TEST}
        loading = np.append(np.interp(minute, minutes, series.response), series.response[holding])
        compliance = 100 - 100 * np.abs(series.response[before] + asked - loading) / abs(full)
        rates.append(compliance[0])
        mismatches.append(compliance[1:].mean())
    rate, mismatch = float(np.mean(rates)), float(np.mean(mismatches))
    figures = {
        "rate_of_response": rate,
        "mismatch": mismatch,
        "score": max((rate + mismatch) / 2, 0),
    }
    return {"assigned_mw": abs(full)} | {name: round(value, 2) for name, value in figures.items()}


def score_tests(samples: pl.DataFrame) -> pl.DataFrame:
    """A row for each test. One that is not scored neither counts towards a run of passes nor ends it."""
    rows = []
    for series in series_in(samples):
        tests = [
            {"test_start": _EPOCH + timedelta(seconds=start), **_scored(series, start, before)}
            for start, before in _starts(series)
        ]
        passes, certified = 0, False
        for test in tests or [{"not_scored": _NO_TEST}]:
            if isinstance(score := test.get("score"), int | float):
                passes = passes + 1 if score >= PASS_MARK else 0
            certified |= passes >= PASSES_NEEDED
            rows.append({"facility": series.facility, **test, "certified": certified})
    return pl.DataFrame(rows, _SCHEMA)

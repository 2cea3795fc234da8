"""Scores 23 units over a quarter at 10 s, from CSV, whole process: python benchmarks/regulation.py

The signal and responses are modelled. There is no peer to compare with.
"""

import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

from measure import GRIDSETTLE, measure

UNITS, SAMPLES = 23, 91 * 8640
MOST_SECONDS, MOST_MEGABYTES = 60, 2048


def write_samples(path: Path) -> None:
    import numpy as np
    import polars as pl
    from scipy.signal import lfilter

    rng = np.random.default_rng(1)
    times = np.datetime64("2014-02-19", "ms") + np.arange(SAMPLES) * 10_000
    signal = 10 * np.tanh(lfilter([0.15], [1, -0.98], rng.normal(size=SAMPLES)))
    with path.open("wb") as file:
        for unit in range(UNITS):
            response = lfilter([1 - unit / 25], [1, -unit / 25], signal) + rng.normal(
                0, 0.2, SAMPLES
            )
            columns = {"facility": f"UNIT{unit:02}", "signal_mw": signal, "response_mw": response}
            pl.DataFrame({"timestamp": times, **columns}).write_csv(
                file,
                include_header=not unit,
                float_precision=3,
                datetime_format="%Y-%m-%dT%H:%M:%S",
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        # In another process, because a child's peak memory starts from its parent's.
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_samples, [path := Path(folder) / "samples.csv"])
        cost = measure(f"{UNITS * SAMPLES:,} samples", *GRIDSETTLE, "regulation", "score", path)
    sys.exit(
        None
        if cost.seconds < MOST_SECONDS and cost.megabytes < MOST_MEGABYTES
        else "Target missed."
    )

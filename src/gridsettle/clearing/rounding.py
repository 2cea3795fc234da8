"""From the solver's floats to published figures."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gridsettle.clearing.network import Floats
from gridsettle.validation.table import Table


def rounded(values: ArrayLike, places: int) -> Floats:
    """Halves away from zero. What is a half but for the solver's noise counts as one."""
    scaled = np.asarray(values, float) * 10**places
    whole: Floats = np.sign(scaled) * np.floor(abs(scaled) + 0.5 + 1e-4)
    return whole / 10.0**places


def published(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """A frame of floats as the table, in its decimals and its order. NaN is no value."""
    figures = [
        pl.Series(name, rounded(frame[name].cast(pl.Float64), dtype.scale), nan_to_null=True)
        for name, dtype in table.dtypes.items()
        if name in frame.columns and isinstance(dtype, pl.Decimal)
    ]
    return table.complete(frame.with_columns(figures)).cast(pl.Schema(table.dtypes)).sort(table.key)

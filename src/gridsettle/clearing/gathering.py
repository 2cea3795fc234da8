"""Gathering figures a period at a time, and making them tables only once."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from gridsettle.clearing.rounding import published
from gridsettle.validation.solution import CLEARED

Values = Sequence[Any] | NDArray[Any]


class Gathered:
    """A table is given the same columns each time. One that has `names` is given their numbers."""

    def __init__(self, **names: Sequence[str]) -> None:
        self._names = {column: pl.Series(label, dtype=pl.String) for column, label in names.items()}
        self._parts: dict[str, dict[str, list[Values]]] = defaultdict(lambda: defaultdict(list))

    def add(self, table: str, period: int, **columns: Values) -> None:
        if rows := len(next(iter(columns.values()))):
            for name, values in {"period": np.full(rows, period), **columns}.items():
                self._parts[table][name].append(values)

    def add_row(self, table: str, period: int, **values: object) -> None:
        self.add(table, period, **{name: [value] for name, value in values.items()})

    def _column(self, name: str, parts: list[Values]) -> pl.Series:
        if name in self._names:
            return self._names[name].gather(np.concatenate(parts))
        if isinstance(parts[0], np.ndarray):
            return pl.Series(np.concatenate(parts))
        return pl.Series(list(chain.from_iterable(parts)), strict=False)

    def tables(self, day: date) -> dict[str, pl.DataFrame]:
        frames = {
            table: pl.DataFrame(
                {name: self._column(name, parts) for name, parts in columns.items()}
            )
            for table, columns in self._parts.items()
        }
        return {
            name: published(table, frames[name].with_columns(trading_date=day))
            if name in frames
            else table.empty()
            for name, table in CLEARED.items()
        }

"""A sparse matrix, with the little that clearing asks of one.

Importing SciPy's would add about a tenth to the time in which a national day is cleared.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridsettle.clearing.network import Floats, Ints

Terms = Sequence[ArrayLike]
"""Rows, columns and values, side by side. One number stands for as many as are needed."""


@dataclass(frozen=True)
class Matrix:
    """The entries that are not zero, in order of column and then of row."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, shape: tuple[int, int], blocks: Iterable[Terms]) -> "Matrix":
        """Terms in the same place are added together."""
        rows, columns, values = np.hstack([np.broadcast_arrays(*terms) for terms in blocks])
        places, place_of = np.unique(columns * shape[0] + rows, return_inverse=True)
        sums = np.bincount(place_of, values, len(places)).astype(float)
        columns, rows = np.divmod(places[sums != 0].astype(np.intp), shape[0])
        return cls(shape, rows, columns, sums[sums != 0])

    @property
    def column_starts(self) -> Ints:
        """Where each column's entries begin, and then how many there are."""
        return np.searchsorted(self.columns, np.arange(self.shape[1] + 1))

    def __matmul__(self, vector: Floats) -> Floats:
        products = self.values * vector[self.columns]
        return np.bincount(self.rows, products, self.shape[0]).astype(float, copy=False)

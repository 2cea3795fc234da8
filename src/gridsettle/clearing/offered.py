"""A period's tranches side by side, each with its column of the programme."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import chain

import numpy as np

from gridsettle.clearing.network import Flags, Floats, Ints
from gridsettle.clearing.period import Period


class Offered:
    """`columns_of` has the columns of each facility and product, which may be more than it needs."""

    def __init__(self, period: Period, columns_of: Mapping[tuple[str, str], list[int]]) -> None:
        self._keys, sizes = list(period.offers), list(map(len, period.offers.values()))
        self._key_of = np.repeat(np.arange(len(sizes)), sizes)
        used = (columns_of[key][:size] for key, size in zip(self._keys, sizes, strict=True))
        self.columns: Ints = np.fromiter(chain.from_iterable(used), np.intp)
        figures = chain.from_iterable(chain.from_iterable(period.offers.values()))
        self.prices, self.mw = np.fromiter(figures, float).reshape(-1, 2).T

    def where(self, test: Callable[[str, str], bool]) -> Flags:
        """The tranches whose facility and product pass a test."""
        return np.array([test(*key) for key in self._keys], bool)[self._key_of]

    def totals(self, mw: Floats) -> dict[tuple[str, str], float]:
        """A figure for each tranche, summed by facility and product. What is not offered has 0."""
        return defaultdict(
            float, zip(self._keys, np.bincount(self._key_of, mw).tolist(), strict=True)
        )

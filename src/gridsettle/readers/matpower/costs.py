"""A generator's cost, and the tranches of an offer that stand for it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

FIRST_TRANCHES = 20
# Schedules are published to a thousandth of a MW, so a narrower tranche would show nothing.
_NARROWEST_MW = 0.002
_PIECEWISE, _POLYNOMIAL = 1, 2

Floats = NDArray[np.float64]


@dataclass
class Cost:
    """`outputs` part the tranches, from the least to the most. A polynomial has no `points`."""

    outputs: Floats
    polynomial: Floats
    points: tuple[Floats, Floats] | None = None

    @classmethod
    def of(cls, row: list[float], least: float, most: float) -> "Cost":
        """Read a row of mpc.gencost. A `ValueError` finishes a sentence about the generator."""
        kind, size = row[0], int(row[3]) if 0 <= row[3] < 1e6 else -1
        figures = np.array(row[4 : 4 + size * (2 if kind == _PIECEWISE else 1)])
        if not np.isfinite([least, most, *figures]).all() or most < least:
            raise ValueError("has limits or costs that are not finite, or Pmax below Pmin")
        if kind == _POLYNOMIAL and len(figures) == size:
            tranches = FIRST_TRANCHES if figures[:-2].any() else 1
            return cls(np.linspace(least, most, 1 + tranches), figures if size else np.zeros(1))
        mw, money = figures[::2], figures[1::2]
        if kind != _PIECEWISE or size < 2 or len(money) != size or (np.diff(mw) <= 0).any():
            raise ValueError("has a cost that is neither a polynomial nor points of rising output")
        return cls(
            np.array([least, *mw[(least < mw) & (mw < most)], most]), np.zeros(1), (mw, money)
        )

    @property
    def is_curved(self) -> bool:
        return bool(self.polynomial[:-2].any() and self.outputs[-1] > self.outputs[0])

    def at(self, outputs: Floats) -> Floats:
        if self.points is None:
            return np.asarray(np.polyval(self.polynomial, outputs), float)
        mw, money = self.points
        piece = np.clip(mw.searchsorted(outputs) - 1, 0, len(mw) - 2)
        return money[piece] + (np.diff(money) / np.diff(mw))[piece] * (outputs - mw[piece])

    def tranches(self) -> list[tuple[float, float]]:
        """The price and the MW of each."""
        points = zip(self.outputs.tolist(), self.at(self.outputs).tolist(), strict=True)
        return [
            ((dear - cheap) / (b - a), b - a) for (a, cheap), (b, dear) in pairwise(points) if b > a
        ]

    def _marginal(self, outputs: Floats) -> Floats:
        return np.asarray(np.polyval(np.polyder(self.polynomial), outputs), float)

    def error(self, mw: float, price: float) -> float:
        """How far the price that a generator faces is from one at which it would choose its output."""
        near = np.array([mw - _NARROWEST_MW, mw + _NARROWEST_MW])
        low, high = self._marginal(near)
        too_much = low - price if near[0] > self.outputs[0] else 0
        too_little = price - high if near[1] < self.outputs[-1] else 0
        return float(max(too_much, too_little, 0))

    def refine(self, mw: float, price: float, tolerance: float) -> None:
        """Cut finely near the output that was found, and near the one that the price calls for."""
        least, most = self.outputs[0], self.outputs[-1]
        slopes = self._marginal(self.outputs)
        wanted = float(np.interp(price, slopes, self.outputs))
        finest = max(tolerance * (most - least) / max(slopes[-1] - slopes[0], 1e-12), _NARROWEST_MW)
        steps = finest * 2.0 ** np.arange(40)
        steps = steps[steps < 2 * abs(wanted - mw) + 2 * finest]
        cuts = [*np.linspace(mw, wanted, 9), wanted + steps, wanted - steps]
        kept = self.outputs
        for cut in np.hstack(cuts):
            if least < cut < most and abs(kept - cut).min() >= finest / 2:
                kept = np.append(kept, cut)
        self.outputs = np.sort(kept)

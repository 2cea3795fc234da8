"""Loss curves (D.9.3, D.9.4), as segments of flow that fill outward from zero.

This is equivalent to the weights of D.16.3, and needs no row for a line's losses or limits.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridsettle.clearing.network import Flags, Floats, Ints, Line
from gridsettle.settings import ClearingSettings

FREE = -1


class Segment(NamedTuple):
    """Flow in `direction` that begins `offset` MW from zero, and loses `slope` of each MW."""

    direction: int
    offset: float
    lower: float
    upper: float
    slope: float
    overload: bool = False


class Curve(NamedTuple):
    """`idle_loss` is the loss at no flow. A curve with one slope is not `bent`."""

    idle_loss: float
    segments: list[Segment]
    bent: bool = False


def curve_of(line: Line, rules: ClearingSettings) -> Curve:
    if line.one_way_loss is not None:
        return Curve(0, [Segment(1, 0, 0, math.inf, line.one_way_loss * rules.losses)])
    limits = {1: line.forward_mw, -1: line.reverse_mw}
    fixed = line.fixed_loss_mw * rules.losses
    if not rules.losses or line.resistance <= 0 or not any(limits.values()):
        overloads = [
            Segment(direction, limit, 0, math.inf, 0, overload=True)
            for direction, limit in limits.items()
            if limit < math.inf
        ]
        return Curve(fixed, [Segment(1, 0, -line.reverse_mw, line.forward_mw, 0), *overloads])

    span = max(rules.unrated_span_mw if mw == math.inf else mw for mw in limits.values())
    last = rules.loss_points - 1
    points = [span * (2 * j - last) / last for j in range(last + 1)]
    # The chord of R × flow² ÷ 100 between two points. The curve is the same in both directions.
    chords = [(a, b, line.resistance * (a + b) / 100) for a, b in pairwise(points) if b > 0]
    idle = line.resistance * chords[0][0] ** 2 / 100
    segments = [s for way, limit in limits.items() for s in _outward(way, limit, chords)]
    return Curve(fixed + idle, segments, bent=True)


def _outward(way: int, limit: float, chords: list[tuple[float, float, float]]) -> Iterator[Segment]:
    """The last chord goes on without end, and flow past the limit keeps the slope it has there."""
    for number, (start, end, slope) in enumerate(chords, start=1):
        start, end = max(start, 0), math.inf if number == len(chords) else end
        if start < limit:
            yield Segment(way, start, 0, min(end, limit) - start, slope)
        if limit < end:
            yield Segment(way, limit, 0, math.inf, slope, overload=True)
            return


class Segments:
    """All lines' segments side by side. `values` has one for each segment, `flow` for each line."""

    def __init__(self, lines: Sequence[Line], curves: Sequence[Curve]) -> None:
        rows = [(k, *segment) for k, curve in enumerate(curves) for segment in curve.segments]
        table = np.array(rows, float).reshape(-1, 1 + len(Segment._fields)).T
        self.line: Ints = table[0].astype(np.intp)
        self.direction, self.offset, self.lower, self.upper, self.slope = table[1:6]
        self.overload: Flags = table[6].astype(bool)
        self.idle_loss: Floats = np.array([curve.idle_loss for curve in curves], float)
        self.bent: Flags = np.array([curve.bent for curve in curves], bool)
        self.forward_mw: Floats = np.array([line.forward_mw for line in lines], float)
        self.reverse_mw: Floats = np.array([line.reverse_mw for line in lines], float)

    def _by_line(self, values: Floats) -> Floats:
        return np.bincount(self.line, values, len(self.bent)).astype(float)

    def flow(self, values: Floats) -> Floats:
        return self._by_line(self.direction * values)

    def loss(self, values: Floats) -> Floats:
        """Beyond the idle loss."""
        return self._by_line(self.slope * values)

    def true_loss(self, flow: Floats) -> Floats:
        """What `loss` is when the segments fill in order."""
        filled = np.clip(self.direction * flow[self.line] - self.offset, self.lower, self.upper)
        return self.loss(filled)

    def at(self, flow: Floats) -> Ints:
        """The segment within its limits on which each line's flow lies."""
        along = self.direction * np.clip(flow, -self.reverse_mw, self.forward_mw)[self.line]
        along -= self.offset
        on = np.flatnonzero(~self.overload & (along >= self.lower) & (along <= self.upper + 1e-9))
        found = np.zeros(len(self.bent), np.intp)
        found[self.line[on[::-1]]] = on[::-1]
        return found

    def bounds(self, held: Ints, pinned: Flags) -> tuple[Floats, Floats]:
        """Bounds under which each line that is not `FREE` keeps to the slope of one segment.

        Its flow may still range between its limits, unless it is `pinned` within that segment.
        """
        lower, upper = self.lower.copy(), self.upper.copy()
        own = held[self.line]
        others = (own != FREE) & ~self.overload & (own != np.arange(len(own)))
        full = others & (self.direction == self.direction[own]) & (self.offset < self.offset[own])
        upper[others & ~full] = 0
        lower[full] = upper[full]
        loose = held[(held != FREE) & ~pinned]
        forward, line = self.direction[loose] > 0, self.line[loose]
        limits = self.forward_mw[line], self.reverse_mw[line]
        upper[loose] = np.where(forward, *limits) - self.offset[loose]
        lower[loose] = -np.where(forward, *limits[::-1]) - self.offset[loose]
        return lower, upper

"""Loss curves (D.9.3, D.9.4), as segments of flow that fill outward from zero.

This is equivalent to the weights of D.16.3, and needs no row for a line's losses or limits.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gridsettle.clearing.network import Flags, Floats, Ints, Line, LossSegments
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


# A straight piece of a curve: the flows at which it starts and ends, and its slope.
Chord = tuple[float, float, float]


def curve_of(line: Line, rules: ClearingSettings) -> Curve:
    if line.one_way_loss is not None:
        return Curve(0, [Segment(1, 0, 0, math.inf, line.one_way_loss * rules.losses)])
    limits = {1: line.forward_mw, -1: line.reverse_mw}
    fixed = line.fixed_loss_mw * rules.losses
    if line.start == line.end:
        return Curve(fixed, [Segment(1, 0, 0, 0, 0)])
    given = {1: line.forward_losses, -1: line.reverse_losses}
    lossy = (
        any(f for segments in given.values() for _, f in segments)
        if given[1]
        else line.resistance > 0
    )
    if not rules.losses or not lossy or not any(limits.values()):
        return Curve(fixed, _lossless(line, limits))

    if line.forward_losses:
        idle, chords = 0.0, {way: _given_chords(segments) for way, segments in given.items()}
    else:
        span = max(rules.unrated_span_mw if mw == math.inf else mw for mw in limits.values())
        even = _even_chords(line.resistance, span, line.loss_points or rules.loss_points)
        idle, chords = line.resistance * even[0][0] ** 2 / 100, dict.fromkeys(limits, even)
    segments = [s for way, limit in limits.items() for s in _outward(way, limit, chords[way])]
    if line.dc:
        segments = [segment for segment in segments if not segment.overload]
    return Curve(fixed + idle, segments, bent=True)


def _lossless(line: Line, limits: dict[int, float]) -> list[Segment]:
    """Nothing forces flow onto a DC line, so it is never overloaded."""
    if line.dc:
        return [Segment(way, 0, 0, limit, 0) for way, limit in limits.items()]
    overloads = [
        Segment(way, limit, 0, math.inf, 0, overload=True)
        for way, limit in limits.items()
        if limit < math.inf
    ]
    return [Segment(1, 0, -line.reverse_mw, line.forward_mw, 0), *overloads]


def _given_chords(segments: LossSegments) -> list[Chord]:
    return [(a, b, factor) for (a, _), (b, factor) in pairwise([(0.0, 0.0), *segments])]


def _even_chords(resistance: float, span: float, points: int) -> list[Chord]:
    """Of R × flow² ÷ 100, between even points from −`span` to `span`. Both halves are alike."""
    last = points - 1
    flows = [span * (2 * j - last) / last for j in range(last // 2, points)]
    return [(a, b, resistance * (a + b) / 100) for a, b in pairwise(flows)]


def _outward(way: int, limit: float, chords: list[Chord]) -> Iterator[Segment]:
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

    def __init__(self, lines: Sequence[Line], rules: ClearingSettings) -> None:
        curves = [curve_of(line, rules) for line in lines]
        figures = chain.from_iterable(segment for curve in curves for segment in curve.segments)
        table = np.fromiter(figures, float).reshape(-1, len(Segment._fields)).T.copy()
        self.line: Ints = np.repeat(
            np.arange(len(lines)), [len(curve.segments) for curve in curves]
        )
        self.direction, self.offset, self.lower, self.upper, self.slope = table[:5]
        self.overload: Flags = table[5].astype(bool)
        self.idle_loss: Floats = np.array([curve.idle_loss for curve in curves], float)
        self.bent: Flags = np.array([curve.bent for curve in curves], bool)
        self.dc: Flags = np.array([line.dc for line in lines], bool)
        self.forward_mw: Floats = np.array([line.forward_mw for line in lines], float)
        self.reverse_mw: Floats = np.array([line.reverse_mw for line in lines], float)
        at_end = np.array([line.loses_at_end for line in lines], bool)
        self.idle_share: Floats = np.where(at_end, 1, 0.5)
        """The part of each line's idle loss that falls at its end."""
        self._receiving_share: Floats = np.where(at_end, 1, rules.receiving_end_loss_share)

    def end_share(self, lines: Ints, direction: Floats) -> Floats:
        """The part of some lines' variable loss that falls at their ends, not at their starts."""
        return 0.5 + direction * (self._receiving_share[lines] - 0.5)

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
        held_to = held[self.line]
        others = (held_to != FREE) & ~self.overload & (held_to != np.arange(len(held_to)))
        full = (
            others
            & (self.direction == self.direction[held_to])
            & (self.offset < self.offset[held_to])
        )
        upper[others & ~full] = 0
        lower[full] = upper[full]
        loose = held[(held != FREE) & ~pinned]
        forward, line = self.direction[loose] > 0, self.line[loose]
        limits = self.forward_mw[line], self.reverse_mw[line]
        upper[loose] = np.where(forward, *limits) - self.offset[loose]
        lower[loose] = -np.where(forward, *limits[::-1]) - self.offset[loose]
        return lower, upper

"""Solving one period to the one answer that its inputs define."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridsettle.clearing.first_basis import find_first_basis
from gridsettle.clearing.losses import FREE
from gridsettle.clearing.margin import Margin
from gridsettle.clearing.model import Model
from gridsettle.clearing.network import Flags, Floats, Ints
from gridsettle.clearing.period import Period
from gridsettle.clearing.programme import Programme
from gridsettle.clearing.solver import NumericalError, Solution, Solver
from gridsettle.clearing.ties import share_ties

OFF_CURVE_MW = 1e-5

# Rounds of the search for true losses: before it stops seeking the best segment at a bend, before
# it pins lines within their segments, and before it gives up.
_SEEK, _PIN, _GIVE_UP = 10, 20, 200
# Rounds × lines with a loss curve. Past this, a large network gives up before its time runs out.
_MOST_WORK = 40_000
# Rounds of the fallback, before it pins every line.
_SETTLE = 10

TIES_UNSHARED = "tied offers may not be shared in proportion"
LINES_HELD = "every line was held to one slope of its loss curve, which may cost more"
LINES_PINNED = f"{LINES_HELD}, and the prices are those of slightly different flows"


@dataclass(frozen=True)
class Dispatch:
    """`values` are the schedule. `margin` is how the next MW would be met, and has the prices.

    `fallbacks` say what stood in for any solve that failed.
    """

    programme: Programme
    values: Floats
    margin: Solution
    fallbacks: tuple[str, ...] = ()


class Dispatcher:
    """Solves a model's periods in any order."""

    def __init__(self, model: Model) -> None:
        self._model, self._margin = model, Margin(model)
        self._solver: Solver | None = None
        columns = len(model.programme.cost)
        self._offers = np.zeros(columns, bool)
        self._offers[[column for tranches in model.tranches.values() for column in tranches]] = True
        self._violations = np.zeros(columns, bool)
        self._violations[list(model.violations)] = True

    def solve(self, lp: Programme, period: Period) -> Dispatch:
        deadline = time.monotonic() + self._model.rules.time_limit_seconds
        if not (solver := self._solver):
            solver = self._solver = Solver(lp, deadline)
            find_first_basis(solver, self._model, lp)
        solver.deadline = deadline
        first = self._once(solver, lp, period, np.full(len(self._model.line_rows), FREE))
        return self._on_the_curves(solver, first, period) if self._off(first).any() else first

    def _once(self, solver: Solver, lp: Programme, period: Period, held: Ints) -> Dispatch:
        """The least cost, then the ties, then the prices."""
        optimum = solver.solve(lp)
        try:
            values, unshared = optimum.values, None
            if (movable := solver.movable(optimum)).any():
                values = share_ties(
                    solver, lp, optimum, movable, *self._tie_weights(lp, period, held)
                )
        except NumericalError:
            values, unshared = optimum.values, TIES_UNSHARED
        margin, otherwise = self._margin.of(solver, lp, optimum)
        return Dispatch(lp, values, margin, tuple(filter(None, (unshared, otherwise))))

    def _flow(self, values: Floats) -> Floats:
        return self._model.segments.flow(values[self._model.segment_columns])

    def _off(self, dispatch: Dispatch) -> Flags:
        """The lines whose losses are not on their curves."""
        segments, values = self._model.segments, dispatch.values[self._model.segment_columns]
        return abs(segments.loss(values) - segments.true_loss(segments.flow(values))) > OFF_CURVE_MW

    def _on_the_curves(self, solver: Solver, found: Dispatch, period: Period) -> Dispatch:
        """At a price of nothing or less, the programme burns energy in losses that do not exist.

        Such lines are held to the slope of one segment, and moved to the segment that their flow
        then lies on, until every line is on its curve. The problem is no longer convex, so this
        finds a schedule that no small change improves, which may not be the cheapest of all.
        """
        model, lp = self._model, found.programme
        segments, bent = model.segments, model.bent_lines(lp)
        held, pinned = np.full(len(bent), FREE), np.zeros(len(bent), bool)
        affordable = max(_PIN, _MOST_WORK // max(bent.sum(), 1))
        with suppress(NumericalError):
            for round_ in range(_GIVE_UP if model.edition.is_first else min(_GIVE_UP, affordable)):
                flow, off = self._flow(found.values), self._off(found)
                wanted = segments.at(flow + 1e-5 * np.sign(self._flow(found.margin.values)))
                astray = (held != FREE) & ~pinned & (wanted != held)
                if not off.any() and (round_ >= _SEEK or not astray.any()):
                    return found
                if round_ >= _PIN:
                    pinned |= off
                    held[off] = wanted[off]
                else:
                    costly = self._costly(found.margin, held, wanted)
                    if (off & (held == FREE)).any():
                        # Flows that feed false losses are arbitrary, so they are no place to start.
                        burning = bent & (held == FREE) & (off | ~costly)
                        held[burning] = (wanted if round_ else segments.at(0 * flow))[burning]
                    held[astray] = np.where(costly, FREE, wanted)[astray]
                found = self._once(solver, model.holding(lp, held, pinned), period, held)
        return self._on_single_slopes(solver, lp, period, found)

    def _on_single_slopes(
        self, solver: Solver, lp: Programme, period: Period, found: Dispatch
    ) -> Dispatch:
        """Hold every line to the slope at its last flow, until the flows stay on those slopes.

        If they never do, pin each line within its segment. The last flows obey the network's laws,
        so there is such a schedule. But the pins would price as congestion, so the last prices stand.
        """
        model, segments, bent = self._model, self._model.segments, self._model.bent_lines(lp)

        def again(last: Dispatch, pinned: Flags) -> Dispatch:
            held = np.where(bent, segments.at(self._flow(last.values)), FREE)
            return self._once(solver, model.holding(lp, held, pinned), period, held)

        for _ in range(_SETTLE):
            if not self._off(found := again(found, np.zeros_like(bent))).any():
                return replace(found, fallbacks=(*found.fallbacks, LINES_HELD))
        pinned = again(found, bent)
        return replace(pinned, margin=found.margin, fallbacks=(*found.fallbacks, LINES_PINNED))

    def _costly(self, margin: Solution, held: Ints, wanted: Ints) -> Flags:
        """The lines on which a loss costs something, at the prices where it would fall."""
        segments, (start, end) = self._model.segments, self._model.network.ends
        now = np.where(held == FREE, wanted, held)
        direction = (segments.direction[now] + segments.direction[wanted]) / 2
        at_end = segments.end_share(np.arange(len(held)), direction)
        prices = margin.duals[self._model.node_rows]
        return (1 - at_end) * prices[start] + at_end * prices[end] > margin.costless / 2

    def _tie_weights(self, lp: Programme, period: Period, held: Ints) -> tuple[Floats, Floats]:
        """Offers share by size and deficits by load. Other violations are the first to be spared.

        Last, DC lines carry as little as they can, and share it by size.
        """
        model = self._model
        size = np.where(self._offers, lp.upper, 1000.0 * self._violations)
        handicap = 10.0 * self._violations
        loaded = np.flatnonzero(period.load_mw > 0)
        deficits = model.deficit_columns[loaded]
        size[deficits], handicap[deficits] = period.load_mw[loaded], 0
        direct = model.segment_columns[(model.segments.dc & (held == FREE))[model.segments.line]]
        size[direct], handicap[direct] = np.minimum(lp.upper[direct], 1e4), -10
        return size, handicap

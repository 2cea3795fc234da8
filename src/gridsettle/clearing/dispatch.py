"""Solving one period to the one answer that its inputs define."""

import time
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from gridsettle.clearing.losses import FREE
from gridsettle.clearing.model import Model
from gridsettle.clearing.network import Floats
from gridsettle.clearing.period import Period
from gridsettle.clearing.programme import Programme
from gridsettle.clearing.solver import Solution, Solver, SolverError
from gridsettle.clearing.ties import share_ties

OFF_CURVE_MW = 1e-5

# Rounds of the search for true losses: before it stops seeking the best segment at a bend, before
# it pins lines within their segments, and before it gives up.
_SEEK, _PIN, _GIVE_UP = 10, 20, 200


@dataclass(frozen=True)
class Dispatch:
    """`values` are the schedule. `margin` is how the next MW would be met, and has the prices."""

    programme: Programme
    values: Floats
    margin: Solution


def _uneven(names: Iterable[str]) -> Floats:
    """A fixed number between 1 and 2 for each name."""
    return np.array([1 + zlib.crc32(name.encode()) / 2**32 for name in names])


class Dispatcher:
    """Solves a model's periods in any order."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._solver: Solver | None = None
        rows, columns = model.programme.matrix.shape
        self._extra = np.zeros(rows)
        self._extra[model.node_rows] = _uneven(model.network.nodes)
        # Far less at an artificial node, so that joining an idle unit sways no other price.
        self._extra[model.node_rows[len(model.network.real.buses) :]] *= 1e-3
        self._extra[list(model.service_rows.values())] = _uneven(model.service_rows)
        # Two limits that bind together could share their worth in any way, but for this.
        limits = {
            c: name for c, (kind, name) in model.violations.items() if kind in ("line", "security")
        }
        self._give = np.zeros(columns)
        self._give[list(limits)] = 1e-5 * _uneven(limits.values())
        self._offers = np.zeros(columns, bool)
        self._offers[[column for own in model.tranches.values() for column in own]] = True
        self._violations = np.zeros(columns, bool)
        self._violations[list(model.violations)] = True

    def solve(self, lp: Programme, period: Period) -> Dispatch:
        """At a price of nothing or less, the programme burns energy in losses that do not exist.

        Such lines are held to the slope of one segment, and moved to the segment that their flow
        then lies on, until every line is on its curve. The problem is no longer convex, so this
        finds a schedule that no small change improves, which may not be the cheapest of all.
        """
        model, segments = self._model, self._model.segments
        solver = self._solver = self._solver or Solver(lp)
        solver.deadline = time.monotonic() + model.rules.time_limit_seconds
        columns, (start, end) = model.segment_columns, model.network.ends
        in_use = np.isfinite(lp.row_lower[model.line_rows])
        held, pinned = np.full(len(in_use), FREE), np.zeros(len(in_use), bool)
        size, handicap = self._tie_weights(lp, period)
        for round_ in count():
            optimum = solver.solve(lp)
            values = share_ties(solver, lp, optimum, size, handicap)
            margin = solver.at_the_margin(lp, optimum, self._extra, self._give)

            flow = segments.flow(values[columns])
            off = abs(segments.loss(values[columns]) - segments.true_loss(flow)) > OFF_CURVE_MW
            if not round_ and not off.any():
                break
            wanted = segments.at(flow + 1e-5 * np.sign(segments.flow(margin.values[columns])))
            astray = (held != FREE) & ~pinned & (wanted != held)
            if not off.any() and (round_ >= _SEEK or not astray.any()):
                break
            if round_ >= _GIVE_UP:
                raise SolverError("No schedule was found with every line on its loss curve.")
            if round_ >= _PIN:
                pinned |= off
                held[off] = wanted[off]
            else:
                prices = margin.duals[model.node_rows]
                costly = prices[start] + prices[end] > margin.costless
                if (off & (held == FREE)).any():
                    # Flows that feed false losses are arbitrary, so they are no place to start.
                    burning = segments.bent & in_use & (held == FREE) & (off | ~costly)
                    held[burning] = (wanted if round_ else segments.at(0 * flow))[burning]
                held[astray] = np.where(costly, FREE, wanted)[astray]
            lp, live = lp.copy(), in_use[segments.line]
            lower, upper = segments.bounds(held, pinned)
            lp.lower[columns], lp.upper[columns] = (
                np.where(live, lower, 0),
                np.where(live, upper, 0),
            )
        return Dispatch(lp, values, margin)

    def _tie_weights(self, lp: Programme, period: Period) -> tuple[Floats, Floats]:
        """Offers share by size and deficits by load. Other violations are the first to be spared."""
        size = np.where(self._offers, lp.upper, 1000.0 * self._violations)
        handicap = 10.0 * self._violations
        loaded = np.flatnonzero(period.load_mw > 0)
        deficits = self._model.deficit_columns[loaded]
        size[deficits], handicap[deficits] = period.load_mw[loaded], 0
        return size, handicap

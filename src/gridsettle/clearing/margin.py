"""Pricing an optimum by how it would meet a vanishingly small, uneven extra load."""

import math
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridsettle.clearing.model import Model
from gridsettle.clearing.network import Floats
from gridsettle.clearing.programme import Programme
from gridsettle.clearing.solver import AT_BOUND, NumericalError, Solution, Solver

# The extra load of the first fallback, in MW, is once or twice this.
_SMALL_STEP = 1e-5
# How far a step may pass a bound: the solver's own tolerance.
_WITHIN = 1e-7

BY_A_SMALL_STEP = "prices are those of a solve with a tiny extra load at each node"
BY_THE_FIRST_SOLVE = "prices are the first solve's, so where several are valid, any may be given"


def _uneven(names: Iterable[str]) -> Floats:
    """A fixed number between 1 and 2 for each name."""
    return np.array([1 + zlib.crc32(name.encode()) / 2**32 for name in names])


def _binding(
    values: Floats, lower: Floats, upper: Floats, duals: Floats, costless: float
) -> tuple[Floats, Floats]:
    """Bounds on a small step: 0 on a side that binds, and none on one that does not.

    The solver's residuals can be larger than any safe tolerance. So an equality binds, and so does
    a bound with a price, however far off the value seems. The optimum's own duals then hold for
    the step too, and so the step's cost cannot be unbounded.
    """
    fixed = lower == upper
    at_lower = fixed | (values - lower < AT_BOUND) | ((duals > costless) & (lower > -math.inf))
    at_upper = fixed | (upper - values < AT_BOUND) | ((duals < -costless) & (upper < math.inf))
    return np.where(at_lower, 0, -math.inf), np.where(at_upper, 0, math.inf)


class Margin:
    """Only the bounds that bind at an optimum can matter to a vanishingly small step.

    So the others are dropped and the step is taken at full size, far above the solver's tolerance.
    Its duals are duals of the programme itself, and the same whichever optimum was found.
    """

    def __init__(self, model: Model) -> None:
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

    def of(self, solver: Solver, lp: Programme, optimum: Solution) -> tuple[Solution, str | None]:
        """The step from the optimum that `solver` has just found, and any fallback that it needed."""
        with suppress(NumericalError):
            step = self._step(lp, optimum)
            return _by_the_same_basis(solver, step, optimum) or solver.solve(step), None
        with suppress(NumericalError):
            extra = _SMALL_STEP * self._extra
            nudged = solver.solve(
                replace(lp, row_lower=lp.row_lower + extra, row_upper=lp.row_upper + extra)
            )
            moves = (nudged.values - optimum.values) / _SMALL_STEP
            return replace(nudged, values=moves), BY_A_SMALL_STEP
        return replace(optimum, values=np.zeros(len(lp.cost))), BY_THE_FIRST_SOLVE

    def _step(self, lp: Programme, optimum: Solution) -> Programme:
        values, costless = optimum.values, optimum.costless
        lower, upper = _binding(values, lp.lower, lp.upper, optimum.reduced_costs, costless)
        sides = _binding(lp.matrix @ values, lp.row_lower, lp.row_upper, optimum.duals, costless)
        lower -= self._give * (lp.lower < lp.upper)
        return Programme(lp.matrix, lp.cost, lower, upper, *(side + self._extra for side in sides))


def _by_the_same_basis(solver: Solver, step: Programme, optimum: Solution) -> Solution | None:
    """Most often the optimum's own basis can take the step. Its duals then stand, with no solve."""
    basis = solver.basis()
    basic = basis[basis >= 0]
    moves, sides = (
        np.where(lower > -math.inf, lower, np.where(upper < math.inf, upper, 0))
        for lower, upper in ((step.lower, step.upper), (step.row_lower, step.row_upper))
    )
    moves[basic] = 0
    moves[basic] = solver.response(sides - step.matrix @ moves)[basis >= 0]
    rows = step.matrix @ moves
    beyond = (step.lower - moves, moves - step.upper, step.row_lower - rows, rows - step.row_upper)
    return (
        replace(optimum, values=moves) if all((side < _WITHIN).all() for side in beyond) else None
    )

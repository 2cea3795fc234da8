"""HiGHS, kept loaded so that each solve starts from the last basis."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import highspy
import numpy as np

from gridsettle.clearing.network import Flags, Floats
from gridsettle.clearing.programme import Programme
from gridsettle.errors import GridsettleError

# MW within which a quantity is at its bound.
AT_BOUND = 1e-6

# The dual simplex from the last basis; if that loses its way, each other way from nothing.
_DUAL, _PRIMAL = 1, 4
_WAYS = [(_DUAL, "off"), (_DUAL, "on"), (_PRIMAL, "off")]


class SolverError(GridsettleError):
    """No optimum was found, so there is no price."""


@dataclass(frozen=True)
class Solution:
    values: Floats
    reduced_costs: Floats
    duals: Floats

    @cached_property
    def costless(self) -> float:
        """$/MWh within which a marginal cost is nothing. The solver's noise grows with the prices."""
        return 1e-10 * float(abs(self.duals).max(initial=10))


def _highs(lp: Programme, names: tuple[list[str], list[str]] | None = None) -> highspy.Highs:
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = lp.matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.cost, lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = (
        lp.matrix.indptr,
        lp.matrix.indices,
        lp.matrix.data,
    )
    if names:
        model.col_names_, model.row_names_ = names
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    # Exact steepest-edge weights cost more to set up than a warm solve takes.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise SolverError("The solver would not take the model: a figure is far out of range.")
    return highs


def write_lp(path: Path, lp: Programme, names: tuple[list[str], list[str]]) -> None:
    """Write a programme in the LP format that most solvers read."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if _highs(lp, names).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise GridsettleError(f"{path} could not be written.")


class Solver:
    """Solves programmes that share a matrix, until `deadline` on the monotonic clock."""

    def __init__(self, lp: Programme, deadline: float = math.inf) -> None:
        self.deadline = deadline
        self._highs, self._loaded = _highs(lp), lp.copy()

    def solve(self, lp: Programme) -> Solution:
        self._load(lp)
        highs = self._highs
        for number, (strategy, presolve) in enumerate(_WAYS):
            if number:
                highs.clearSolver()
            highs.setOptionValue("simplex_strategy", strategy)
            highs.setOptionValue("presolve", presolve)
            left = max(self.deadline - time.monotonic(), 0)
            highs.setOptionValue("time_limit", highs.getRunTime() + left)
            highs.run()
            if time.monotonic() > self.deadline:
                raise SolverError("The solver reached its time limit.")
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                found = highs.getSolution()
                parts = (found.col_value, found.col_dual, found.row_dual)
                return Solution(*(np.fromiter(part, float, len(part)) for part in parts))
        raise SolverError(
            f"The solver failed: {highs.modelStatusToString(highs.getModelStatus())}."
        )

    def _load(self, lp: Programme) -> None:
        highs, old = self._highs, self._loaded

        def where(changed: Flags) -> np.ndarray[tuple[int, ...], np.dtype[np.int32]]:
            return np.flatnonzero(changed).astype(np.int32)

        if len(at := where(lp.cost != old.cost)):
            highs.changeColsCost(len(at), at, lp.cost[at])
        if len(at := where((lp.lower != old.lower) | (lp.upper != old.upper))):
            highs.changeColsBounds(len(at), at, lp.lower[at], lp.upper[at])
        if len(at := where((lp.row_lower != old.row_lower) | (lp.row_upper != old.row_upper))):
            highs.changeRowsBounds(len(at), at, lp.row_lower[at], lp.row_upper[at])
        self._loaded = lp.copy()

    def movable(self, solution: Solution) -> Flags:
        """The columns that may differ between optima of the programme just solved."""
        lp = self._loaded
        columns = (abs(solution.reduced_costs) < solution.costless) & (lp.lower < lp.upper)
        rows = (abs(solution.duals) < solution.costless) & (lp.row_lower < lp.row_upper)
        basis = self._highs.getBasicVariables()[1]
        columns[basis[basis >= 0]] = rows[-1 - basis[basis < 0]] = False
        if columns.any() or rows.any():
            # Move all that is free to move by uneven amounts, and see which basic columns follow.
            uneven = np.random.default_rng(0).uniform(1, 2, len(columns) + len(rows))
            push = lp.matrix @ (columns * uneven[: len(columns)]) + rows * uneven[len(columns) :]
            follows = abs(self._highs.getBasisSolve(push)[1]) > 1e-9
            columns[basis[follows & (basis >= 0)]] = True
        return columns

    def at_the_margin(
        self, lp: Programme, optimum: Solution, extra: Floats, give: Floats
    ) -> Solution:
        """The cheapest way to meet a vanishingly small `extra` on the right of each row.

        Only the bounds that bind at the optimum can matter to so small a step, so the others are
        dropped and the step is taken at full size, far above the solver's tolerance. Its duals are
        duals of the programme itself, and the same whichever optimum was found. `give` lowers
        the bound of some columns in the same way.
        """

        def binding(values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
            return (
                np.where(values - lower < AT_BOUND, 0, -math.inf),
                np.where(upper - values < AT_BOUND, 0, math.inf),
            )

        lower, upper = binding(optimum.values, lp.lower, lp.upper)
        row_lower, row_upper = binding(lp.matrix @ optimum.values, lp.row_lower, lp.row_upper)
        return self.solve(
            Programme(
                lp.matrix,
                lp.cost,
                lower - give * (lp.lower < lp.upper),
                upper,
                row_lower + extra,
                row_upper + extra,
            )
        )

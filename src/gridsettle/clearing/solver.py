"""HiGHS, kept loaded so that each solve starts from the last basis."""

import math
import struct
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from gridsettle.clearing.matrix import Matrix
from gridsettle.clearing.network import Flags, Floats, Ints
from gridsettle.clearing.programme import Programme
from gridsettle.errors import GridsettleError

# MW within which a quantity is at its bound.
AT_BOUND = 1e-6

# Where a column or a row stands in a basis, as HiGHS numbers it.
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2


class _Way(NamedTuple):
    """HiGHS's options. Simplex strategy 1 is dual, and 4 is primal."""

    solver: str = "simplex"
    simplex_strategy: int = 1
    presolve: str = "off"
    dual_feasibility_tolerance: float = 1e-9


# The dual simplex from the last basis; if that loses its way, each other way from nothing. The
# last two have HiGHS's own tolerance, which is still far inside a cent.
_WAYS = [
    _Way(),
    _Way(presolve="on"),
    _Way(simplex_strategy=4),
    _Way(dual_feasibility_tolerance=1e-7),
    _Way("ipm", presolve="on", dual_feasibility_tolerance=1e-7),
]


class SolverError(GridsettleError):
    """No optimum was found, so there is no price."""


class NumericalError(SolverError):
    """The solver's arithmetic failed. Unlike its time limit, that may be worked around."""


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
    highs, matrix = highspy.Highs(), lp.matrix
    highs.silent()
    # Exact steepest-edge weights cost more to set up than a warm solve takes.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
    status = highs.passModel(
        *matrix.shape[::-1],
        len(matrix.values),
        highspy.MatrixFormat.kColwise,
        highspy.ObjSense.kMinimize,
        0,
        *(lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
        *(matrix.column_starts.astype(np.int32), matrix.rows.astype(np.int32), matrix.values),
        np.zeros(len(lp.cost), np.int32),  # No column need be a whole number.
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "The solver would not take the model: a figure is far out of range. Check the units of "
            "the impedances, ratings, loads and offers."
        )
    if names:
        model = highs.getLp()
        model.col_names_, model.row_names_, model.integrality_ = *names, []
        highs.passModel(model)
    return highs


def _set_basis(highs: highspy.Highs, columns: Ints, rows: Ints) -> None:
    """HiGHS mends one that is singular, or has too few or too many basic variables."""
    basis = highspy.HighsBasis()
    statuses = [highspy.HighsBasisStatus(status) for status in (AT_LOWER, BASIC, AT_UPPER)]
    basis.col_status = [statuses[column] for column in columns.tolist()]
    basis.row_status = [statuses[row] for row in rows.tolist()]
    highs.setBasis(basis)


def write_lp(path: Path, lp: Programme, names: tuple[list[str], list[str]]) -> None:
    """Write a programme in the LP format that most solvers read."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if _highs(lp, names).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise GridsettleError(f"{path} could not be written.")


class Equations:
    """A square matrix, factorised once. Where it is singular, the spare unknowns are taken as 0."""

    def __init__(self, matrix: Matrix) -> None:
        zeros, free = np.zeros(size := matrix.shape[0]), np.full(size, math.inf)
        self._highs = _highs(Programme(matrix, zeros, -free, free, zeros, zeros))
        # It mends a basis before it scales one, and must then factorise the very same.
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        _set_basis(self._highs, np.full(size, BASIC), np.full(size, AT_LOWER))
        self._basis = _checked(*self._highs.getBasicVariables()).astype(np.intp)

    def solve(self, right: Floats) -> Floats:
        found, unknowns = _checked(*self._highs.getBasisSolve(right)), np.zeros(len(right))
        unknowns[self._basis[self._basis >= 0]] = found[self._basis >= 0]
        return unknowns


def _floats(values: list[float]) -> Floats:
    """NumPy's own ways take more than twice as long."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def _checked(status: highspy.HighsStatus, answer: ArrayLike) -> Floats:
    if status == highspy.HighsStatus.kError:
        raise NumericalError("The solver left no basis.")
    return np.asarray(answer, float)


class Solver:
    """Solves programmes that share a matrix, until `deadline` on the monotonic clock."""

    def __init__(self, lp: Programme, deadline: float = math.inf) -> None:
        self.deadline = deadline
        self._highs, self._loaded = _highs(lp), lp.copy()

    def solve(self, lp: Programme) -> Solution:
        self._load(lp)
        highs = self._highs
        for number, way in enumerate(_WAYS):
            if number:
                highs.clearSolver()
            for option, value in way._asdict().items():
                highs.setOptionValue(option, value)
            left = max(self.deadline - time.monotonic(), 0)
            highs.setOptionValue("time_limit", highs.getRunTime() + left)
            highs.run()
            if time.monotonic() > self.deadline:
                raise SolverError(
                    "The solver reached its time limit. Raise time_limit_seconds under [clearing] "
                    "in market.toml, and clear the day again."
                )
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                found = highs.getSolution()
                return Solution(*map(_floats, (found.col_value, found.col_dual, found.row_dual)))
        raise NumericalError(
            f"The solver failed: {highs.modelStatusToString(highs.getModelStatus())}. Every period "
            "has a solution, so some figures are too far apart in size. Make any line of almost no "
            "impedance notional, and check the units of the rest. `gridsettle clear` with "
            "--write-lp saves the programme."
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

    def begin_at(self, lp: Programme, columns: Ints, rows: Ints) -> None:
        """Start the next solve with each column and row standing so."""
        self._load(lp)
        _set_basis(self._highs, columns, rows)

    def basis(self) -> Ints:
        """The basic variables of the last optimum: a column's number, or −1 − a row's."""
        return _checked(*self._highs.getBasicVariables()).astype(np.intp)

    def response(self, push: Floats) -> Floats:
        """How far each basic variable moves, if `push` is added to the right of each row."""
        return _checked(*self._highs.getBasisSolve(push))

    def movable(self, solution: Solution) -> Flags:
        """The columns that may differ between optima of the programme just solved."""
        lp = self._loaded
        columns = (abs(solution.reduced_costs) < solution.costless) & (lp.lower < lp.upper)
        rows = (abs(solution.duals) < solution.costless) & (lp.row_lower < lp.row_upper)
        basis = self.basis()
        columns[basis[basis >= 0]] = rows[-1 - basis[basis < 0]] = False
        if columns.any() or rows.any():
            # Move all that is free to move by uneven amounts, and see which basic columns follow.
            uneven = np.random.default_rng(0).uniform(1, 2, len(columns) + len(rows))
            push = lp.matrix @ (columns * uneven[: len(columns)]) + rows * uneven[len(columns) :]
            follows = abs(self.response(push)) > 1e-9
            columns[basis[follows & (basis >= 0)]] = True
        return columns

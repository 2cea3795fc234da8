"""Choosing among equally cheap schedules: in proportion to size, as far as the network allows."""

import math

import numpy as np

from gridsettle.clearing.matrix import Matrix
from gridsettle.clearing.network import Flags, Floats, Ints
from gridsettle.clearing.programme import Programme
from gridsettle.clearing.solver import NumericalError, Solution, Solver


def _with_room(solver: Solver, face: Programme, settled: Ints) -> Solution:
    """Columns that were fixed exactly where one solve left them may leave the next no room."""
    for room in (1e-7, 1e-6, 1e-5, 1e-4):
        try:
            return solver.solve(face)
        except NumericalError:
            face.upper[settled] += room
    return solver.solve(face)


def share_ties(
    solver: Solver, lp: Programme, optimum: Solution, movable: Flags, size: Floats, handicap: Floats
) -> Floats:
    """The one optimum in which the fullest column is as empty as it can be, then the next, and so on.

    A column's fullness is its value ÷ `size` + `handicap`. One with no size is not considered.
    """
    if not size[movable].any():
        return optimum.values
    try:
        return _levelled(solver, lp, optimum, np.flatnonzero(movable), size, handicap)
    except NumericalError:
        # Beside a very short line, a column can move too little to be seen, and yet have to move.
        costless = (abs(optimum.reduced_costs) < optimum.costless) & (lp.lower < lp.upper)
        return _levelled(solver, lp, optimum, np.flatnonzero(movable | costless), size, handicap)


def _levelled(
    solver: Solver, lp: Programme, optimum: Solution, moving: Ints, size: Floats, handicap: Floats
) -> Floats:
    tied = np.flatnonzero(size[moving])
    # The unknowns are the changes in the moving columns, then the level of the fullest.
    values, size, handicap = optimum.values[moving], size[moving][tied], handicap[moving][tied]
    entries = np.isin(lp.matrix.columns, moving)
    rows, row_of = np.unique(lp.matrix.rows[entries], return_inverse=True)
    effect = row_of, moving.searchsorted(lp.matrix.columns[entries]), lp.matrix.values[entries]
    fullness = len(rows) + np.arange(len(tied))
    activity = (lp.matrix @ optimum.values)[rows]
    slack = abs(optimum.duals[rows]) < optimum.costless
    face = Programme(
        matrix=Matrix.of(
            (len(rows) + len(tied), len(moving) + 1),
            [effect, (fullness, tied, 1), (fullness, len(moving), -size)],
        ),
        cost=np.append(np.zeros(len(moving)), 1),
        lower=np.append(np.minimum(lp.lower[moving] - values, 0), -math.inf),
        upper=np.append(np.maximum(lp.upper[moving] - values, 0), math.inf),
        row_lower=np.append(
            np.where(slack, np.minimum(lp.row_lower[rows] - activity, 0), 0),
            np.full(len(tied), -math.inf),
        ),
        row_upper=np.append(
            np.where(slack, np.maximum(lp.row_upper[rows] - activity, 0), 0),
            -values[tied] - size * handicap,
        ),
    )
    leveller = Solver(face, solver.deadline)
    waiting = np.ones(len(tied), bool)
    while waiting.any():
        level = _with_room(leveller, face, tied[~waiting])
        weight = abs(level.duals[len(rows) :]) * size
        stuck = waiting & ((weight > 1e-6 * weight.max()) | (level.values[-1] <= handicap + 1e-9))
        if not stuck.any():
            raise NumericalError("The solver could not share a tie.")
        columns = tied[stuck]
        face.upper[columns] = np.maximum(level.values[columns], face.lower[columns])
        face.switch_off(fullness[stuck])
        waiting &= ~stuck
    shared = optimum.values.copy()
    shared[moving] += level.values[:-1]
    return shared

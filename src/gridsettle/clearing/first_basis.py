"""A good place for the simplex to begin on a large network with losses.

From nothing, it moves each line along its loss curve a segment at a time. With each line on one
slope, it finds nearly the same flows in a few steps. Where it begins can sway only the choice
between schedules whose costs the solver cannot tell apart.
"""

from contextlib import suppress

import numpy as np

from gridsettle.clearing.losses import FREE
from gridsettle.clearing.model import Model
from gridsettle.clearing.network import Ints
from gridsettle.clearing.programme import Programme
from gridsettle.clearing.solver import (
    AT_BOUND,
    AT_LOWER,
    AT_UPPER,
    BASIC,
    NumericalError,
    Solution,
    Solver,
)

# With fewer loss curves than this, a start from nothing is as quick.
_WORTHWHILE = 200


def _power_flow(model: Model, lp: Programme, carrying: Ints) -> tuple[Ints, Ints]:
    """Angles and each line's `carrying` segment meet the loads, from each part's reference bus."""
    columns = np.where(lp.lower == -np.inf, BASIC, AT_LOWER)
    rows = np.where(lp.row_lower == lp.row_upper, AT_LOWER, BASIC)
    follows_angles = (rows[model.line_rows] != BASIC) & ~model.segments.dc
    columns[model.segment_columns[carrying[follows_angles]]] = BASIC
    rows[model.line_rows[~follows_angles]] = BASIC
    rows[model.node_rows[lp.lower[model.angle_columns] == 0]] = BASIC
    return columns, rows


def _standing(solver: Solver, lp: Programme, optimum: Solution) -> tuple[Ints, Ints]:
    """Where each column and row stands at the optimum that has just been found."""
    columns, rows = (
        np.where((values > upper - AT_BOUND) & (lower < upper), AT_UPPER, AT_LOWER)
        for values, lower, upper in (
            (optimum.values, lp.lower, lp.upper),
            (lp.matrix @ optimum.values, lp.row_lower, lp.row_upper),
        )
    )
    basis = solver.basis()
    columns[basis[basis >= 0]] = rows[-1 - basis[basis < 0]] = BASIC
    return columns, rows


def find_first_basis(solver: Solver, model: Model, lp: Programme) -> None:
    segments, columns, bent = model.segments, model.segment_columns, model.bent_lines(lp)
    if bent.sum() < _WORTHWHILE or model.edition.is_first:
        return
    first = segments.at(np.zeros(len(bent)))
    straight = model.holding(lp, np.where(bent, first, FREE), np.zeros_like(bent))
    solver.begin_at(straight, *_power_flow(model, straight, first))
    with suppress(NumericalError):
        optimum = solver.solve(straight)
        flow, (status, rows) = (
            segments.flow(optimum.values[columns]),
            _standing(solver, straight, optimum),
        )
        within_limits = bent & (status[columns[first]] == BASIC)
        passed = segments.direction * flow[segments.line] - segments.offset
        curved = bent[segments.line] & ~segments.overload
        full = passed > segments.upper - AT_BOUND
        status[columns[curved]] = np.where(full, AT_UPPER, AT_LOWER)[curved]
        status[columns[segments.at(flow)[within_limits]]] = BASIC
        solver.begin_at(lp, status, rows)

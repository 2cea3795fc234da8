"""From a model in PuLP to the arrays that HiGHS takes."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pulp
from numpy.typing import ArrayLike

from gridsettle.clearing.matrix import Matrix, Terms
from gridsettle.clearing.network import Floats, Ints

Variable: TypeAlias = pulp.LpVariable


@dataclass(frozen=True)
class Programme:
    """Least `cost` · x, with x and `matrix` · x within bounds. Periods share the matrix."""

    matrix: Matrix
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def copy(self) -> "Programme":
        arrays = {name: value.copy() for name, value in vars(self).items() if name != "matrix"}
        return replace(self, **arrays)

    def switch_off(self, rows: Iterable[int]) -> None:
        chosen = np.fromiter(rows, np.intp)
        self.row_lower[chosen], self.row_upper[chosen] = -math.inf, math.inf


class Statement:
    """A programme that numbers its variables and constraints as they are stated.

    They are stated one by one in PuLP, or as blocks of numbers where there are thousands alike.
    """

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("clearing", pulp.LpMinimize)
        self._numbers: dict[str, int] = {}
        self._column_names: list[str] = []
        self._row_names: list[str] = []
        self._columns: list[Sequence[float]] = []
        self._sides: list[Sequence[float]] = []
        self._terms: list[tuple[int, int, float]] = []
        self._blocks: list[Terms] = []

    def names(self) -> tuple[list[str], list[str]]:
        """Of the columns and of the rows, as an LP file can hold them."""
        return _legal(self._column_names), _legal(self._row_names)

    def variable(
        self, name: str, lower: float = 0, upper: float = math.inf, cost: float = 0
    ) -> Variable:
        number = len(self._columns)
        variable = self._problem.add_variable(f"x{number}")
        self._numbers[variable.name] = number
        self._column_names.append(name)
        self._columns.append((cost, lower, upper))
        return variable

    def column(self, variable: Variable) -> int:
        return self._numbers[variable.name]

    def constraint(self, name: str, constraint: pulp.LpConstraint) -> int:
        """Add a constraint, and give its row."""
        row, side = len(self._sides), -constraint.constant
        self._row_names.append(name)
        self._sides.append(
            (
                -math.inf if constraint.sense == pulp.LpConstraintLE else side,
                math.inf if constraint.sense == pulp.LpConstraintGE else side,
            )
        )
        self._terms += [
            (row, self._numbers[variable.name], value) for variable, value in constraint.items()
        ]
        return row

    def columns(
        self,
        names: Sequence[str],
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        cost: ArrayLike = 0,
    ) -> Ints:
        """Add a block of variables, and give their columns."""
        numbers = np.arange(len(names)) + len(self._columns)
        self._column_names += names
        parts = (np.broadcast_to(part, len(names)).tolist() for part in (cost, lower, upper))
        self._columns += zip(*parts, strict=True)
        return numbers

    def equations(self, names: Sequence[str], right: ArrayLike = 0) -> Ints:
        """Add a block of equations, and give their rows. `add_terms` fills their left sides."""
        numbers = np.arange(len(names)) + len(self._sides)
        self._row_names += names
        self._sides += [(side, side) for side in np.broadcast_to(right, len(names)).tolist()]
        return numbers

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._blocks.append((rows, columns, values))

    def programme(self) -> Programme:
        singly = list(np.array(self._terms, float).reshape(-1, 3).T)
        matrix = Matrix.of((len(self._sides), len(self._columns)), [singly, *self._blocks])
        return Programme(
            matrix, *np.array(self._columns, float).T.copy(), *np.array(self._sides, float).T.copy()
        )


_ILLEGAL = re.compile(r"\W+", re.ASCII)


def _legal(names: Iterable[str]) -> list[str]:
    """Names that an LP file can hold, whatever the user called the things."""
    return [f"{_ILLEGAL.sub('_', name[:80])}.{number}" for number, name in enumerate(names)]

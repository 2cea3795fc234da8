import numpy as np
import pytest
from scipy.sparse import coo_array

from gridsettle.clearing.matrix import Matrix
from gridsettle.clearing.solver import Equations


@pytest.mark.parametrize("terms", [0, 1, 40])
def test_a_matrix_has_the_entries_and_products_of_scipys(terms):
    rng = np.random.default_rng(terms)
    rows, columns, values = rng.integers([[0], [0], [-2]], [[4], [7], [3]], (3, terms))
    ours = Matrix.of((5, 8), [(rows, columns, values)])
    theirs = coo_array((values, (rows, columns)), shape=(5, 8)).tocsc()
    theirs.eliminate_zeros()
    assert ours.column_starts.tolist() == theirs.indptr.tolist()
    assert (ours.rows.tolist(), ours.values.tolist()) == (
        theirs.indices.tolist(),
        theirs.data.tolist(),
    )
    assert (ours @ np.arange(8.0)).tolist() == (theirs @ np.arange(8.0)).tolist()


def test_equations_are_solved_even_where_one_unknown_has_no_part_in_them():
    """2x + z = 5 and x + 3z = 10. So it is at a bus whose lines' reactances cancel."""
    matrix = Matrix.of((3, 3), [([0, 0, 2, 2], [0, 2, 0, 2], [2, 1, 1, 3])])
    assert Equations(matrix).solve(np.array([5.0, 0, 10])) == pytest.approx([1, 0, 3])

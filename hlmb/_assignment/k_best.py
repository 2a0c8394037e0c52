"""The k cheapest assignments of rows to columns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _core
from hlmb._assignment import cost_matrix
from hlmb._assignment.cost_matrix import SparseMatrix
from hlmb._support import checks
from hlmb._support.types import Floats, Integers

MOST_ASSIGNMENTS = 10**7


def k_best(
    costs: ArrayLike | SparseMatrix, k: int, miss_costs: ArrayLike | None = None
) -> tuple[Floats, Integers]:
    """Return the `k` cheapest assignments of rows to distinct columns, cheapest first.

    Args:
        costs: Shape (rows, columns), dense or SciPy sparse. +inf forbids a pair. In a sparse matrix so does
            an absent entry, while a stored zero is a cost. A dense stack of shape (..., rows, columns) is
            ranked matrix by matrix.
        k: How many assignments to find, from 0 to 10,000,000. Memory follows those found, not `k`.
        miss_costs: What each row pays to take no column: shape (rows,), or one number for all. Without it,
            and where it is +inf, a row must take a column. A column is always free to go unused. For a
            stack it is broadcast to (..., rows).

    Returns:
        The totals, shape (found,) and never decreasing, and the column that each row takes or −1, shape
        (found, rows). If fewer than `k` assignments exist, just those come back, perhaps none.

        A stack gives shapes (..., found) and (..., found, rows), where `found` is the most that any matrix
        has. A matrix with fewer is padded with totals of +inf and columns of −1.

    >>> totals, columns = hlmb.k_best([[1, 4], [2, 9]], 3, miss_costs=[6, 12])
    >>> totals.tolist(), columns.tolist()
    ([6.0, 8.0, 10.0], [[1, 0], [-1, 0], [0, 1]])
    >>> hlmb.k_best([[[1, 4], [2, 9]], [[1, 4], [2, float("inf")]]], 3)[0].tolist()
    [[6.0, 10.0], [6.0, inf]]
    """
    k = checks.integer("k", k, at_least=0, at_most=MOST_ASSIGNMENTS)
    if hasattr(costs, "tocsr"):
        return _k_best_sparse(costs, k, miss_costs)
    matrix = cost_matrix.dense(costs, may_stack=True)
    if matrix.ndim > 2:
        return _core.k_best_dense(matrix, k, cost_matrix.stacked_misses(miss_costs, matrix.shape))
    return _core.k_best_dense(matrix, k, cost_matrix.misses(miss_costs, len(matrix)))


def _k_best_sparse(costs: Any, k: int, miss_costs: ArrayLike | None) -> tuple[Floats, Integers]:
    starts, indices, values = cost_matrix.sparse(costs)
    rows, width = costs.shape
    misses = cost_matrix.misses(miss_costs, rows)
    if width <= len(indices):
        return _core.k_best_sparse((starts, indices, values), width, k, misses)
    # The core keeps a record for every column, so leave out those with no entry.
    used, renumbered = np.unique(indices, return_inverse=True)
    totals, columns = _core.k_best_sparse((starts, renumbered, values), len(used), k, misses)
    return totals, np.append(used.astype(np.int64), -1)[columns]

"""The probability that each row takes each column."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _core
from hlmb._assignment import cost_matrix
from hlmb._assignment.cost_matrix import SparseMatrix
from hlmb._models import fields
from hlmb._models.recursion import Association
from hlmb._support import checks
from hlmb._support.types import Floats

# A cost of this size leaves the logarithm of a weight good to about seven places.
_LARGEST_COST = 1e9


def marginals(
    costs: ArrayLike | SparseMatrix, miss_costs: ArrayLike = 0.0, *, association: Association = Association()
) -> tuple[Any, Floats]:
    """Return association probabilities, given that an assignment has the weight exp(−its total cost).

    Args:
        costs: As in `k_best`: negative log likelihood ratios, dense or SciPy sparse, with +inf to forbid a
            pair.
        miss_costs: What each row pays to take no column, or one number for all. It must be finite.
        association: The method. It is applied to each cluster of competing rows.

    Returns:
        The probability of each pair, dense or a CSR array as `costs` is, and that of each row's miss.

    >>> pairs, missed = hlmb.marginals([[0.0], [0.0]])
    >>> pairs.round(2).tolist(), missed.round(2).tolist()
    ([[0.33], [0.33]], [0.67, 0.67])
    """
    fields.instance("association", association, Association)
    if hasattr(costs, "tocsr"):
        from scipy.sparse import csr_array

        starts, columns, values = cost_matrix.sparse(costs)
        shape = costs.shape  # type: ignore[union-attr]
        rows = np.repeat(np.arange(shape[0]), np.diff(starts))
        chances, missed = _solve(shape, rows, columns, values, miss_costs, association)
        return csr_array((chances, columns.copy(), starts.copy()), shape=shape), missed
    matrix = cost_matrix.dense(costs)
    (places,) = (matrix < np.inf).ravel().nonzero()
    rows, columns = np.divmod(places, matrix.shape[1])
    chances, missed = _solve(matrix.shape, rows, columns, matrix.take(places), miss_costs, association)
    pairs = np.zeros(matrix.shape)
    pairs.put(places, chances)
    return pairs, missed


def _solve(
    shape: tuple[int, ...],
    rows: Any,
    columns: Any,
    values: Floats,
    miss_costs: ArrayLike,
    association: Association,
) -> tuple[Floats, Floats]:
    height, width = shape
    misses = cost_matrix.misses(checks.finite("miss_costs", miss_costs), height)
    assert misses is not None
    relative = values - misses[rows]
    if relative.min(initial=0) < -_LARGEST_COST:
        entry = np.argmin(relative)
        raise ValueError(
            f"costs[{rows[entry]}, {columns[entry]}] is {-relative[entry]:g} below its row's miss cost, "
            f"but the limit is {_LARGEST_COST:g}. A miss that costs 1,000 more is already never taken."
        )
    allowed = slice(None) if relative.max(initial=0) < _LARGEST_COST else relative < _LARGEST_COST
    columns = columns[allowed]
    if width > 8 * len(columns):  # the core keeps a few words for each column
        used, columns = np.unique(columns, return_inverse=True)
        width = len(used)
    starts = rows[allowed].searchsorted(np.arange(height + 1))
    chances = np.zeros(len(values))
    chances[allowed], as_asked = _core.marginals((starts, columns, relative[allowed]), width, association)
    if not as_asked:
        raise ValueError(
            "costs has a cluster too large for exact marginals: pairs × 2^width exceeds 2²⁶. "
            'Use method="belief_propagation" or "automatic".'
        )
    return chances, np.maximum(1.0 - np.bincount(rows, chances, height), 0.0)

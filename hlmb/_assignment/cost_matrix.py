"""Checks on the cost matrices that the assignment functions take."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._support import checks
from hlmb._support.types import Floats

_MOST_INDICES = 2**30 - 1  # rows and columns together must fit the core's 32-bit indices
_COST_RULE = "a cost must be a finite number, or +inf to forbid it."


class SparseMatrix(Protocol):
    """Any SciPy sparse array or matrix."""

    def tocsr(self) -> Any: ...


def dense(costs: Any, *, may_stack: bool = False) -> Floats:
    matrix = checks.floats("costs", costs)
    if matrix.shape == (0,):
        matrix = matrix.reshape(0, 0)
    _check_shape(matrix.shape, may_stack)
    return _valid_costs("costs", matrix)


def sparse(costs: Any) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    """Return where each row starts, and the column and cost of each entry."""
    _check_shape(costs.shape)
    matrix = _compressed_rows(costs)
    starts, indices, values = matrix.indptr, matrix.indices, checks.floats("costs", matrix.data)
    if not values.min(initial=0) > -np.inf:
        entry = np.argmin(values > -np.inf)
        row = np.searchsorted(starts, entry, side="right") - 1
        raise ValueError(f"costs[{row}, {indices[entry]}] is {values[entry]:g}, but {_COST_RULE}")
    return starts, indices, values


def _compressed_rows(costs: Any) -> Any:
    """Return `costs` in CSR form with repeated entries summed, and leave the caller's matrix as it is."""
    if costs.format == "dia":
        # Converting diagonals drops their stored zeros, so convert the entries' numbers instead.
        numbers = np.arange(1, costs.data.size + 1).reshape(costs.data.shape)
        matrix = type(costs)((numbers, costs.offsets), shape=costs.shape).tocsr()
        matrix.data = costs.data.ravel()[matrix.data - 1]
        return matrix
    matrix = costs.tocsr()
    starts, indices = matrix.indptr, matrix.indices
    # SciPy does not check these on construction, and the core trusts them.
    if not (
        len(starts) == matrix.shape[0] + 1
        and starts[0] == 0
        and starts[-1] <= len(indices) == len(matrix.data)
        and (starts[:-1] <= starts[1:]).all()
        and (len(indices) == 0 or 0 <= indices.min() <= indices.max() < matrix.shape[1])
    ):
        raise ValueError(f"costs has indices that do not fit its shape {matrix.shape}. Build it again.")
    if len(indices) > _MOST_INDICES:
        raise ValueError(f"costs has {len(indices)} entries, but it can have at most {_MOST_INDICES}.")
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _check_shape(shape: tuple[int, ...], may_stack: bool = False) -> None:
    if len(shape) < 2 or (len(shape) > 2 and not may_stack):
        stack = ", or a stack of them" if may_stack else ""
        raise ValueError(f"costs has shape {shape}, but it must be a matrix of shape (rows, columns){stack}.")
    if max(shape[-2:]) > _MOST_INDICES:
        raise ValueError(f"costs has shape {shape}, but neither side can exceed {_MOST_INDICES}.")


def _valid_costs(name: str, values: Floats) -> Floats:
    # The minimum is NaN if any value is, so one pass clears good input.
    if values.min(initial=0) > -np.inf:
        return values
    return checks.require(name, values, values > -np.inf, _COST_RULE)


def misses(miss_costs: ArrayLike | None, rows: int) -> Floats | None:
    if miss_costs is None:
        return None
    values = _valid_costs("miss_costs", checks.floats("miss_costs", miss_costs))
    if values.ndim == 0:
        return np.full(rows, values)
    if values.shape != (rows,):
        raise ValueError(
            f"miss_costs has shape {values.shape}, but costs has {rows} rows. "
            "Give one cost a row, or one number for all."
        )
    return values


def stacked_misses(miss_costs: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    """Return a cost for each row of each matrix, for costs of this `shape`."""
    if miss_costs is None:
        return None
    values = _valid_costs("miss_costs", checks.floats("miss_costs", miss_costs))
    try:
        return np.broadcast_to(values, shape[:-1])
    except ValueError:
        raise ValueError(
            f"miss_costs has shape {values.shape}, but costs has shape {shape}. "
            f"Give a shape that broadcasts to {shape[:-1]}, which is one cost for each row of each matrix."
        ) from None

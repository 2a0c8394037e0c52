"""Times hlmb.k_best against one single-assignment solve of the same problem, and a stack against a loop.

Run it as `python benchmarks/k_best.py`. Each figure is the mean over several random problems, which also
keeps the CPU from learning the branches of any one.
"""

from collections.abc import Callable, Sequence
from functools import partial

import lap
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

import hlmb
from hlmb._support.timing import machine, race
from hlmb._support.types import Floats

PROBLEMS = 12


def compare(title: str, target: float | None, rivals: dict[str, Sequence[Callable[[], object]]]) -> None:
    """Race each rival's calls, one a problem. The first rival is the yardstick."""

    def call_each(calls: Sequence[Callable[[], object]]) -> None:
        for call in calls:
            call()

    timings = race({name: partial(call_each, calls) for name, calls in rivals.items()}, items=PROBLEMS)
    print(f"\n{title}" + (f" (target: at most {target:g}×)" if target else ""))
    print(timings.table())


def dense(size: int, k: int, target: float | None) -> None:
    problems = np.random.default_rng(size).random((PROBLEMS, size, size))
    rivals: dict[str, Sequence[Callable[[], object]]] = {
        "lap.lapjv": [partial(lap.lapjv, costs) for costs in problems],
        "hlmb.k_best": [partial(hlmb.k_best, costs, k) for costs in problems],
    }
    compare(f"Dense U(0, 1), {size} × {size}, k = {k}", target, rivals)


def gated_costs(rng: np.random.Generator, rows: int, columns: int, per_row: int) -> csr_array:
    chosen = np.sort([rng.choice(columns, per_row, replace=False) for _ in range(rows)])
    starts = np.arange(rows + 1) * per_row
    return csr_array((rng.uniform(-10, 0, chosen.size), chosen.ravel(), starts), shape=(rows, columns))


def with_miss_columns(costs: csr_array, miss_costs: Floats) -> Floats:
    rows, columns = costs.shape
    matrix = np.full((rows, columns + rows), np.inf)
    entries = costs.tocoo()
    matrix[entries.coords] = entries.data
    np.fill_diagonal(matrix[:, columns:], miss_costs)
    return matrix


def sparse(k: int, target: float) -> None:
    rng = np.random.default_rng(0)
    problems = [gated_costs(rng, 100, 300, per_row=5) for _ in range(PROBLEMS)]
    misses = np.zeros(100)
    rivals: dict[str, Sequence[Callable[[], object]]] = {
        "SciPy": [partial(linear_sum_assignment, with_miss_columns(costs, misses)) for costs in problems],
        "hlmb.k_best": [partial(hlmb.k_best, costs, k, misses) for costs in problems],
    }
    compare(f"Sparse 100 × 300, five U(−10, 0) entries a row, miss cost 0, k = {k}", target, rivals)


def stack(size: int, k: int, matrices: int = 500) -> None:
    costs = np.random.default_rng(size).random((matrices, size, size))
    rivals: dict[str, Callable[[], object]] = {
        "one call": partial(hlmb.k_best, costs, k),
        "a loop": lambda: [hlmb.k_best(matrix, k) for matrix in costs],
    }
    print(f"\nA stack of {matrices} dense U(0, 1), {size} × {size}, k = {k}, for each matrix")
    print(race(rivals, items=matrices).table())


if __name__ == "__main__":
    print(machine())
    dense(10, k=200, target=None)
    dense(100, k=10, target=None)
    dense(30, k=200, target=15)
    dense(100, k=200, target=12)
    dense(300, k=200, target=7)
    dense(300, k=1, target=None)
    sparse(k=200, target=2.2)
    sparse(k=1000, target=12)
    stack(4, k=5)
    stack(10, k=200)

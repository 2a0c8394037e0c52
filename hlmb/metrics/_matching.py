"""The heaviest matching of a sparse bipartite graph, which is the assignment problem of every metric."""

import lap
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csgraph

from hlmb._support.types import Floats, Integers


def heaviest_matching(rows: Integers, columns: Integers, weights: Floats) -> Integers:
    """Return the edges, no two in one row or column, of the greatest total weight.

    Weights are positive, and no pair (row, column) comes twice.
    """
    if len(weights) == 0:
        return np.empty(0, np.int64)
    # An edge heavier than its two best rivals together is in every heaviest matching. That settles all but
    # a few edges at once, and cuts what is left into small clusters.
    chosen = weights > _best_rival(rows, weights) + _best_rival(columns, weights)
    contested = np.flatnonzero(~np.isin(rows, rows[chosen]) & ~np.isin(columns, columns[chosen]))
    for cluster in _clusters(rows[contested], columns[contested]):
        edges = contested[cluster]
        chosen[edges] = _solve(rows[edges], columns[edges], weights[edges])
    return np.flatnonzero(chosen)


def nearest_matching(
    rows: Integers, columns: Integers, distances: Floats, groups: Integers, cutoff: float, order: float
) -> Integers:
    """Return the edges that minimise Σ distance^order, where each pair fewer costs cutoff^order.

    Distances are below the cut-off, and no row or column is in two `groups`.
    """
    cutoffs = np.full(groups.max(initial=-1) + 1, cutoff)
    edges, settled = np.arange(len(rows)), [np.empty(0, np.int64)]
    while len(edges):
        gains = 1 - (distances[edges] / cutoffs[groups[edges]]) ** order
        chosen = edges[heaviest_matching(rows[edges], columns[edges], gains)]
        # Costs far below the cut-off's are lost in those gains. But any cut-off that costs more than all the
        # chosen pairs together has the same best matching, so such a group is solved again under a lower one.
        total = norms(distances[chosen], groups[chosen], len(cutoffs), order)
        lower = total * max(2 ** (1 / order), 1 + 1e-9)
        rivalled = np.bincount(groups[edges], minlength=len(cutoffs)) > np.bincount(
            groups[chosen], minlength=len(cutoffs)
        )
        again = rivalled & (total > 0) & (total < cutoffs * 1e-6 ** (1 / order)) & (lower < cutoffs)
        settled.append(chosen[~again[groups[chosen]]])
        cutoffs = lower
        edges = edges[again[groups[edges]] & (distances[edges] < cutoffs[groups[edges]])]
    return np.sort(np.concatenate(settled))


def norms(lengths: Floats, groups: Integers, count: int, order: float) -> Floats:
    """Return (Σ length^order)^(1 / order) for each of `count` groups."""
    # In units of a group's longest, no order overflows or leaves nothing.
    longest = np.zeros(count)
    np.maximum.at(longest, groups, lengths)
    shares = (lengths / np.where(longest > 0, longest, 1)[groups]) ** order
    return np.asarray(longest * np.bincount(groups, shares, count) ** (1 / order))


def _best_rival(nodes: Integers, weights: Floats) -> Floats:
    """Return, for each edge, the weight of the heaviest other edge at its node, or 0."""
    best = np.zeros(nodes.max() + 1)
    np.maximum.at(best, nodes, weights)
    leads = weights == best[nodes]
    leads &= np.bincount(nodes[leads], minlength=len(best))[nodes] == 1
    second = np.zeros(len(best))
    np.maximum.at(second, nodes[~leads], weights[~leads])
    return np.where(leads, second[nodes], best[nodes])


def _renumber(nodes: Integers) -> tuple[Integers, int]:
    distinct, numbers = np.unique(nodes, return_inverse=True)
    return numbers, len(distinct)


def _clusters(rows: Integers, columns: Integers) -> list[Integers]:
    """Return the edges of each connected part."""
    if len(rows) == 0:
        return []
    (rows, height), (columns, width) = _renumber(rows), _renumber(columns)
    graph = coo_array((np.ones(len(rows)), (rows, height + columns)), shape=(height + width,) * 2)
    cluster = csgraph.connected_components(graph, directed=False)[1][rows]
    order = np.argsort(cluster, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(cluster[order])) + 1)


def _solve(rows: Integers, columns: Integers, weights: Floats) -> NDArray[np.bool_]:
    """Mark the edges of the heaviest matching of one cluster.

    The solver wants a perfect matching of non-negative costs. So each row and each column gets a stand-in
    to take when it stays single, and the two stand-ins of an edge may take each other.
    """
    (rows, height), (columns, width) = _renumber(rows), _renumber(columns)
    size = height + width
    all_rows = np.concatenate([rows, height + columns, np.arange(size)])
    all_columns = np.concatenate([columns, width + rows, (width + np.arange(size)) % size])
    costs = np.ones(len(all_rows))
    costs[: len(rows)] -= weights / weights.max()
    order = np.lexsort((all_columns, all_rows))
    starts = np.searchsorted(all_rows[order], np.arange(size + 1))
    column_of_row, _ = lap.lapmod(size, costs[order], starts, all_columns[order], return_cost=False)
    return np.asarray(column_of_row[rows] == columns)

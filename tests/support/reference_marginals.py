"""Association marginals by plain methods that share nothing with the core. A miss costs 0."""

import decimal
from collections import defaultdict

import numpy as np
from scipy import special


def by_enumeration(costs):
    """List every assignment."""
    choices = np.empty((1, 0), int)
    for row in costs:
        allowed = np.flatnonzero(row < np.inf)
        grown = [np.c_[choices, np.full(len(choices), column)] for column in (-1, *allowed)]
        choices = np.vstack(
            [grown[0], *(each[(each[:, :-1] != each[:, -1:]).all(axis=1)] for each in grown[1:])]
        )
    table = np.c_[costs, np.zeros(len(costs))]
    weights = special.softmax(-table[np.arange(len(costs)), choices].sum(axis=1))
    return np.array([np.bincount(taken + 1, weights, table.shape[1])[1:] for taken in choices.T])


def row_by_row(costs):
    """Take the rows in their order, and remember which of the later rows' columns are taken.

    The numbers are decimals, whose range needs no scaling.
    """
    options = [
        {None: decimal.Decimal(1)} | {j: decimal.Decimal(-row[j]).exp() for j in np.flatnonzero(row < np.inf)}
        for row in costs
    ]
    before, steps = [{frozenset(): decimal.Decimal(1)}], []
    for i in range(len(costs)):
        wanted = set(np.flatnonzero((costs[i + 1 :] < np.inf).any(axis=0)))
        steps.append(
            [(taken, j, (taken | {j}) & wanted) for taken in before[i] for j in options[i].keys() - taken]
        )
        before.append(defaultdict(decimal.Decimal))
        for taken, j, then in steps[i]:
            before[i + 1][then] += before[i][taken] * options[i][j]

    total, after, pairs = before[-1][frozenset()], {frozenset(): 1}, np.zeros(costs.shape)
    for i in reversed(range(len(costs))):
        later, after = after, defaultdict(decimal.Decimal)
        for taken, j, then in steps[i]:
            after[taken] += options[i][j] * later[then]
            if j is not None:
                pairs[i, j] += float(before[i][taken] * options[i][j] * later[then] / total)
    return pairs


def by_plain_sweeps(costs, sweeps):
    """Williams and Lau's messages as they stand, with nothing to hasten them."""
    rows, columns = np.nonzero(costs < np.inf)
    weights, from_columns = np.exp(-costs[rows, columns]), 1.0
    for _ in range(sweeps):
        odds = weights * from_columns
        totals = 1 + np.bincount(rows, odds)[rows]
        from_rows = weights / (totals - odds)
        from_columns = 1 / (1 + np.bincount(columns, from_rows)[columns] - from_rows)
    pairs = np.zeros(costs.shape)
    pairs[rows, columns] = odds / totals
    return pairs

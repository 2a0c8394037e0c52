"""Marginals of large clusters: exact ones that are narrow, and belief propagation on the rest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support.reference_marginals import by_enumeration, by_plain_sweeps, row_by_row

import hlmb


def pairs(costs, **association):
    return hlmb.marginals(costs, association=hlmb.Association(**association))[0]


def gated(rng, tracks, offset):
    squares = np.square(tracks[:, None] - rng.normal(tracks)).sum(axis=2)
    return np.where(squares < 16, squares / 2 + offset, np.inf)


def chain(rng, size, offset):
    return gated(rng, np.column_stack([1.5 * np.arange(size), np.zeros(size)]), offset)


def shuffle(rng, shape):
    return np.ix_(rng.permutation(shape[0]), rng.permutation(shape[1]))


@pytest.mark.parametrize("scale", [0.5, 5, 100, 2000])
def test_sparse_clusters_of_any_shape_equal_enumeration(scale):
    rng = np.random.default_rng(int(scale))
    for _ in range(40):
        costs = rng.normal(-scale, scale, rng.integers(6, 13, 2))
        costs[rng.random(costs.shape).ravel().argsort().reshape(costs.shape) >= 28] = np.inf
        assert_allclose(pairs(costs, method="exact"), by_enumeration(costs), atol=1e-9)


@pytest.mark.parametrize("method", ["exact", "automatic"])
@pytest.mark.parametrize("offset", [700, 30, -5, -40, -150, -590, -5000])
def test_a_long_chain_is_exact_in_any_order(method, offset):
    rng = np.random.default_rng(abs(offset))
    costs = chain(rng, 150, offset)
    true, order = row_by_row(costs), shuffle(rng, costs.shape)
    assert_allclose(pairs(costs, method=method), true, rtol=1e-8, atol=1e-40)
    assert_allclose(pairs(costs[order], method=method), true[order], rtol=1e-8, atol=1e-40)
    assert_allclose(pairs(costs[order].T, method=method), true[order].T, rtol=1e-8, atol=1e-40)


@pytest.mark.parametrize("spread", [1, 100])
def test_a_strip_whose_branches_join_is_exact(spread):
    rng = np.random.default_rng(spread)
    for _ in range(4):
        tracks = np.column_stack([np.sort(rng.uniform(0, 60, 45)), rng.uniform(0, 12, 45)])
        costs = spread * gated(rng, tracks, -5)
        order = shuffle(rng, costs.shape)
        assert_allclose(pairs(costs[order], method="exact"), row_by_row(costs)[order], atol=1e-10)


def test_a_bushy_tree_is_exact():
    """No order of its rows keeps few columns in contention, but belief propagation is exact on it."""
    rng, size = np.random.default_rng(0), 1500
    costs = np.full((size, size - 1), np.inf)
    for column in range(size - 1):
        costs[[column // 4, column + 1], column] = rng.normal(-3, 2, 2)
    costs = costs[shuffle(rng, costs.shape)]
    true = by_plain_sweeps(costs, 30)
    assert_allclose(pairs(costs, method="exact"), true, atol=1e-12)


def test_a_chain_of_a_hundred_thousand_rows_keeps_its_range():
    """Row i takes column i or i + 1. Far from the ends, each weight w gives ½ − 1 / (2 √(1 + 4 w))."""
    size, weight = 100_000, 1000
    costs = sparse.diags_array([-np.log(weight)] * 2, offsets=[0, 1], shape=(size, size + 1))
    found = pairs(costs, method="exact").data[2000:-2000]
    assert_allclose(found, 0.5 - 0.5 / np.sqrt(1 + 4 * weight), rtol=1e-11)


@pytest.mark.parametrize("shape", [(17, 30), (30, 17), (3, 20_000), (20_000, 3)])
def test_a_full_cluster_is_exact_up_to_the_limit(shape):
    """With weights of 1, an assignment of k pairs can be chosen in C(rows, k) C(columns, k) k! ways."""
    sizes = np.arange(min(shape))
    ways = np.cumprod([1, *((shape[0] - sizes) * (shape[1] - sizes) / (sizes + 1))])
    mean_size = np.average(np.arange(len(ways)), weights=ways)
    assert_allclose(pairs(np.zeros(shape), method="exact"), mean_size / np.prod(shape), rtol=1e-9)


def test_automatic_gives_way_in_a_wide_cluster():
    costs = np.random.default_rng(0).normal(-5, 1, (12, 12))
    assert_array_equal(pairs(costs), pairs(costs, method="belief_propagation"))
    assert np.abs(pairs(costs) - pairs(costs, method="exact")).max() > 1e-3


@pytest.mark.parametrize(("columns", "unlikely"), [(55, 0), (60, 0), (64, 0), (60, 100)])
def test_a_dense_cluster_reaches_the_fixed_point_in_few_sweeps(columns, unlikely):
    rng = np.random.default_rng(columns)
    costs = gated(rng, rng.normal(0, 1, (64 + unlikely, 2)), -8)[: 60 + unlikely, : columns + unlikely]
    costs[60:] += 20
    costs[:, columns:] += 20
    true = by_plain_sweeps(costs, 5000)
    assert np.abs(by_plain_sweeps(costs, 20) - true).max() > 1e-3
    assert_allclose(pairs(costs, method="belief_propagation", iterations=20, tolerance=0), true, atol=1e-5)


@pytest.mark.parametrize(("tolerance", "error"), [(1e-4, 2e-3), (1e-10, 1e-8)])
def test_a_large_sparse_cluster_reaches_the_fixed_point(tolerance, error):
    """Most rows are unlikely, as tentative tracks are, and so settle long before the rest."""
    rng = np.random.default_rng(0)
    offsets = np.where(rng.random((1500, 1)) < 0.15, -6, 6)
    costs = gated(rng, rng.uniform(0, 90, (1500, 2)), offsets)
    found = pairs(costs, method="belief_propagation", tolerance=tolerance, iterations=10_000)
    assert_allclose(found, by_plain_sweeps(costs, 2000), atol=error)


def test_balancing_never_keeps_the_messages_from_their_fixed_point():
    """Weights this far apart decide most rows, and what is left out of balance is then not one scale."""
    rng, compared = np.random.default_rng(0), 0
    for _ in range(300):
        costs = rng.normal(-12, 4, (5, 4))
        costs[rng.random(costs.shape) < 0.4] = np.inf
        true = by_plain_sweeps(costs, 100)
        if np.abs(true - by_plain_sweeps(costs, 50)).max() < 1e-6:
            assert_allclose(pairs(costs, method="belief_propagation", tolerance=1e-8), true, atol=1e-5)
            compared += 1
    assert compared > 150


def test_one_sweep_gives_each_row_its_own_odds():
    costs = np.random.default_rng(0).normal(4, 1, (9, 9))
    found = pairs(costs, method="belief_propagation", iterations=1)
    assert_allclose(found, by_plain_sweeps(costs, 1), rtol=1e-12)


def test_belief_propagation_gives_the_same_in_logarithms():
    """A row that is sure of a column of its own changes nothing, but its weight overflows a double."""
    costs = np.full((21, 21), np.inf)
    costs[:20, :20] = np.random.default_rng(0).normal(-4, 2, (20, 20))
    costs[20, [0, 20]] = 0, -2000
    found = pairs(costs, method="belief_propagation", tolerance=1e-12)
    assert_allclose(found[:20, :20], by_plain_sweeps(costs[:20, :20], 5000), atol=1e-9)
    assert found[20, 20] == 1

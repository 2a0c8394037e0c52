"""Association marginals against enumeration of every assignment."""

import numpy as np
import pytest
from scipy import sparse
from support.reference_marginals import by_enumeration

import hlmb

EXACT = hlmb.Association(method="exact")
BELIEFS = hlmb.Association(method="belief_propagation", tolerance=1e-12, iterations=10_000)
RANKED = hlmb.Association(method="murty", hypotheses=10_000)


def enumerate_marginals(costs, misses):
    pairs = by_enumeration(costs - misses[:, None])
    return pairs, 1 - pairs.sum(axis=1)


def random_problem(rng, scale):
    costs = rng.normal(-scale, scale, rng.integers(1, 5, 2))
    costs[rng.random(costs.shape) < 0.3] = np.inf
    return costs, rng.normal(0, 1, len(costs))


@pytest.mark.parametrize("association", [EXACT, RANKED, hlmb.Association()], ids=lambda each: each.method)
@pytest.mark.parametrize("scale", [0.5, 5, 100, 2000])
def test_equals_enumeration(association, scale):
    rng = np.random.default_rng(int(scale))
    for _ in range(150):
        costs, misses = random_problem(rng, scale)
        for found, true in zip(
            hlmb.marginals(costs, misses, association=association),
            enumerate_marginals(costs, misses),
            strict=True,
        ):
            np.testing.assert_allclose(found, true, atol=1e-9)


@pytest.mark.parametrize("offset", [0, -40, -300, -5000])
def test_belief_propagation_is_exact_on_a_tree(offset):
    rng = np.random.default_rng(1)
    for _ in range(30):
        costs = np.full((5, 4), np.inf)
        for column in range(4):
            costs[[rng.integers(column + 1), column + 1], column] = offset + rng.normal(0, 2, 2)
        found, _ = hlmb.marginals(costs, association=BELIEFS)
        np.testing.assert_allclose(found, enumerate_marginals(costs, np.zeros(5))[0], atol=1e-8)


@pytest.mark.parametrize("size", [8, 14])
def test_belief_propagation_is_close_in_a_dense_cluster(size):
    rng = np.random.default_rng(size)
    tracks = rng.normal(0, 1, (size, 2))
    detections = tracks + rng.normal(0, 1, (size, 2))
    costs = 0.5 * np.square(tracks[:, None] - detections).sum(axis=2) - 12
    found, _ = hlmb.marginals(costs, association=hlmb.Association(method="belief_propagation"))
    error = np.abs(found - hlmb.marginals(costs, association=EXACT)[0])
    assert error.mean() < 0.02
    assert found.sum(axis=0).max() < 1 + 1e-12


def test_one_hypothesis_is_the_best_assignment():
    costs = np.random.default_rng(2).uniform(-5, 0, (6, 6))
    pairs, _ = hlmb.marginals(costs, association=hlmb.Association(method="murty", hypotheses=1))
    np.testing.assert_array_equal(pairs, np.eye(6)[hlmb.k_best(costs, 1, 0)[1][0]])


def test_sparse_equals_dense():
    rng = np.random.default_rng(3)
    matrix = sparse.coo_array(np.where(rng.random((60, 90)) < 0.02, rng.uniform(-6, -1, (60, 90)), 0))
    dense = np.where(matrix.toarray() == 0, np.inf, matrix.toarray())
    (pairs, missed), (dense_pairs, dense_missed) = hlmb.marginals(matrix), hlmb.marginals(dense)
    np.testing.assert_array_equal(pairs.toarray(), dense_pairs)
    np.testing.assert_array_equal(missed, dense_missed)


def test_a_very_wide_sparse_matrix_keeps_its_columns_and_shares_no_memory():
    costs = sparse.csr_array(([0.0, np.inf, 0.0], [5, 10**9 - 1, 5], [0, 2, 3]), shape=(2, 10**9))
    pairs, _ = hlmb.marginals(costs)
    assert pairs.indices.tolist() == [5, 10**9 - 1, 5]
    assert pairs.data == pytest.approx([1 / 3, 0, 1 / 3])
    assert not np.shares_memory(pairs.indices, costs.indices)


def test_empty_problems():
    assert hlmb.marginals(np.empty((0, 3)))[0].shape == (0, 3)
    assert hlmb.marginals(np.empty((2, 0)))[1].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[np.nan]],), r"costs\[0, 0\] is nan"),
        (([[0.0]], np.inf), "miss_costs is inf"),
        (([[0.0]], [1, 2]), "miss_costs has shape"),
        (([[-1e300]],), r"costs\[0, 0\] is 1e\+300 below"),
        ((np.zeros((30, 30)),), "too large for exact"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        hlmb.marginals(*arguments, association=EXACT)

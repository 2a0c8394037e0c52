"""The batch Kalman kernels against the textbook equations and SciPy."""

import numpy as np
import pytest
from scipy import stats

from hlmb import kalman

SIZES = [(4, 2), (6, 3), (1, 1), (2, 1), (5, 4), (3, 5), (20, 9)]


def covariances(rng, count, size):
    roots = rng.normal(size=(count, size, size + 2))
    return roots @ roots.mT


@pytest.mark.parametrize(("n", "m"), SIZES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shared", [True, False])
def test_equals_the_textbook(n, m, order, shared):
    rng, count = np.random.default_rng(n * m), 19
    x, p, z = rng.normal(size=(count, n)), covariances(rng, count, n), rng.normal(size=(count, m))
    models = (
        rng.normal(size=(count, n, n)),
        covariances(rng, count, n),
        rng.normal(size=(count, m, n)),
        covariances(rng, count, m),
    )
    x, p, z, f, q, h, r = (
        np.array(each, order=order)
        for each in (x, p, z, *(model[0] if shared else model for model in models))
    )

    means, spreads = kalman.predict(x, p, f, q)
    np.testing.assert_allclose(means, (f @ x[..., None])[..., 0], atol=1e-12)
    np.testing.assert_allclose(spreads, f @ p @ f.mT + q, atol=1e-10)

    s, innovation = h @ p @ h.mT + r, z - (h @ x[..., None])[..., 0]
    gain = p @ h.mT @ np.linalg.inv(s)
    means, spreads, log_likelihoods = kalman.update(x, p, h, r, z)
    np.testing.assert_allclose(means, x + (gain @ innovation[..., None])[..., 0], atol=1e-10)
    np.testing.assert_allclose(spreads, p - gain @ s @ gain.mT, atol=1e-10)
    np.testing.assert_array_equal(spreads, spreads.mT)
    expected = [stats.multivariate_normal.logpdf(v, cov=c) for v, c in zip(innovation, s, strict=True)]
    np.testing.assert_allclose(log_likelihoods, expected, rtol=1e-10)
    np.testing.assert_array_equal(kalman.log_likelihood(x, p, h, r, z), log_likelihoods)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("n", "m"), SIZES)
def test_one_pass_equals_two(n, m, order):
    rng, count = np.random.default_rng(1), 203
    x, p, z = rng.normal(size=(count, n)), covariances(rng, count, n), rng.normal(size=(count, m))
    f, q, h, r = (
        rng.normal(size=(count, n, n)),
        np.eye(n),
        rng.normal(size=(m, n)),
        covariances(rng, count, m),
    )
    p = np.array(p, order=order)
    expected = kalman.update(*kalman.predict(x, p, f, q), h, r, z)
    for together, apart in zip(kalman.predict_update(x, p, f, q, h, r, z), expected, strict=True):
        np.testing.assert_array_equal(together, apart)


def test_a_result_does_not_depend_on_its_batch():
    rng = np.random.default_rng(0)
    x, p, z, h = rng.normal(size=(21, 4)), covariances(rng, 21, 4), rng.normal(size=(21, 2)), np.eye(4)[::2]
    whole = kalman.update(x[::-1], p[::-1], h, np.eye(2), z[::-1])
    for i in range(21):
        for alone, batched in zip(kalman.update(x[i], p[i], h, np.eye(2), z[i]), whole, strict=True):
            np.testing.assert_array_equal(alone, batched[20 - i])


def test_one_gaussian_meets_many_measurements():
    z = np.linspace(-3, 3, 30)[:, None]
    means, _, log_likelihoods = kalman.update([1], [[3]], [[1]], [[1]], z)
    np.testing.assert_allclose(means, 1 + 0.75 * (z - 1))
    np.testing.assert_allclose(log_likelihoods, stats.norm.logpdf(z[:, 0], 1, 2))


def test_covariances_stay_positive_definite_without_noise():
    x, p = np.zeros(2), np.eye(2) * 1e12
    for step in range(200):
        x, p, _ = kalman.update(
            *kalman.predict(x, p, [[1, 1], [0, 1]], np.zeros((2, 2))), [[1, 0]], [[1e-12]], [step]
        )
        assert np.isfinite(np.linalg.cholesky(p)).all()
    np.testing.assert_allclose(x, [199, 1])
    assert p[0, 0] < 1e-12


def test_an_empty_batch():
    assert kalman.predict(np.empty((0, 2)), np.empty((0, 2, 2)), np.eye(2), np.eye(2))[1].shape == (0, 2, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"means": np.zeros((3, 3))}, r"means has shape \(3, 3\)"),
        ({"measurements": np.zeros((4, 1))}, r"measurements has shape \(4, 1\).*\(3, 1\)"),
        ({"matrix": [1, 0]}, "matrix has shape"),
        ({"means": [[0, 0], [0, np.nan], [0, 0]]}, r"means\[1, 1\] is nan"),
        ({"measurements": [[0], [0], [np.inf]]}, r"measurements\[2, 0\] is inf"),
        (
            {"covariances": np.array([1, -5, 1])[:, None, None] * np.eye(2)},
            r"covariances\[1\].*not positive definite",
        ),
    ],
)
def test_refusals(change, message):
    good = {
        "means": np.zeros((3, 2)),
        "covariances": np.eye(2),
        "matrix": [[1, 0]],
        "noise": [[1]],
        "measurements": [0],
    }
    with pytest.raises(ValueError, match=message):
        kalman.update(**good | change)


@pytest.fixture
def chain():
    """The arguments of `predict_update` for constant velocity and positions, whose zeros a kernel skips."""
    rng = np.random.default_rng(0)
    motion = np.kron(np.eye(2), [[0.9, 2.0], [0.0, 1.1]]), covariances(rng, 1, 4)[0]
    sensor = np.array([[2.0, 0, 0, 0], [0, 0, -3, 0]]), covariances(rng, 1, 2)[0]
    return [rng.normal(size=(150, 4)), covariances(rng, 150, 4), *motion, *sensor, rng.normal(size=(150, 2))]


def test_skipping_zeros_changes_no_result(chain):
    x, p, f, q, h, r, z = chain
    dense = kalman.predict_update(x, p, np.tile(f, (150, 1, 1)), q, np.tile(h, (150, 1, 1)), r, z)
    for sparse in (kalman.predict_update(*chain), kalman.update(*kalman.predict(x, p, f, q), h, r, z)):
        for result, expected in zip(sparse, dense, strict=True):
            np.testing.assert_allclose(result, expected, rtol=1e-12, atol=1e-12)


def test_skipping_zeros_hides_no_nan(chain):
    x, p, f, q, h, r, z = chain
    p[70, 3, 1] = np.nan
    calls = (kalman.predict, (h, r)), (kalman.update, (h, r, z)), (kalman.predict_update, (f, q, h, r, z))
    for call, models in calls:
        with pytest.raises(ValueError, match=r"covariances\[70, 3, 1\] is nan"):
            call(x, p, *models)

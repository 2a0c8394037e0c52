import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from support.goodness_of_fit import assert_uniform

from hlmb.snr import metropolis


def posterior_cdf(shape, rate, amplitude, swerling, threshold):
    prior = stats.gamma(shape, scale=1 / rate)
    snr = np.geomspace(prior.ppf(1e-12), 3 * prior.isf(1e-12), 50_000)
    echo = stats.chi(swerling + 1, scale=np.sqrt((1 + snr) / swerling))
    log_density = prior.logpdf(snr) + echo.logpdf(amplitude) - echo.logsf(threshold)
    cdf = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), snr, initial=0)
    return lambda x: np.interp(x, snr, cdf / cdf[-1])


@pytest.mark.parametrize(
    ("swerling", "amplitude", "mean", "variance"), [(1, 6.9, 10.8669, 9.5511), (3, 10.6, 17.1043, 11.7363)]
)
def test_the_papers_examples_match_quadrature(swerling, amplitude, mean, variance):
    chains = metropolis(
        10, 1, amplitude, swerling=swerling, threshold=2, chains=64, samples=100_000, burn_in=100, seed=0
    )
    for found, truth in ((chains.mean, mean), (chains.variance, variance)):
        assert found.mean() == pytest.approx(truth, abs=5 * stats.sem(found))
    assert chains.r_hat == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("swerling", [1, 3])
@pytest.mark.parametrize(
    ("shape", "rate", "amplitude", "threshold"),
    [
        (10, 1, 6.9, 2),
        (1.5, 1, 3.1, 3),
        (30, 0.01, 150, 0),
        (1e4, 100, 3, 2),
        (1e7, 1e5, 9, 2),
        (4, 1e3, 2, 1),
    ],
)
def test_chains_end_on_the_posterior(swerling, shape, rate, amplitude, threshold):
    # At a shape of 1e7 no rough logarithm can settle a move.
    chains = metropolis(
        shape,
        rate,
        amplitude,
        swerling=swerling,
        threshold=threshold,
        chains=30_000,
        samples=2,
        burn_in=250,
        keep_samples=True,
        seed=1,
    )
    assert_uniform(posterior_cdf(shape, rate, amplitude, swerling, threshold)(chains.samples[:, -1]))


@pytest.mark.parametrize("shape", [0.2, 1, 2.5, 1e9])
def test_chains_start_from_the_prior(shape):
    chains = metropolis(shape, 3, 5, chains=100_000, samples=2, keep_samples=True, seed=2)
    assert_uniform(stats.gamma.cdf(chains.samples[:, 0], shape, scale=1 / 3))


def test_steps_are_independent_and_normal():
    # Steps this small are all taken.
    chains = metropolis(1e4, 1, 100, proposal_std=1e-6, samples=20_001, keep_samples=True, seed=3)
    steps = np.diff(chains.samples) / 1e-6
    assert_uniform(stats.norm.cdf(steps))
    assert_uniform(stats.chi2.cdf(steps[:, ::2] ** 2 + steps[:, 1::2] ** 2, 2))
    assert_uniform(stats.norm.cdf((steps[:, ::2] + steps[:, 1::2]) / np.sqrt(2)))


@pytest.mark.parametrize("shape", [10, 1e16])
@pytest.mark.parametrize(("samples", "burn_in"), [(2, 0), (37, 5), (500, 64)])
def test_summaries_are_those_of_the_samples(shape, samples, burn_in):
    options = {"chains": 5, "samples": samples, "burn_in": burn_in, "seed": 4}
    chains = metropolis(shape, [[1], [2]], [3, 6, 9], keep_samples=True, **options)
    assert chains.samples.shape == (2, 3, 5, samples)
    variance = (chains.samples - chains.samples[..., :1]).var(axis=-1, ddof=1)
    assert_allclose(chains.mean, chains.samples.mean(axis=-1), rtol=1e-13)
    assert_allclose(chains.variance, variance, rtol=1e-10)
    assert_allclose(chains.acceptance, np.mean(np.diff(chains.samples) != 0, axis=-1))
    within = variance.mean(axis=-1)
    pooled = (1 - 1 / samples) * within + chains.mean.var(axis=-1, ddof=1)
    with np.errstate(divide="ignore"):
        assert_allclose(chains.r_hat, np.sqrt(pooled / within), rtol=1e-6)
    moments = metropolis(shape, [[1], [2]], [3, 6, 9], **options)
    assert moments.samples is None
    assert_array_equal(moments.variance, chains.variance)


def test_a_chain_depends_on_no_other_nor_on_where_it_is_cut():
    whole = metropolis(10, 1, 6.9, chains=70, samples=200, keep_samples=True, seed=5).samples
    for chains, burn_in in [(1, 0), (3, 1), (9, 16), (17, 33), (25, 100)]:
        part = metropolis(10, 1, 6.9, chains=chains, samples=51, burn_in=burn_in, keep_samples=True, seed=5)
        assert_array_equal(part.samples, whole[:chains, burn_in : burn_in + 51])


def test_r_hat_exposes_a_fixed_step_at_high_snr():
    assert metropolis(10, 10 / 3000, 80, proposal_std=4, seed=6).r_hat > 3
    assert metropolis(10, 10 / 3000, 80, seed=6).r_hat < 1.02
    assert np.isnan(metropolis(10, 1, 5, chains=1, seed=6).r_hat)


@pytest.mark.parametrize("swerling", [1, 3])
@pytest.mark.parametrize("threshold", [0, 1e100])
def test_chains_stay_finite_at_the_extremes(swerling, threshold):
    sizes = [1e-300, 1e-8, 1, 1e8, 1e300]
    shape, rate, step, amplitude = np.ix_(sizes, sizes, sizes, np.maximum([0, 40, 1e6, 1e150], threshold))
    for proposal_std in (step, None):
        chains = metropolis(
            shape,
            rate,
            amplitude,
            swerling=swerling,
            threshold=threshold,
            proposal_std=proposal_std,
            chains=2,
            samples=100,
            seed=7,
        )
        assert np.all(np.isfinite(chains.mean) & (chains.mean > 0))
        assert np.all(np.isfinite(chains.variance) & (chains.variance >= 0))
        assert not np.isnan(chains.r_hat).any()


def test_an_empty_batch_gives_empty_results():
    assert metropolis([], 1, 5, keep_samples=True, seed=0).samples.shape == (0, 16, 1000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": [1, 0]}, r"shape\[1\] is 0"),
        ({"rate": np.nan}, "rate is nan"),
        ({"amplitude": [3, 1], "threshold": 2}, r"amplitude\[1\] is 1.*threshold"),
        ({"shape": [1, 2], "proposal_std": [1, 2, 3]}, r"proposal_std has shape \(3,\)"),
        ({"samples": 1}, "samples is 1"),
        ({"chains": 0}, "chains is 0"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        metropolis(**{"shape": 10, "rate": 1, "amplitude": 5, "seed": 0} | change)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from support.goodness_of_fit import assert_uniform

from hlmb import NCG

MODEL = NCG(delta=2, rho=0.9, scale=1)
DELTAS = [0.05, 0.3, 0.5, 0.6, 1, 1.5, 2, 7.3]


@pytest.mark.parametrize("delta", [0.3, 1, 2])
@pytest.mark.parametrize("snr", [0, 0.1, 30])
def test_density_is_the_poisson_mixture_from_zero(delta, snr):
    x, n = np.linspace(0.1, 60, 25), np.arange(400)[:, None]
    mixture = stats.poisson.pmf(n, 0.9 * snr / 0.5) * stats.gamma.pdf(x, delta + n, scale=0.5)
    assert_allclose(NCG(delta=delta, rho=0.9, scale=0.5).density(x, snr), mixture.sum(axis=0), rtol=1e-9)


@pytest.mark.parametrize("delta", [0.3, 2, 1e4])
def test_density_holds_at_huge_rates(delta):
    model, sigmas = NCG(delta=delta, rho=1, scale=1), np.arange(-4, 5)
    x = 2e9 + delta + np.sqrt(4e9) * sigmas
    assert_allclose(model.density(x, 2e9), 2 * stats.ncx2.pdf(2 * x, 2 * delta, 4e9), rtol=1e-7)
    std = np.sqrt(2e16)
    assert_allclose(model.density(1e16 + delta + std * sigmas, 1e16), stats.norm.pdf(sigmas) / std, rtol=1e-5)


def test_moments_and_laplace_transform_match_quadrature():
    model = NCG(delta=1.5, rho=0.8, scale=0.7)
    x = np.linspace(0, 12, 4001) ** 2

    def mean_of(values):
        return integrate.simpson(values * model.density(x, 9), x=x)

    assert model.mean(9) == pytest.approx(mean_of(x))
    assert model.variance(9) == pytest.approx(mean_of((x - model.mean(9)) ** 2))
    assert_allclose(model.laplace([-0.2, 0.5], 9), mean_of(np.exp(np.outer([0.2, -0.5], x))), rtol=1e-6)


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("rate", [0, 1e-6, 0.7, 20, 1e3])
def test_draws_follow_the_noncentral_chi_squared_law(delta, rate):
    draws = NCG(delta=delta, rho=0.5, scale=3).sample(np.full(60_000, 6 * rate), seed=1)
    assert_uniform(stats.ncx2.cdf(draws, 2 * delta, 2 * rate, scale=1.5))


@pytest.mark.parametrize("delta", [0.2, 0.8, 1, 2, 3])
def test_far_tails_and_independence(delta):
    draws = NCG(delta=delta, rho=1, scale=2).sample(np.full(2_000_000, 1.0), seed=2)
    law = stats.ncx2(2 * delta, 1)
    edges = np.array([0, 1e-5, 1e-4, 1e-3, 0.01, 0.5, 0.99, 0.999, 1 - 1e-4, 1 - 1e-5, 1])
    counts, _ = np.histogram(draws, law.ppf(edges))
    assert stats.chisquare(counts, np.diff(edges) * draws.size).pvalue > 1e-6
    for lag in (1, 8, 16, 32, 64):
        assert abs(np.corrcoef(draws[lag:], draws[:-lag])[0, 1]) < 5 / np.sqrt(draws.size)


@pytest.mark.parametrize(("delta", "rate"), [(0.1, 1e9), (1, 1e12), (2, 1e18), (3.5, 1e15), (1e12, 5)])
def test_huge_rates_and_degrees_give_the_normal_limit(delta, rate):
    draws = NCG(delta=delta, rho=1, scale=1).sample(np.full(100_000, rate), seed=3)
    assert_uniform(stats.norm.cdf(draws, delta + rate, np.sqrt(delta + 2 * rate)))


@pytest.mark.parametrize("delta", [1e-300, 1e-3, 0.5 + 1e-15, 1, 1e100])
def test_draws_stay_finite_at_the_extremes(delta):
    for scale in (1e-300, 1e100):
        draws = NCG(delta=delta, rho=1, scale=scale).sample(np.repeat([0, 1e-300, 1, 1e300], 50), seed=4)
        assert np.all(np.isfinite(draws) & (draws >= 0))


@pytest.mark.parametrize("delta", [0.3, 1, 2.5])
def test_the_stationary_law_is_kept(delta):
    model = NCG(delta=delta, rho=0.8, scale=0.3)
    shape, rate = model.stationary()
    law = stats.gamma(shape, scale=1 / rate)
    snr = law.rvs(100_000, random_state=5)
    for step in range(10):
        snr = model.sample(snr, seed=step)
    assert_uniform(law.cdf(snr))


@pytest.mark.parametrize("delta", DELTAS)
def test_a_draw_depends_on_its_place_and_seed_but_not_on_what_follows(delta):
    model, snr = NCG(delta=delta), np.linspace(0, 50, 150)
    draws = model.sample(snr, seed=6)
    for count in (0, 1, 7, 31, 32, 33, 100):
        assert_array_equal(model.sample(snr[:count], seed=6), draws[:count])
    assert_array_equal(model.sample(np.asfortranarray(snr.reshape(10, 15)), seed=6), draws.reshape(10, 15))
    assert not np.any(model.sample(snr, seed=7) == draws)


def test_prediction_has_the_moments_of_the_exact_density():
    shape, rate = MODEL.predict(10, 1)
    assert (shape / rate, shape / rate**2) == pytest.approx((11, 28.1))
    x = np.linspace(0, 100, 801)
    moments = integrate.simpson(MODEL.predicted_density(x, 10, 1) * [x**0, x, (x - 11) ** 2], x=x)
    assert_allclose(moments, [1, 11, 28.1], rtol=1e-6)


@pytest.mark.parametrize("model", [MODEL, NCG(), NCG(delta=0.2, rho=1.1, scale=0.3), NCG(rho=0, scale=4)])
@pytest.mark.parametrize(("shape", "rate"), [(10, 1), (1.5, 0.1)])
def test_predicted_density_is_the_transition_averaged_over_the_prior(model, shape, rate):
    root = np.linspace(0, 25, 5001)
    prior = 2 * root * stats.gamma.pdf(root**2, shape, scale=1 / rate)
    x = np.array([0.5, 8, 25])
    expected = integrate.simpson(model.density(x[:, None], root**2) * prior, x=root)
    assert_allclose(model.predicted_density(x, shape, rate), expected, rtol=1e-6)


@pytest.mark.parametrize("delta", [1, 2])
@pytest.mark.parametrize("rate", [0.5, 1, 3])
def test_the_papers_six_predictions_are_within_its_divergence(delta, rate):
    model = NCG(delta=delta, rho=0.999, scale=1)
    # The divergence is also the mean of log(p/q) under p, here by the midpoint rule in √d.
    root = (np.arange(400) + 0.5) * 0.03
    exact = model.predicted_density(root**2, 10, rate)
    shape, next_rate = model.predict(10, rate)
    log_ratio = np.log(exact) - stats.gamma.logpdf(root**2, shape, scale=1 / next_rate)
    divergence = model.prediction_divergence(10, rate)
    assert divergence == pytest.approx(np.sum(exact * log_ratio * 2 * root * 0.03), rel=0.01)
    assert divergence < 0.02


@pytest.mark.parametrize("delta", [0.05, 1, 400])
def test_the_prediction_is_exact_when_the_prior_shape_is_delta(delta):
    assert NCG(delta=delta).prediction_divergence(delta, 0.7) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NCG(delta=0), "delta is 0"),
        (lambda: NCG(rho=-0.1), "rho is -0.1"),
        (lambda: NCG(scale=np.inf), "scale is inf"),
        (lambda: NCG(rho=1).stationary(), "rho is 1.*below 1"),
        (lambda: MODEL.sample([1, -2], seed=0), r"snr\[1\] is -2"),
        (lambda: MODEL.sample([1, 2, np.nan], seed=0), r"snr\[2\] is nan"),
        (lambda: MODEL.sample([np.inf], seed=0), r"snr\[0\] is inf"),
        (lambda: MODEL.sample(1, seed=-1), "seed is -1"),
        (lambda: MODEL.laplace(-1, 3), "s is -1"),
        (lambda: MODEL.predict(0, 1), "shape is 0"),
        (lambda: MODEL.prediction_divergence(10, 1e-12), "shape / rate is 1e.13"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from support.goodness_of_fit import assert_uniform

import hlmb
from hlmb import swerling

both_models = pytest.mark.parametrize("model", [1, 3])


def law(model, snr_db):
    s = 10 ** (np.asarray(snr_db) / 10)
    return stats.rayleigh(scale=np.sqrt(s)) if model == 1 else stats.chi(4, scale=np.sqrt(s / 3))


@both_models
@pytest.mark.parametrize("threshold", [0.0, 2.0, 7.0])
def test_densities_match_scipy(model, threshold):
    amplitude, snr_db = np.linspace(0, 20, 81)[:, None], [0, 3, 15, 60]
    truth = law(model, snr_db)
    expected = np.where(amplitude >= threshold, truth.pdf(amplitude) / truth.sf(threshold), 0)
    options = {"swerling": model, "threshold": threshold}
    assert_allclose(swerling.density(amplitude, snr_db, **options), expected, rtol=1e-11)
    assert_allclose(swerling.clutter_density(amplitude, **options), expected[:, :1], rtol=1e-11)
    assert_allclose(swerling.detection_probability(snr_db, **options), truth.sf(threshold), rtol=1e-12)


def test_swerling_3_detection_probability_is_the_integral_not_the_misprint():
    integral, _ = integrate.quad(lambda a: swerling.density(a, 15, swerling=3), 2, np.inf)
    assert integral == pytest.approx(0.984123, abs=1e-6)
    assert swerling.detection_probability(15, swerling=3, threshold=2) == pytest.approx(integral)


@both_models
def test_density_survives_where_detection_underflows(model):
    total, _ = integrate.quad(lambda a: swerling.density(a, 0, swerling=model, threshold=50), 50, 51)
    assert total == pytest.approx(1)
    assert_array_equal(swerling.density([0, 1e6, 1e150], [[-600], [0]], swerling=model), 0)


@both_models
@pytest.mark.parametrize(("snr_db", "threshold"), [(15, 0), (0, 1), (12, 2), (0, 12)])
def test_samples_follow_the_density(model, snr_db, threshold):
    draws = swerling.sample(snr_db, swerling=model, threshold=threshold, size=200_000, rng=0)
    truth = law(model, snr_db)
    assert draws.min() >= threshold
    assert_uniform(truth.sf(draws) / truth.sf(threshold))


def test_sample_takes_a_seed_or_a_generator_and_broadcasts():
    draws = swerling.sample([10, 20, 30], size=(2, 3), rng=5)
    assert_array_equal(draws, swerling.sample([[10, 20, 30]] * 2, rng=np.random.default_rng(5)))
    assert np.unique(draws).size == 6
    assert isinstance(swerling.sample(10), float)
    assert swerling.sample([]).shape == (0,)


def test_decibels_are_over_the_mean_noise_power():
    assert_allclose(hlmb.from_db([-np.inf, 0, 20]) ** 2 / 2, [0, 1, 100])
    levels = [-np.inf, -30, 3, 2000]
    assert_allclose(hlmb.to_db(hlmb.from_db(levels)), levels)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: swerling.density([1, -3.2], 10), r"amplitude\[1\] is -3.2.*from_db"),
        (lambda: swerling.density(1, np.nan), "snr_db is nan"),
        (lambda: swerling.density(1, 1000), "snr_db is 1000.*linear"),
        (lambda: swerling.density([1, 2], [1, 2, 3]), r"amplitude has shape \(2,\), snr_db has shape \(3,\)"),
        (lambda: swerling.density(1, 10, swerling=2), "swerling is 2"),
        (lambda: swerling.detection_probability(10, threshold=-1), "threshold is -1"),
        (lambda: swerling.sample([1, 2], size=3), "size is 3"),
        (lambda: swerling.sample(1, rng=-1), "rng is -1"),
        (lambda: hlmb.from_db([0, np.nan]), r"decibels\[1\] is nan"),
        (lambda: hlmb.to_db(-1), "amplitude is -1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from hlmb.snr import resample, weigh, weigh_missed

both_models = pytest.mark.parametrize("swerling", [1, 3])


def clouds(rows, count):
    """SNRs from −30 to 100 dB, and weights of which some are 0."""
    rng = np.random.default_rng(count)
    weights = rng.exponential(size=(rows, count)) * (rng.random((rows, count)) < 0.8)
    weights[:, count // 2] += 0.1
    return 10 ** rng.uniform(-3, 10, (rows, count)), weights / weights.sum(axis=1, keepdims=True)


def echo_law(swerling, snr):
    return stats.chi(swerling + 1, scale=np.sqrt((1 + snr) / swerling))


@both_models
@pytest.mark.parametrize("count", [1, 3, 8, 31, 1000])
def test_an_echo_weighs_by_bayes_rule(swerling, count):
    amplitude = np.array([0.01, 2, 7, 40, 1e3, 1e6, 1e150])
    snr, prior = clouds(len(amplitude), count)
    with np.errstate(divide="ignore"):
        log_terms = np.log(prior) + echo_law(swerling, snr).logpdf(amplitude[:, None])
    posterior, evidence = weigh(snr, 7 * prior, amplitude, swerling=swerling)
    assert_allclose(evidence, special.logsumexp(log_terms, axis=1), rtol=1e-12)
    assert_allclose(posterior, special.softmax(log_terms, axis=1), rtol=1e-9, atol=1e-250)


@both_models
@pytest.mark.parametrize("pd_max", [1, 0.9])
@pytest.mark.parametrize("count", [1, 3, 8, 31, 1000])
def test_a_miss_weighs_by_bayes_rule_even_for_strong_targets(swerling, pd_max, count):
    snr, prior = clouds(20, count)
    terms = prior * (1 - pd_max + pd_max * echo_law(swerling, snr).cdf(2))
    posterior, chance = weigh_missed(snr, prior, swerling=swerling, threshold=2, detection_probability=pd_max)
    assert_allclose(chance, terms.sum(axis=1), rtol=1e-12)
    assert_allclose(posterior, terms / terms.sum(axis=1, keepdims=True), rtol=1e-12)


def test_an_impossible_miss_keeps_the_prior():
    posterior, chance = weigh_missed([1, 2], [1, 3], threshold=0)
    assert chance == 0
    assert_array_equal(posterior, [0.25, 0.75])


def test_resampling_is_systematic_and_unbiased():
    weights = np.array([0, 0.31, 0.02, 0, 0.4, 0.27, 0])
    drawn = resample(np.tile(np.arange(7), (20_000, 1)), weights, seed=0)
    copies = np.sum(drawn[..., None] == np.arange(7), axis=1)
    assert np.all((np.floor(7 * weights) <= copies) & (copies <= np.ceil(7 * weights)))
    assert_allclose(copies.mean(axis=0), 7 * weights, atol=5 * 0.5 / np.sqrt(20_000))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: weigh([1, -1], 1, 3), r"snr\[1\] is -1"),
        (lambda: weigh([], 1, 3), "one particle or more"),
        (lambda: weigh([1, 2], [1, 2, 3], 3), r"weights has shape \(3,\)"),
        (lambda: weigh([1, 2], 1, [3, 4]), r"amplitude has shape \(2,\)"),
        (lambda: resample([[1, 2], [3, 4]], [[1, 1], [0, 0]], seed=0), r"sum of weights\[1\] is 0"),
        (
            lambda: weigh_missed([1], 1, threshold=2, detection_probability=1.5),
            "detection_probability is 1.5",
        ),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

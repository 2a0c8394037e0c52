"""The odds of target against clutter that a detection's amplitude, or other evidence, gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from support.reference_snr import SnrGrid, amplitude_law

import hlmb

SIDE, RANGE_DB = 12e3, (6.0, 40.0)
AMPLITUDES = np.array([2.0, 2.4, 3.3, 4.5, 6.0])
MOTION = hlmb.ConstantVelocity(accel_std=3)


def sensor(**options):
    return hlmb.PositionSensor(noise_std=20, region=[(0, SIDE)] * 2, **options)


def newborn_odds(amplitude, amplitudes, **extras):
    """The odds on each detection of a first scan being a target, at one detectable target per false alarm."""
    tracker = hlmb.Tracker(
        motion=MOTION,
        sensor=sensor(false_alarms=8, detection_probability=0.8),
        amplitude=amplitude,
        birth=hlmb.MeasurementBirth(initial=10),
        pruning=hlmb.Pruning(existence=1e-12),
    )
    tracker.step(0.0, np.zeros((len(amplitudes), 2)), amplitudes, **extras)
    existence = tracker.table.tracks["existence"]
    return existence / (1 - existence)


def marginal(prior, amplitudes):
    return prior.law.pdf(np.asarray(amplitudes)[:, None]) @ prior.weights


def k_density(shape):
    """Of the amplitude, with a mean a² / 2 of 1."""

    def density(amplitude):
        x = amplitude * np.sqrt(2 * shape)
        logarithm = shape * np.log(x / 2) + np.log(special.kve(shape - 1, x)) - x - special.gammaln(shape)
        return 2 * np.sqrt(2 * shape) * np.exp(logarithm)

    return density


def weibull_density(shape):
    return stats.weibull_min(shape, scale=np.sqrt(2 / stats.weibull_min(shape).moment(2))).pdf


CLUTTER = {
    hlmb.RayleighClutter(): stats.rayleigh.pdf,
    hlmb.Swerling3Clutter(): amplitude_law(3, 0).pdf,
    **{hlmb.KClutter(shape=shape): k_density(shape) for shape in (0.05, 0.5, 1, 3.7, 60)},
    **{hlmb.WeibullClutter(shape=shape): weibull_density(shape) for shape in (0.5, 1.2, 2, 2.5)},
}


@pytest.mark.parametrize("clutter", CLUTTER, ids=repr)
@pytest.mark.parametrize("threshold", [0.3, 2.0])
def test_clutter_densities(clutter, threshold):
    density = CLUTTER[clutter]
    # Odds far above this limit would not survive the rounding of an existence probability.
    amplitudes = np.append(threshold, AMPLITUDES[density(AMPLITUDES) > 1e-9])
    model = hlmb.Amplitude(threshold=threshold, clutter=clutter, snr_range_db=RANGE_DB)
    above, _ = integrate.quad(density, threshold, np.inf, epsabs=0)
    expected = marginal(SnrGrid.conjugate(1, *RANGE_DB), amplitudes) / (density(amplitudes) / above)
    assert_allclose(newborn_odds(model, amplitudes), expected, rtol=1e-5)


@pytest.mark.parametrize("swerling", [1, 3, None])
@pytest.mark.parametrize(
    "estimator", [hlmb.Conjugate(), hlmb.Marginalised(), hlmb.GammaMetropolis(), hlmb.Particles()], ids=type
)
def test_a_newborn_echo_is_scored_against_the_whole_prior(estimator, swerling):
    prior = SnrGrid.conjugate if isinstance(estimator, hlmb.Conjugate) else SnrGrid.uniform
    echo = np.mean(
        [marginal(prior(each, *RANGE_DB), AMPLITUDES) for each in {swerling or 1, swerling or 3}], axis=0
    )
    model = hlmb.Amplitude(threshold=0, swerling=swerling, estimator=estimator, snr_range_db=RANGE_DB)
    assert_allclose(newborn_odds(model, AMPLITUDES), echo / stats.rayleigh.pdf(AMPLITUDES), rtol=1e-5)


def test_a_noise_floor_rescales_the_target_and_the_clutter_alike():
    floors, grid = np.array([0.5, 1.0, 3.0, 10.0, 0.01]), SnrGrid.conjugate(1, *RANGE_DB)
    raw = AMPLITUDES * floors
    echo = [
        amplitude_law(1, grid.db + 20 * np.log10(f)).pdf(a) @ grid.weights
        for a, f in zip(raw, floors, strict=True)
    ]
    clutter = stats.rayleigh.pdf(raw, scale=floors) / stats.rayleigh.sf(1.5 * floors, scale=floors)
    model = hlmb.Amplitude(threshold=1.5, snr_range_db=RANGE_DB)
    assert_allclose(newborn_odds(model, raw, noise_floors=floors), echo / clutter, rtol=1e-5)


@pytest.mark.parametrize("amplitude", [None, hlmb.Amplitude(threshold=2)])
def test_other_evidence_multiplies_the_odds_of_a_newborn(amplitude):
    ratios = np.array([3.0, -2, 0, -7, 0.5])
    found = newborn_odds(amplitude, AMPLITUDES, log_likelihood_ratios=ratios)
    assert_allclose(found, np.exp(ratios) * newborn_odds(amplitude, AMPLITUDES), rtol=1e-6)


def test_other_evidence_multiplies_the_odds_of_an_association():
    birth = hlmb.FixedBirth(states=[[0, 0, 0, 0]], covariances=np.eye(4), existence=0.9)
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor(false_alarms=500), birth=birth)
    tracker.step(0.0, [[10, 0], [-10, 0]], log_likelihood_ratios=[1.5, -0.5])
    _, first, second = tracker.associations["probability"]
    assert_allclose(first / second, np.exp(2))

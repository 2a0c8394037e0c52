"""Targets of any Gamma shape, given or learnt, and the range law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support.reference_amplitude import ConjugateSnr
from support.reference_snr import AREA, HERE, THRESHOLD, SnrGrid, gamma_matching, observe, still_target

import hlmb

RANGE_DB, DB = (6.0, 40.0), 10 / np.log(10)
SHAPES = pytest.mark.parametrize("shape", [0.1, 0.5, 1, 2, 2.5, 7, 32, 33, 150.5, 1000])
PRIOR = ConjugateSnr(1, THRESHOLD, 0, RANGE_DB).prior


def target(shape, **options):
    return still_target(hlmb.Conjugate(drift_db=0, shape=shape), 1, RANGE_DB, **options)


def grid_of(shape, step=0.1):
    grid = SnrGrid.conjugate(1, *RANGE_DB, step=step)
    grid.law = stats.nakagami(shape, scale=np.sqrt(2 * grid.s))
    grid.p_above_threshold = grid.law.sf(THRESHOLD)
    return grid


def power_law(shape, amplitudes):
    """Of the next a² / 2, after these echoes."""
    rate = PRIOR[1] + shape * np.sum(np.square(amplitudes)) / 2
    return stats.betaprime(shape, PRIOR[0] + shape * len(amplitudes), scale=rate / shape)


@SHAPES
@pytest.mark.parametrize("heard", [[], [2.05], [2.02] * 40])
def test_the_density_of_an_echo_and_the_chance_of_one_are_those_of_a_beta_prime_law(shape, heard):
    tracker = target(shape, pd_max=0.9, false_alarms=1e4)
    # Evidence that is beyond doubt makes each of these echoes the target's.
    for amplitude in heard:
        tracker.update(HERE, [amplitude], log_likelihood_ratios=[200])
    tracker.update(HERE * 2, [2.0, 2.1])
    none, *detected = tracker.associations["probability"]
    law, powers = power_law(shape, heard), np.array([2.0, 2.1]) ** 2 / 2
    clutter = 1e4 / AREA * np.exp(THRESHOLD**2 / 2 - powers)
    odds = 0.9 * law.pdf(powers) / clutter / (1 - 0.9 * law.sf(THRESHOLD**2 / 2))
    assert_allclose(np.array(detected) / none, odds, rtol=1e-5)


@SHAPES
@pytest.mark.parametrize("pd_max", [0.6, 1])
@pytest.mark.parametrize("amplitude", [2.05, 3.0, 4.0])
def test_a_miss_keeps_the_moments_of_the_posterior(shape, pd_max, amplitude):
    tracker = target(shape, pd_max=pd_max)
    observe(tracker, 0, amplitude)
    track = observe(tracker, 1, None)
    inverse = np.exp(np.linspace(-60, 6, 60_000))
    before = stats.gamma(PRIOR[0] + shape, scale=1 / (PRIOR[1] + shape * amplitude**2 / 2))
    miss = 1 - pd_max + pd_max * special.gammainc(shape, shape * inverse * THRESHOLD**2 / 2)
    with np.errstate(divide="ignore"):
        log_weights = before.logpdf(inverse) + np.log(inverse) + np.log(miss)
    grid = SnrGrid(1, -DB * np.log(inverse), np.exp(log_weights - log_weights.max()))
    after = gamma_matching(*grid.moments(inverse))
    (alpha,), scale = after.args, after.kwds["scale"]
    expected = -DB * (special.digamma(alpha) + np.log(scale)), DB * np.sqrt(special.polygamma(1, alpha))
    # A miss that was all but impossible is taken for an echo just below the threshold.
    possible = 1 - pd_max * power_law(shape, [amplitude]).sf(THRESHOLD**2 / 2) > 1e-7
    assert_allclose((track["snr_db"], track["snr_std_db"]), expected, atol=1e-4 if possible else 0.4)


def test_a_list_of_shapes_is_weighed_by_its_evidence():
    shapes = np.array([0.7, 3, 12.5])
    tracker, grids = target(shapes[::-1], pd_max=0.9), [grid_of(shape) for shape in shapes]
    for time, amplitude in enumerate([4.0, 5.1, 3.3, 4.4, 2.9, None]):
        for grid in grids:
            grid.weigh(grid.likelihood(amplitude, 0.9))
        track = observe(tracker, time, amplitude)
        chances = np.array([grid.evidence for grid in grids]) / sum(grid.evidence for grid in grids)
        assert_allclose(1 / track["shape"], chances @ (1 / shapes), rtol=1e-5)
        if amplitude:
            mean, square = chances @ [grid.weights @ np.vander(grid.db, 3)[:, 1::-1] for grid in grids]
            assert_allclose(
                (track["snr_db"], track["snr_std_db"]), (mean, np.sqrt(square - mean**2)), atol=1e-4
            )


@pytest.mark.parametrize("shape", [1, 6, 40])
def test_a_track_learns_its_shape(shape):
    tracker = target([1, 6, 40])
    for time, power in enumerate(np.random.default_rng(0).gamma(shape, 1e4 / shape, 60)):
        track = observe(tracker, time, np.sqrt(2 * power))
    assert_allclose(track["shape"], shape, rtol=0.05)
    assert abs(track["snr_db"] - 40) < 3 * track["snr_std_db"]


def tracker_of(estimator, *, threshold=2, **sensor):
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=0.1),
        sensor=hlmb.PositionSensor(noise_std=0.1, region=[(0, 500)] * 2, false_alarms=1, **sensor),
        amplitude=hlmb.Amplitude(threshold=threshold, estimator=estimator),
        survival=0.998,
    )


@pytest.mark.parametrize("shape", [None, 16, [1, 16]])
def test_the_snr_of_a_faded_target_does_not_climb(shape):
    tracker = tracker_of(hlmb.Conjugate(drift_db=1, shape=shape), fading=hlmb.Fading(visible=400, faded=40))
    for scan in range(50):
        (before,) = tracker.step(4 * scan, [[100, 100]], [np.sqrt(200)])
    for scan in range(50, 60):
        (after,) = tracker.step(4 * scan, [], [])
    assert before["snr_db"] - 2 < after["snr_db"] < before["snr_db"] + 0.1
    assert_allclose(after["snr_std_db"] ** 2 - before["snr_std_db"] ** 2, 40, rtol=0.25)


def test_a_receding_car_keeps_its_strength_under_the_range_law():
    rng, pose = np.random.default_rng(0), hlmb.Pose(position=(-300, 40), heading=1)
    tracker = tracker_of(hlmb.Conjugate(drift_db=0, shape=8, range_exponent=4), pose=pose)
    for time, distance in enumerate(np.arange(10, 200, 5)):
        snr_db = 70 - 40 * np.log10(distance / 10)
        amplitude = np.sqrt(2 * 10 ** (snr_db / 10) * rng.gamma(8, 1 / 8))
        (track,) = tracker.step(time, rng.normal([[0.6 * distance, 0.8 * distance]], 0.1), [amplitude])
        assert track["label"] == 0
        assert abs(track["snr_db"] - snr_db) < 3 * track["snr_std_db"]
    assert_allclose(track["snr_std_db"], DB / np.sqrt(8 * 38), rtol=0.02)


def test_the_range_law_carries_its_jacobian():
    estimator = hlmb.Conjugate(drift_db=0, shape=3, range_exponent=4)
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=0),
        sensor=hlmb.PositionSensor(
            noise_std=(2 * np.pi) ** -0.5, region=[(0, 100)] * 2, false_alarms=1e4, detection_probability=0.9
        ),
        amplitude=hlmb.Amplitude(threshold=0, estimator=estimator, snr_range_db=RANGE_DB),
        birth=hlmb.MeasurementBirth(initial=0, rate=0),
        survival=1,
    )
    tracker.add_track([10, 10, 0, 0], 1e-16 * np.eye(4))
    tracker.step(0, [[10, 0]], [10], log_likelihood_ratios=[200])
    tracker.step(1, [[20, 0]], [2.4])
    none, detected = tracker.associations["probability"]
    power = 2.4**2 / 2
    assert_allclose(
        detected / none, 0.9 * 16 * power_law(3, [10]).pdf(16 * power) / np.exp(-power) / 0.1, rtol=1e-5
    )

"""Check that the built extension `program`, in C or in Cython, gets what a Python caller gets."""

import numpy as np
import program
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlmb
from hlmb.capi import borrow

FIELDS = ["label", "existence", "state", "covariance", "snr_db", "snr_std_db", "detection"]
rng = np.random.default_rng(0)


def make_tracker():
    region = [(0, 5000), (-3, 3), (-60, 60)]
    radar = hlmb.RangeBearingSensor(range_std=10.0, bearing_std=0.004, range_rate_std=1.0, region=region)
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=2.0),
        sensor=[radar, radar],
        amplitude=[None, hlmb.Amplitude(threshold=2.0)],
    )


def check_tracking(in_halves):
    tracker, twin = make_tracker(), make_tracker()
    pose = hlmb.Pose(position=(1, 2, 3), velocity=(4, 5, 6), heading=0.7)
    for time in np.arange(4.0):
        measurements, amplitudes = rng.normal([[1000, 1, 0], [2000, -1, 0]], 1e-3), rng.uniform(9, 20, 2)
        options = {
            "detection_times": time - rng.uniform(0, 0.3, 2),
            "noise_covariances": np.diag([100, 1e-5, 9]) * rng.uniform(1, 2, (2, 1, 1)),
            "noise_floors": rng.uniform(1, 2, 2),
            "log_likelihood_ratios": rng.uniform(-1, 1, 2),
        }
        scan = (1, 2, 3, measurements, amplitudes, *options.values(), np.array([1, 2, 3, 4, 5, 6, 0.7]))
        with borrow(tracker) as borrowed:
            program.take_scan(borrowed, in_halves, time, *scan)
        if in_halves:
            twin.predict(time)
            expected = twin.update(measurements, amplitudes, sensor=1, pose=pose, **options)
        else:
            expected = twin.step(time, measurements, amplitudes, sensor=1, pose=pose, **options)

    columns = [np.zeros(expected[name].shape, expected[name].dtype) for name in FIELDS]
    with borrow(tracker) as borrowed:
        with pytest.raises(ValueError, match="time"):
            program.take_scan(borrowed, in_halves, -1.0, *scan)
        assert program.state_size(borrowed) == 4
        assert program.extract(borrowed, 0, *[None] * len(FIELDS)) == len(expected) == 2
        assert program.extract(borrowed, 2, *columns) == 2
    for name, column in zip(FIELDS, columns, strict=True):
        assert_array_equal(column, expected[name], name)
    with pytest.raises(ValueError, match="tracker"):
        program.state_size(borrowed)


def check_k_best(misses):
    costs, totals, assignments = rng.random((2, 3)), np.zeros(4), np.zeros((4, 2), np.int32)
    assert program.k_best(costs, 2, 3, misses, 4, totals, assignments) == 4
    expected_totals, expected_assignments = hlmb.k_best(costs, 4, misses)
    assert_allclose(totals, expected_totals, rtol=1e-12)
    assert_array_equal(assignments, expected_assignments)


def check_kalman():
    means, covariances, scores = rng.random((5, 3)), np.tile(np.eye(3), (5, 1, 1)), np.zeros(5)
    motion, sensor = (rng.random((3, 3)), np.eye(3)), (rng.random((2, 3)), 2 * np.eye(2))
    measurements = rng.random((5, 2))
    expected = hlmb.kalman.predict_update(means, covariances, *motion, *sensor, measurements)
    assert program.kalman(3, 3, *motion, 5, means, covariances, None, None) == 1
    assert program.kalman(2, 3, *sensor, 5, means, covariances, measurements, scores) == 1
    for result, wanted in zip((means, covariances, scores), expected, strict=True):
        assert_allclose(result, wanted, atol=1e-12)


check_tracking(in_halves=False)
check_tracking(in_halves=True)
check_k_best(misses=None)
check_k_best(misses=np.array([0.1, 0.2]))
check_kalman()

"""Smoothed trajectories against a plain Rauch-Tung-Striebel smoother, and against the truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from support import reference_kalman as kalman
from support.reference_kalman import assert_gaussian
from support.reference_lmb import H

import hlmb

NOISE_STD, SPEED_STD = 10.0, 40.0
NOISE = NOISE_STD**2 * np.eye(2)
MOTION = hlmb.ConstantVelocity(accel_std=2, continuous=True)
TIMES = np.array([0, 1, 1.2, 1.2, 3, 4, 6.5, 7, 8, 9.5, 11, 12])


def tracker(motion=MOTION, false_alarms=0):
    """Births are so rare that the track's own detections are never in doubt."""
    sensor = hlmb.PositionSensor(noise_std=NOISE_STD, region=[(-1e4, 1e4)] * 2, false_alarms=false_alarms)
    birth = hlmb.MeasurementBirth(rate=1e-9, initial=1e-6, speed_std=SPEED_STD)
    return hlmb.Tracker(motion=motion, sensor=sensor, birth=birth)


def arc(times, rate=0.05):
    place = 40 * (np.exp(1j * rate * times) - 1) / (1j * rate)
    return np.column_stack([place.real, place.imag])


def noisy(positions, seed=0):
    return np.random.default_rng(seed).normal(positions, NOISE_STD)


def plain_smoother(times, measurements, model, added_stds=()):
    """`model(mean, covariance, dt)` gives the moved mean, its Jacobian and the noise. NaN marks a miss."""
    (x, y), matrix = measurements[0], np.pad(H, [(0, 0), (0, len(added_stds))])
    mean = np.pad([x, 0, y, 0], (0, len(added_stds)))
    covariance = np.diag([NOISE_STD, SPEED_STD, NOISE_STD, SPEED_STD, *added_stds]) ** 2
    steps = []
    for dt, measured in zip(np.diff(times), measurements[1:], strict=True):
        moved, slope, noise = model(mean, covariance, dt)
        spread = slope @ covariance @ slope.T + noise
        steps.append((mean, covariance, moved, spread, covariance @ slope.T @ np.linalg.inv(spread)))
        mean, covariance = moved, spread
        if not np.isnan(measured).any():
            mean, covariance, _ = kalman.linear_update(mean, covariance, measured, matrix, NOISE)
    smoothed = [(mean, covariance)]
    for mean, covariance, moved, spread, gain in reversed(steps):
        later_mean, later_covariance = smoothed[-1]
        smoothed.append(
            (mean + gain @ (later_mean - moved), covariance + gain @ (later_covariance - spread) @ gain.T)
        )
    return smoothed[::-1]


def straight(mean, covariance, dt):
    transition, noise = kalman.constant_velocity(2, dt)
    return transition @ mean, transition, noise


def accelerating(mean, covariance, dt):
    dynamics = np.zeros((6, 6))
    dynamics[[0, 2, 1, 3], [1, 3, 4, 5]] = 1
    transition, noise = kalman.discretise(dynamics, np.diag([0, 0, 0, 0, 0.25, 0.25]), dt)
    return transition @ mean, transition, noise


def turning(mean, covariance, dt):
    def move(state):
        dynamics = np.zeros((5, 5))
        dynamics[[0, 2, 1, 3], [1, 3, 3, 1]] = 1, 1, -state[4], state[4]
        return linalg.expm(dynamics * dt) @ state

    noise = linalg.block_diag(kalman.constant_velocity(2, dt)[1], 0.01**2 * dt)
    return move(mean), kalman.jacobian(move, mean), noise + kalman.turn_product(covariance, dt)


def assert_trajectory(history, expected):
    for track, gaussian in zip(history, expected, strict=True):
        assert_gaussian(track, *gaussian, tolerance=1e-6)


@pytest.mark.parametrize(
    ("motion", "model", "added_stds"),
    [
        (MOTION, straight, ()),
        (hlmb.ConstantAcceleration(jerk_std=0.5, initial_accel_std=3, continuous=True), accelerating, (3, 3)),
        (hlmb.CoordinatedTurn(accel_std=2, turn_accel_std=0.01, continuous=True), turning, (0.05,)),
        (hlmb.IMM(modes=[MOTION, MOTION]), straight, ()),
    ],
    ids=["straight", "accelerating", "turning", "equal modes"],
)
def test_one_track_with_gaps(motion, model, added_stds):
    times, measurements = np.unique(TIMES), noisy(arc(np.unique(TIMES)))
    measurements[[3, 6, 7]] = np.nan
    rows = ~np.isnan(measurements[:, 0])
    history = tracker(motion).run(times[rows], measurements[rows], scan_times=times, smooth=True)
    assert_trajectory(history, plain_smoother(times, measurements, model, added_stds))
    assert_array_equal(history["detection"], np.where(rows, np.cumsum(rows) - 1, -1))


def test_two_sensors_that_look_at_the_same_time():
    sensor = hlmb.PositionSensor(noise_std=NOISE_STD, region=[(-1e4, 1e4)] * 2, false_alarms=0)
    birth = hlmb.MeasurementBirth(rate=1e-9, initial=1e-6, speed_std=SPEED_STD)
    both, measurements = hlmb.Tracker(motion=MOTION, sensor=[sensor] * 2, birth=birth), noisy(arc(TIMES))
    history = both.run(TIMES, measurements, sensors=np.arange(len(TIMES)) % 2, smooth=True)
    assert_trajectory(history, plain_smoother(TIMES, measurements, straight))


def test_each_trajectory_runs_from_its_first_detection_to_its_last():
    spans, scans = [np.arange(0.0, 9), np.arange(4.0, 15)], np.arange(20.0)
    paths = [noisy(arc(times) + 5e3 * i, seed=i) for i, times in enumerate(spans)]
    order = np.argsort(np.concatenate(spans), kind="stable")
    history = tracker().run(
        np.concatenate(spans)[order], np.vstack(paths)[order], scan_times=scans, smooth=True
    )
    for label, times, measurements in zip(np.unique(history["label"]), spans, paths, strict=True):
        trajectory = history[history["label"] == label]
        assert_array_equal(trajectory["time"], times)
        assert_trajectory(trajectory, plain_smoother(times, measurements, straight))


def test_a_trajectory_reaches_back_before_its_confirmation_and_clutter_leaves_none():
    sensor = hlmb.PositionSensor(noise_std=NOISE_STD, region=[(-5e3, 5e3)] * 2, false_alarms=20)
    rng, times = np.random.default_rng(0), np.arange(15.0)
    log = np.concatenate([noisy(arc(times))[:, None], rng.uniform(-5e3, 5e3, (15, 20, 2))], axis=1)
    filtered, smoothed = (
        hlmb.Tracker(motion=MOTION, sensor=sensor).run(
            np.repeat(times, 21), log.reshape(-1, 2), smooth=smooth
        )
        for smooth in (False, True)
    )
    assert filtered["time"][0] > 0
    assert_array_equal(smoothed["detection"], 21 * np.arange(15))
    assert_allclose(smoothed["existence"], 1, atol=1e-3)


def test_smoothing_under_imm_beats_filtering_and_the_manoeuvring_mode_alone():
    modes = [hlmb.ConstantVelocity(accel_std=std, continuous=True) for std in (0.2, 6)]
    times = np.arange(600.0)
    headings = np.cumsum(np.where(times % 60 >= 50, 0.15, 0))
    truth = np.cumsum(40 * np.column_stack([np.cos(headings), np.sin(headings)]), axis=0)

    def error(motion, smooth):
        settings = {"motion": motion, "gate": 1e3, "survival": 1}
        sensor = hlmb.PositionSensor(noise_std=NOISE_STD, region=[(-1e4, 1e4)] * 2, false_alarms=0)
        birth = hlmb.MeasurementBirth(rate=0, initial=1e-6)
        history = hlmb.Tracker(sensor=sensor, birth=birth, **settings).run(times, noisy(truth), smooth=smooth)
        return np.sqrt(np.mean((history["state"][:, ::2] - truth[history["time"].astype(int)]) ** 2))

    imm = hlmb.IMM(modes=modes, sojourn=[50, 10])
    assert error(imm, smooth=True) < min(error(imm, smooth=False), error(modes[1], smooth=True))

"""The states and SNRs along a reassociated trajectory, under each kind of model and of scan."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import reference_kalman as kalman
from support.hindsight import observe, straight
from support.platforms import Platform, noise_of, radar
from support.reference_kalman import assert_gaussian
from support.reference_lmb import H
from support.reference_snr import SnrGrid
from support.trackers import AMPLITUDES, every_estimator

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=2, continuous=True)
RARE_BIRTHS = hlmb.MeasurementBirth(rate=1e-9, initial=1e-6, speed_std=40)
TIMES = np.arange(16.0)
STATES = np.array([3000, 30, 4000, -20, 500, 5]) + np.outer(TIMES, [30, 0, -20, 0, 5, 0])


def position_sensor(axes=2, **changes):
    return hlmb.PositionSensor(
        **{"noise_std": 10, "region": [(-1e4, 1e4)] * axes, "false_alarms": 0} | changes
    )


def lone(sensor=position_sensor(), **changes):
    """Births and false alarms are so rare that no echo of a track is in doubt."""
    return hlmb.Tracker(sensor=sensor, **{"motion": MOTION, "birth": RARE_BIRTHS} | changes)


def test_states_across_a_bridged_gap_are_the_posterior_of_the_whole_path():
    """The reference conditions one Gaussian over all the states at once, and so has no backward pass."""
    log = observe([straight([0, 0], [30, 10], 45, hidden=range(8, 36))])
    sensor = position_sensor(fading=hlmb.Fading(visible=50, faded=3))
    assert len(set(log.run(lone(sensor), smooth=True)["label"])) == 2
    history = log.run(lone(sensor), reassociate=True)

    transition, noise = kalman.constant_velocity(2, 1)
    steps = np.eye(4 * 45) - np.kron(np.eye(45, k=-1), transition)
    precisions = np.kron(np.eye(45), np.linalg.inv(noise))
    precisions[:4, :4] = np.diag([0, 40.0**-2] * 2)
    seen = np.kron(np.eye(45)[log.times.astype(int)], H) / 10
    covariance = np.linalg.inv(steps.T @ precisions @ steps + seen.T @ seen)
    mean = covariance @ seen.T @ log.measurements.ravel() / 10
    assert_array_equal(history["time"], log.scan_times)
    for k, row in enumerate(history):
        own = slice(4 * k, 4 * k + 4)
        assert_gaussian(row, mean[own], covariance[own, own], tolerance=1e-6)


def assert_as_smoothed(make_tracker, *log, **columns):
    """With nothing to join, following a target again must give what the filter and its smoother gave."""
    smoothed, again = (
        make_tracker().run(*log, **columns, **{how: True}) for how in ("smooth", "reassociate")
    )
    assert len(set(again["label"])) == 1
    assert again[["time", "label", "detection"]].tolist() == smoothed[["time", "label", "detection"]].tolist()
    for row, expected in zip(again, smoothed, strict=True):
        assert_gaussian(row, expected["state"], expected["covariance"], tolerance=1e-4)
    return smoothed, again


def positions(axes=2, times=TIMES):
    places = STATES[0, : 2 * axes : 2] + np.outer(times, STATES[0, 1 : 2 * axes : 2])
    return np.random.default_rng(0).normal(places, 10)


DRIFT = np.kron(np.eye(2), [[0, 1], [0, 0]])
MOTIONS = {
    "velocity": hlmb.ConstantVelocity(accel_std=2),
    "acceleration": hlmb.ConstantAcceleration(jerk_std=0.5),
    "known turn": hlmb.CoordinatedTurn(accel_std=2, turn_rate=0.01),
    "estimated turn": hlmb.CoordinatedTurn(accel_std=2),
    "dynamics": hlmb.LinearMotion(dynamics=DRIFT, noise=np.diag([0, 4, 0, 4])),
    "transition": hlmb.LinearMotion(transition=np.eye(4) + DRIFT, noise=np.eye(4)),
    "modes": hlmb.IMM(modes=[MOTION, hlmb.CoordinatedTurn(accel_std=5)]),
}


@pytest.mark.parametrize("motion", MOTIONS.values(), ids=MOTIONS)
def test_each_motion(motion):
    seen = np.delete(TIMES, [4, 9])
    assert_as_smoothed(lambda: lone(motion=motion), seen, positions(times=seen), scan_times=TIMES)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_each_number_of_axes(axes):
    assert_as_smoothed(lambda: lone(position_sensor(axes)), TIMES, positions(axes))


SENSORS = {
    "position": position_sensor(),
    "radar": radar(false_alarms=0),
    "sigma points": radar(false_alarms=0, update="ukf"),
    "elevation": radar(false_alarms=0, elevation_std=0.01),
    "range rate": radar(false_alarms=0, range_rate_std=1),
}


@pytest.mark.parametrize("timed", [False, True], ids=["at once", "detection times"])
@pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)
def test_each_sensor_on_a_turning_platform(sensor, timed):
    rng, platform = np.random.default_rng(0), Platform(hlmb.Pose(velocity=(10, 5), turn_rate=0.05), 16)
    made = TIMES + rng.uniform(0.2, 1, 16) if timed else TIMES + 1
    states = STATES[0] + np.outer(made, [30, 0, -20, 0, 5, 0])
    measured = rng.normal(platform.measure(sensor, made, states), np.diag(noise_of(sensor)) ** 0.5)
    columns = {"scan_times": TIMES + 1, "poses": [platform.pose(time) for time in TIMES + 1]}
    assert_as_smoothed(
        lambda: lone(sensor), TIMES + 1, measured, detection_times=made if timed else None, **columns
    )


def test_a_radar_that_is_given_heights():
    sensor = SENSORS["radar"]
    measured = Platform(hlmb.Pose(), 16).measure(sensor, TIMES, STATES, STATES[:, 4])
    assert_as_smoothed(lambda: lone(sensor), TIMES, measured, heights=STATES[:, 4])


def test_a_linear_sensor_and_a_function_sensor():
    common = {"noise": 100 * np.eye(2), "region": [(-1e4, 1e4)] * 2, "false_alarms": 0}
    sensors = [
        hlmb.LinearSensor(matrix=H, **common),
        hlmb.FunctionSensor(function=lambda states: states[..., ::2], **common),
    ]
    assert_as_smoothed(lambda: lone(sensors), TIMES, positions(), sensors=np.arange(16) % 2)


def test_a_bearing_at_the_time_of_each_position():
    camera = hlmb.BearingSensor(bearing_std=0.002, region=[(-np.pi, np.pi)], false_alarms=0)
    measured = np.repeat(positions(), 2, axis=0)
    measured[1::2, 0] = np.arctan2(STATES[:, 2], STATES[:, 0])
    log = np.repeat(TIMES, 2), measured
    assert_as_smoothed(lambda: lone([position_sensor(), camera]), *log, sensors=np.arange(32) % 2)


def test_noise_of_each_detection():
    noise = np.array([[100, 30], [30, 200]]) * np.linspace(0.5, 3, 16)[:, None, None]
    assert_as_smoothed(lone, TIMES, positions(), noise_covariances=noise)


def test_merged_detections():
    pieces = np.repeat(positions(), 2, axis=0) + np.tile([[8, 3], [-8, -3]], (16, 1))
    sensor, amplitude = position_sensor(merge_distance=[50, 50]), AMPLITUDES["conjugate"]
    log = np.repeat(TIMES, 2), pieces, np.tile([8, 12], 16)
    smoothed, again = assert_as_smoothed(lambda: lone(sensor, amplitude=amplitude), *log)
    assert_array_equal(again["detection"], np.arange(1, 32, 2))
    assert again["snr_db"][-1] == pytest.approx(smoothed["snr_db"][-1])


def test_fixed_birth():
    birth = hlmb.FixedBirth(
        states=[STATES[0, :4]], covariances=np.diag([20, 10, 20, 10]) ** 2, existence=1e-6
    )
    assert_as_smoothed(lambda: lone(birth=birth), TIMES, positions())


@every_estimator
def test_each_estimator_ends_where_the_filter_does(amplitude):
    amplitudes = observe([positions()], 18).amplitudes
    smoothed, again = assert_as_smoothed(lambda: lone(amplitude=amplitude), TIMES, positions(), amplitudes)
    # The estimators that sample draw other numbers the second time.
    samples = amplitude and isinstance(amplitude.estimator, (hlmb.GammaMetropolis, hlmb.Particles))
    tolerance = 3 * smoothed["snr_std_db"][-1] if samples else 1e-6
    assert_allclose(again["snr_db"][-1], smoothed["snr_db"][-1], atol=tolerance)
    assert_array_equal(np.isnan(again["snr_db"]), np.isnan(smoothed["snr_db"]))


def smoothed_on_a_grid(amplitudes, drift_db):
    """The forward-backward algorithm. NaN marks a miss."""
    grid = SnrGrid.conjugate(1, 6, 40, top=60)
    likelihoods = [grid.likelihood(None if np.isnan(each) else each, 0.95) for each in amplitudes]
    drift = np.exp(-0.5 * ((grid.db[:, None] - grid.db) / drift_db) ** 2)
    drift /= drift.sum(axis=1).max()
    forward, backward = [grid.prior * likelihoods[0]], [np.ones(len(grid.db))]
    for ahead, behind in zip(likelihoods[1:], likelihoods[:0:-1], strict=True):
        forward.append(drift @ forward[-1] * ahead)
        backward.append(drift @ (backward[-1] * behind))
    weights = np.multiply(forward, backward[::-1])
    weights /= weights.sum(axis=1, keepdims=True)
    means = weights @ grid.db
    return means, np.sqrt(weights @ grid.db**2 - means**2)


def drifting(**options):
    return hlmb.Amplitude(threshold=2, estimator=hlmb.Conjugate(**options))


@pytest.mark.parametrize("drift_db", [0.2, 0.5])
def test_the_smoothed_snr_is_near_the_exact_posterior(drift_db):
    log = observe([straight([0, 0], [30, 0], 60, hidden=[20, 41])])
    log.amplitudes[:] *= 10 ** (drift_db * log.times / 200)
    history = log.run(lone(amplitude=drifting(drift_db=drift_db)), reassociate=True)
    amplitudes = np.where(history["detection"] >= 0, log.amplitudes[history["detection"]], np.nan)
    means, stds = smoothed_on_a_grid(amplitudes, drift_db)
    assert np.sqrt(np.mean(((history["snr_db"] - means) / stds) ** 2)) < 0.3
    assert_allclose(history["snr_std_db"], stds, rtol=0.2)


def test_a_jump_of_the_snr_does_not_leak_into_its_past():
    amplitudes = np.where(TIMES < 10, 8, 800)
    tracker = lone(amplitude=drifting(drift_db=0.1))
    history = tracker.run(TIMES, positions(), amplitudes, reassociate=True)
    assert_allclose(history["snr_db"][:10], hlmb.to_db(8), atol=2)
    assert_allclose(history["snr_db"][10:], hlmb.to_db(800), atol=2)


def test_a_steady_snr_follows_the_range_law_backwards():
    places = straight([1000, 0], [60, 0], 16)
    filtered, history = (
        lone(amplitude=drifting(drift_db=0, range_exponent=4)).run(
            TIMES, places, 50 * (1000 / places[:, 0]) ** 2, reassociate=reassociate
        )
        for reassociate in (False, True)
    )
    # An SNR refers to the range at which the filter had the track, with an allowance for its spread.
    squared_ranges = filtered["state"][:, 0] ** 2 + filtered["covariance"][:, [0, 2], [0, 2]].sum(axis=1)
    squared_ranges[0] = 1000**2  # that of the detection, for a newborn
    assert np.ptp(history["snr_db"] + 20 * np.log10(squared_ranges)) < 1e-3


def test_each_sensor_has_its_own_smoothed_snr():
    sensors = np.arange(16) % 2
    tracker = lone([position_sensor()] * 2, amplitude=drifting(drift_db=0))
    history = tracker.run(TIMES, positions(), np.where(sensors, 40, 8), sensors=sensors, reassociate=True)
    for sensor, amplitude in enumerate([8, 40]):
        own = history["snr_db"][sensor::2]
        assert_allclose(own, own[-1], atol=1e-6)
        assert own[-1] == pytest.approx(hlmb.to_db(amplitude), abs=1)

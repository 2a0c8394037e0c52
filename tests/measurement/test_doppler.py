"""Range rates that fold, or are missing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference_kalman as kalman
from support.clutter_probe import filter_intensity, listener
from support.platforms import Platform, coasted, nees, noise_of, radar
from support.reference_kalman import assert_gaussian, lone_tracker, some_covariance
from support.trackers import assert_sound, refused

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=0.5, continuous=True)
STILL, STATE = Platform(hlmb.Pose(), 1), np.array([2500.0, -40, 1800, 25])


def folded(rates, half):
    return (rates + half) % (2 * half) - half


def updated(sensor, covariance, measured, **extras):
    """The Gaussian that took the detection, and its likelihood over the density of false alarms."""
    pruning = hlmb.Pruning(weight=0, merge_distance=0)
    tracker = lone_tracker(MOTION, sensor, STATE, covariance, pruning=pruning, gate=30)
    tracker.update([measured], **extras)
    missed, detected = tracker.associations["probability"]
    gaussian = min(tracker.table.components, key=lambda each: np.trace(each["covariance"]))
    return gaussian, detected / missed * (1 - sensor.detection_probability) / sensor.detection_probability


@pytest.mark.parametrize("update", ["ekf", "ukf"])
@pytest.mark.parametrize("speed_std", [0.3, 2, 4, 9, 30])
@pytest.mark.parametrize("error", [0.5, -3, 4.9])
def test_the_likelihood_of_a_folded_rate_is_the_sum_over_its_folds(update, speed_std, error):
    sensor = radar(range_rate_std=0.5, unambiguous_range_rate=5, update=update)
    covariance, measure = some_covariance(np.array([4, speed_std, 6, speed_std])), STILL.function(sensor, 0)
    measured = measure(STATE) + np.array([3, 0.002, error])
    measured[2] = folded(measured[2], 5)
    folds = [
        kalman.extended_update(
            STATE, covariance, measured + np.array([0, 0, 10 * k]), measure, noise_of(sensor)
        )
        for k in range(-20, 21)
    ]
    likelihoods = np.array([each[2] for each in folds])
    gaussian, ratio = updated(sensor, covariance, measured)
    assert_allclose(ratio, likelihoods.sum() * 2e4 * 2 * np.pi * 10, rtol=0.01)

    if likelihoods.max() > 0.999 * likelihoods.sum():
        expected = folds[likelihoods.argmax()]
    else:
        plain = STILL.function(radar(), 0), noise_of(radar())
        expected = kalman.extended_update(STATE, covariance, measured[:2], *plain)
    assert_gaussian(gaussian, *expected[:2], 0.01)


@pytest.mark.parametrize("half", [None, 5])
@pytest.mark.parametrize("own_noise", [False, True])
def test_a_missing_rate_gives_what_a_radar_without_doppler_would(half, own_noise):
    covariance = some_covariance(np.array([4.0, 2, 6, 3]))
    noise = some_covariance(np.array([7, 0.003, 0.4]), seed=1)
    measured = STILL.measure(radar(), 0, STATE + 3)

    def result(sensor, row):
        extras = {"noise_covariances": [noise[: len(row), : len(row)]]} if own_noise else {}
        return updated(sensor, covariance, row, **extras)

    gaussian, ratio = result(radar(range_rate_std=0.5, unambiguous_range_rate=half), [*measured, np.nan])
    expected, expected_ratio = result(radar(), measured)
    assert_gaussian(gaussian, expected["state"], expected["covariance"], 1e-4)
    assert_allclose(ratio, expected_ratio, rtol=1e-4)


def drive(sensor, period, scans, *, missing=0.0, alarms=0):
    """The log of a car at 25 m/s, and its last state."""
    rng, times = np.random.default_rng(0), period * np.arange(scans)
    states = coasted(np.tile([-150, 24, 40, 7], (scans, 1)), times)
    rows = rng.normal(STILL.measure(sensor, 0, states), np.sqrt(np.diag(noise_of(sensor))))
    rows = np.hstack([rows[:, None], rng.uniform(*np.transpose(sensor.region), (scans, alarms, 3))]).reshape(
        -1, 3
    )
    if sensor.unambiguous_range_rate:
        rows[:, 2] = folded(rows[:, 2], sensor.unambiguous_range_rate)
    rows[rng.random(len(rows)) < missing, 2] = np.nan
    return np.repeat(times, 1 + alarms), rows, states[-1]


def assert_one_true_track(history, state):
    assert len(set(history["label"])) == 1
    assert nees(history[-1:], state) < 4
    assert_allclose(history["state"][-1, 1::2], state[1::2], atol=2)


@pytest.mark.parametrize("half", [1.5, 6, 20])
@pytest.mark.parametrize("period", [0.05, 1])
@pytest.mark.parametrize(("range_std", "rate_std"), [(0.2, 0.05), (2, 0.1), (1, 0.5)])
@pytest.mark.parametrize("missing", [0, 0.4])
def test_one_car_keeps_one_label_and_finds_its_velocity(half, period, range_std, rate_std, missing):
    sensor = radar(
        range_std=range_std, bearing_std=0.01, range_rate_std=rate_std, unambiguous_range_rate=half
    )
    times, rows, state = drive(sensor, period, int(12 / period), missing=missing, alarms=1)
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=hlmb.MeasurementBirth(speed_std=20))
    assert_one_true_track(tracker.run(times, rows), state)


@pytest.mark.parametrize(
    "clutter",
    [
        {},
        {"false_alarms": None, "clutter_map": hlmb.ClutterMap()},
        {"false_alarms": None, "clutter_map": hlmb.ClutterMap(cells=(64, 64, 1), frame="ground")},
        {"merge_distance": (1, 0.01, 1)},
        {"side_lobes": hlmb.SideLobes(distance=(5, 0.1, 1))},
    ],
    ids=["uniform", "map", "ground map", "merging", "side lobes"],
)
def test_missing_rates_among_many_false_alarms(clutter):
    sensor = radar(**{"range_std": 1, "range_rate_std": 0.2, "false_alarms": 60} | clutter)
    times, rows, state = drive(sensor, 0.5, 24, missing=0.5, alarms=60)
    amplitudes = np.where(np.arange(len(rows)) % 61, 2.2, 12)
    amplitude = hlmb.Amplitude(threshold=2, clutter=hlmb.LearntClutter())
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, amplitude=amplitude)
    assert_one_true_track(tracker.run(times, rows, amplitudes), state)
    assert_sound(tracker)


@pytest.mark.parametrize(
    ("rates", "expected"), [([np.nan, 3, np.nan], 3), ([4.8, -4.8, np.nan], 4.9), ([np.nan] * 3, 0)]
)
def test_merged_pieces_share_the_rates_that_they_have(rates, expected):
    sensor = radar(range_rate_std=0.1, unambiguous_range_rate=5, merge_distance=(20, 0.1, 1))
    tracker = lone_tracker(MOTION, sensor, [1000, expected, 0, 0], np.diag([25, 0.5, 25, 0.5]))
    tracks = tracker.update([[1000, 0, rate] for rate in rates])
    assert len(tracker.merged) == 2
    assert_allclose(tracks["state"][0], [1000, expected, 0, 0], atol=0.11)
    assert (tracks["covariance"][0, 1, 1] < 0.1) == (expected != 0)


def test_a_side_lobe_without_a_rate_starts_no_track():
    sensor = radar(range_rate_std=0.5, side_lobes=hlmb.SideLobes(distance=(20, 0.2, 2)))
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, amplitude=hlmb.Amplitude(threshold=2))
    tracker.step(0.0, [[1000, 0, 9], [1000, 0.1, np.nan], [1000, -0.1, -9]], [500, 8, 8])
    assert tracker.table.tracks["detection"].tolist() == [0, 2]


def test_a_plot_without_a_rate_counts_in_every_cell_along_that_axis_and_takes_their_mean():
    sensor = radar(range_rate_std=0.5, false_alarms=None, clutter_map=hlmb.ClutterMap(cells=(2, 1, 4)))
    rates = np.linspace(*sensor.region[2], 9)[1::2]
    tracker = listener(sensor)
    for _ in range(20):
        tracker.step(0.0, [[100, 0, rates[2]]] * 100 + [[100, 0, np.nan]] * 200)
    assert_allclose(tracker.clutter_map()["false_alarms"][0, 0], [50, 50, 150, 50], rtol=0.02)
    *each, missing = filter_intensity(tracker, sensor, [[100, 0, rate] for rate in [*rates, np.nan]])
    assert_allclose(missing, np.mean(each), rtol=1e-6)


def test_only_a_rate_may_be_missing():
    sensor = radar(range_rate_std=0.5, false_alarms=None, clutter_map=hlmb.ClutterMap(cells=(2, 2, 2)))
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor)
    for row, cause in [([9, np.nan, 0], "finite"), ([9, 0, np.inf], "finite")]:
        with refused(tracker, cause):
            tracker.step(0.0, [row])

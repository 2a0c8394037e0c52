"""A range-bearing sensor keeps a track where bearings wrap round, and at zero range."""

import numpy as np
import pytest
from support.trackers import (
    make_tracker,
    polar,
    positions,
    radar,
)

import hlmb


def assert_one_unbroken_track(start, velocity, sensor, *, lowest_bearing=-np.pi):
    times = np.arange(60.0)
    path = start + times[:, None] * velocity
    exact = polar(path)
    if sensor.range_rate_std:
        exact = np.column_stack([exact, path @ velocity / np.maximum(exact[:, 0], 1e-9)])
    for seed in range(5):
        rows = np.random.default_rng(seed).normal(exact, [10, 0.005, 1][: exact.shape[1]])
        rows[:, 0] = np.abs(rows[:, 0])
        rows[:, 1] = (rows[:, 1] - lowest_bearing) % (2 * np.pi) + lowest_bearing
        history = make_tracker(sensor=sensor).run(times, rows, np.full(60, 10))
        assert history[["time", "label"]].tolist() == [(time, 0) for time in times]
        assert np.abs(positions(history) - path).max() < 100


@pytest.mark.parametrize("update", ["ekf", "ukf"])
@pytest.mark.parametrize("lowest_bearing", [-np.pi, 0])
@pytest.mark.parametrize(
    ("start", "velocity"),
    [((-5000, -1500), (0, 50)), ((5000, 1500), (0, -50)), ((-5000, 0), (50, 0))],
    ids=["across pi", "across 0", "along pi"],
)
def test_a_target_on_the_seam_of_the_bearings_keeps_one_track(start, velocity, lowest_bearing, update):
    assert_one_unbroken_track(start, velocity, radar(update=update), lowest_bearing=lowest_bearing)


@pytest.mark.parametrize("update", ["ekf", "ukf"])
@pytest.mark.parametrize("doppler", [{}, {"range_rate_std": 1.0}], ids=["plain", "Doppler"])
@pytest.mark.parametrize("start", [(-1500, 0), (-1520, 0), (-1500, 5), (-1500, 100)])
def test_a_target_that_passes_over_the_sensor_keeps_one_track(start, doppler, update):
    assert_one_unbroken_track(start, (50, 0), radar(update=update, **doppler))


def test_bearings_of_every_octant_and_turn_are_exact_to_rounding():
    bearings = np.concatenate([np.arange(-16, 17) * np.pi / 8 + 0.05, np.linspace(-40, 40, 200)])
    ranges = 1e5 * (1 + np.arange(len(bearings)))
    measurements = np.column_stack([ranges, bearings])
    sensor = hlmb.RangeBearingSensor(
        range_std=1.0, bearing_std=1e-7, region=[(0, 3e7), (-np.pi, np.pi)], false_alarms=0
    )
    tracker = make_tracker(None, sensor=sensor)
    expected = np.column_stack([np.cos(bearings), np.sin(bearings)])
    # The first look places each track by a sine and a cosine, and the second finds it by an arctangent.
    for _ in range(2):
        tracks = tracker.step(0.0, measurements)
        np.testing.assert_array_equal(tracks["detection"], np.arange(len(bearings)))
        np.testing.assert_allclose(tracks["state"][:, ::2] / ranges[:, None], expected, rtol=0, atol=2e-14)


def test_an_unscented_track_about_the_sensor_counts_as_in_view_where_it_is():
    view, pd = [(0, 2e3), (-2, 2)], 0.95
    sensor = hlmb.RangeBearingSensor(
        range_std=5.0, bearing_std=0.02, region=view, field_of_view=view, false_alarms=1, update="ukf"
    )
    tracker = make_tracker(None, sensor=sensor)
    tracker.add_track([30, 0, 0, 0], np.diag([1e4, 1, 1e4, 1]), existence=0.5)
    tracker.step(0.0, np.empty((0, 2)))
    (existence,) = tracker.table.tracks["existence"]
    x, y = np.random.default_rng(0).normal([30, 0], 100, (10_000, 2)).T
    in_view = np.mean(np.abs(np.arctan2(y, x)) < 2)
    assert (1 - existence / (1 - existence)) / pd == pytest.approx(in_view, abs=0.15)


@pytest.mark.parametrize(
    ("range_std", "bearing_std", "speed"), [(30, 1e-3, 3), (100, 1e-4, 1), (750, 1e-6, 0.1)]
)
def test_false_alarms_around_the_sensor_keep_up_no_track(range_std, bearing_std, speed):
    times = np.repeat(np.arange(200.0), 100)
    region = np.array([(0, 1e4), (-np.pi, np.pi)])
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=speed / 30),
        sensor=hlmb.RangeBearingSensor(
            range_std=range_std, bearing_std=bearing_std, region=region, false_alarms=100
        ),
        birth=hlmb.MeasurementBirth(rate=0.3, speed_std=speed),
        extraction=hlmb.Extraction(confirm=0.99),
    )
    history = tracker.run(times, np.random.default_rng(0).uniform(*region.T, (len(times), 2)), evidence=True)
    # No proper density can be expected to beat the true one.
    assert tracker.log_evidence.sum() < len(times) * (np.log(100 / np.prod(np.ptp(region, axis=1))) - 1) + 10
    assert len(history) < 20

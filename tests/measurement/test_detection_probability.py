"""What a scan without a detection says about a track: fields of view, fading, and several sensors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from support.reference_kalman import lone_tracker
from support.reference_snr import SnrGrid

import hlmb

STILL = hlmb.ConstantVelocity(accel_std=0)
REGION = [(-1e3, 1e3)] * 2


def after_miss(existence, detection_probability):
    return existence * (1 - detection_probability) / (1 - existence * detection_probability)


@pytest.mark.parametrize("x", [0.0, 470, 500, 540, 2000])
def test_a_miss_counts_as_far_as_the_track_is_in_view(x):
    view = [(-500, 500), (-100, 900)]
    sensor = hlmb.PositionSensor(noise_std=12, region=REGION, field_of_view=view, detection_probability=0.9)
    tracker = lone_tracker(STILL, sensor, [x, 0, -80, 0], np.diag([35.0, 1, 16, 1]) ** 2, existence=0.8)
    tracker.update([])
    inside = np.prod(np.diff(stats.norm([[x], [-80]], [[37], [20]]).cdf(view)))
    assert_allclose(tracker.table.tracks["existence"], after_miss(0.8, 0.9 * inside))


@pytest.mark.parametrize(
    ("sector", "bearing", "inside"),
    [
        ((2.5, 4.0), -3.0, 1),
        ((2.5, 4.0), 4.0, 0.5),
        ((2.5, 4.0), 0.0, 0),
        ((-4.0, -2.5), 3.0, 1),
        ((0, 2 * np.pi), 0.0, 1),
        ((-np.pi, np.pi), np.pi, 1),
    ],
)
def test_a_sector_turns_with_the_sensor_and_may_span_the_cut(sector, bearing, inside):
    view = [(0, 9e3), sector]
    sensor = hlmb.RangeBearingSensor(range_std=5, bearing_std=0.01, region=view, field_of_view=view)
    place = 100 + 3e3 * np.exp(1j * (bearing + 1.2))
    tracker = lone_tracker(STILL, sensor, [place.real, 0, place.imag, 0], np.eye(4), existence=0.8)
    tracker.update([], pose=hlmb.Pose(position=(100, 0), heading=1.2))
    assert_allclose(tracker.table.tracks["existence"], after_miss(0.8, 0.95 * inside))


def test_a_miss_moves_weight_to_the_gaussians_that_are_out_of_view():
    sensor = hlmb.PositionSensor(noise_std=1, region=REGION, field_of_view=REGION, false_alarms=0)
    birth = hlmb.MeasurementBirth(speed_std=1, velocities=[[-200, 0], [200, 0]])
    tracker = hlmb.Tracker(motion=STILL, sensor=sensor, birth=birth)
    tracker.step(0.0, [[900, 0]])
    tracker.step(1.0, [])
    components = np.sort(tracker.table.components, order="weight")
    assert_allclose(components["state"][:, 0], [700, 1100])
    assert_allclose(components["weight"], np.array([0.05, 1]) / 1.05)
    assert_allclose(tracker.table.tracks["existence"], after_miss(0.99, 0.95 / 2))


@pytest.mark.parametrize("snr_db", [None, 8])
def test_fading_is_a_hidden_markov_chain(snr_db):
    fading, false_alarms, survival = hlmb.Fading(visible=12, faded=3), 2e5, 0.98
    sensor = hlmb.PositionSensor(noise_std=2, region=REGION, false_alarms=false_alarms, fading=fading)
    amplitude, p_above_threshold, ratio = None, 1, 1 / (2 * np.pi * 2**2) / (false_alarms / 2e3**2)
    if snr_db:
        amplitude = hlmb.Amplitude(threshold=2, estimator=hlmb.KnownSnr(snr_db=snr_db))
        echo = stats.rayleigh(scale=10 ** (snr_db / 20))
        p_above_threshold, ratio = (
            echo.sf(2),
            ratio * echo.pdf(3) / stats.rayleigh.pdf(3) * stats.rayleigh.sf(2),
        )
    birth = hlmb.MeasurementBirth(rate=0, initial=0)
    tracker = hlmb.Tracker(motion=STILL, sensor=sensor, amplitude=amplitude, birth=birth, survival=survival)
    tracker.predict(0.0)
    tracker.add_track(np.zeros(4), 1e-14 * np.eye(4), existence=0.9)

    death = -np.log(survival)
    rates = np.array([[-1 / 12 - death, 1 / 12, death], [1 / 3, -1 / 3 - death, death], [0, 0, 0]])
    chances, time = np.array([0.9 * 12 / 15, 0.9 * 3 / 15, 0.1]), 0.0  # visible, faded, absent
    for dt, seen in [(0, 1), (1, 1), (1, 0), (0, 0), (0.3, 0), (2.5, 0), (1, 1), (9, 0), (1, 1)]:
        time += dt
        tracker.step(time, [[0, 0]] * seen, [3.0] * seen)
        chances = (
            chances @ linalg.expm(rates * dt) * [1 - 0.95 * p_above_threshold + seen * 0.95 * ratio, 1, 1]
        )
        assert_allclose(tracker.table.tracks["existence"], 1 - chances[2] / chances.sum(), rtol=1e-7)


def test_each_sensor_has_its_own_snr_and_chance_of_detection():
    sensors = [
        hlmb.PositionSensor(noise_std=2, region=REGION, false_alarms=0, detection_probability=chance)
        for chance in (0.9, 0.6, 0.3)
    ]
    steady = hlmb.Conjugate(drift_db=0)
    amplitudes = [hlmb.Amplitude(threshold=2, swerling=each, estimator=steady) for each in (1, 3)]
    tracker = lone_tracker(
        STILL, sensors, np.zeros(4), np.eye(4), existence=0.8, amplitude=[*amplitudes, None]
    )
    grids = [SnrGrid.conjugate(each, *amplitudes[0].snr_range_db) for each in (1, 3)]
    tracker.update([], sensor=2)
    assert_allclose(tracker.table.tracks["existence"], after_miss(0.8, 0.3))

    for time, (sensor, amplitude) in enumerate([(0, 30.0), (1, 4.0), (0, 55.0), (1, 2.5)]):
        (track,) = tracker.step(time, [[0, 0]], [amplitude], sensor=sensor)
        grids[sensor].weigh(grids[sensor].likelihood(amplitude))
        expected = [grid.moments(grid.db)[0] for grid in grids]
        assert_allclose(tracker.table.snr["snr_db"][0], [*expected, np.nan], atol=1e-5)
        assert_allclose(track["snr_db"], expected[sensor], atol=1e-5)

"""Large coordinates and extreme variances cost neither precision nor positive definiteness."""

import numpy as np
import pytest
from support.trackers import (
    REGION,
    as_log,
    assert_positive_definite,
    assert_sound,
    every_estimator,
    make_tracker,
    polar,
    position_sensor,
    positions,
    radar,
    three_targets,
    true_positions,
)

import hlmb

UTM = np.array([833_000.0, 9_330_000.0])


def assert_shifted(far, near):
    assert len(near) > 20
    assert far[["time", "label", "detection"]].tolist() == near[["time", "label", "detection"]].tolist()
    np.testing.assert_allclose(far["state"] - [UTM[0], 0, UTM[1], 0], near["state"], atol=1e-5)
    np.testing.assert_allclose(far["covariance"], near["covariance"], rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(far["existence"], near["existence"], rtol=1e-6)


@every_estimator
@pytest.mark.parametrize("smooth", [False, True])
def test_a_scene_at_utm_coordinates_gives_the_same_tracks_shifted(amplitude, smooth):
    times, rows, amplitudes = as_log(three_targets(range(12), false_alarms=30))
    near, far = (
        make_tracker(
            amplitude, sensor=position_sensor(region=np.add(REGION, shift[:, None]), false_alarms=30)
        ).run(times, rows + shift, amplitudes, smooth=smooth)
        for shift in (0 * UTM, UTM)
    )
    assert_shifted(far, near)


@pytest.mark.parametrize("update", ["ekf", "ukf"])
def test_a_radar_at_utm_coordinates_gives_the_same_tracks_shifted(update):
    times, rows, amplitudes = as_log(three_targets(range(12)))
    motion = hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=5), hlmb.CoordinatedTurn(accel_std=5)])
    near, far = (
        make_tracker(motion=motion, sensor=radar(update=update, pose=hlmb.Pose(position=place))).run(
            times, polar(rows), amplitudes
        )
        for place in (0 * UTM, UTM)
    )
    assert far["label"].tolist() == near["label"].tolist()
    np.testing.assert_allclose(positions(far) - UTM, positions(near), atol=1e-4)
    np.testing.assert_allclose(far["covariance"], near["covariance"], rtol=1e-5, atol=1e-4)


RIGID = [
    hlmb.ConstantVelocity(accel_std=0),
    hlmb.ConstantAcceleration(jerk_std=0),
    hlmb.CoordinatedTurn(accel_std=0, turn_accel_std=0),
    hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=0), hlmb.ConstantAcceleration(jerk_std=0)]),
]


@pytest.mark.parametrize("motion", RIGID, ids=lambda motion: type(motion).__name__)
@pytest.mark.parametrize("period", [1, 0.37])
@pytest.mark.parametrize("smooth", [False, True])
def test_covariances_stay_positive_definite_over_24_orders_of_magnitude(motion, period, smooth):
    sensor = position_sensor(noise_std=1e-6, false_alarms=0)
    tracker = make_tracker(None, motion=motion, sensor=sensor, birth=hlmb.MeasurementBirth(rate=0, initial=0))
    size = tracker.predict(0)["state"].shape[1]
    label = tracker.add_track(np.zeros(size), np.diag([1e12] * 4 + [1e-4] * (size - 4)))
    times = period * np.arange(200)
    path = np.array([true_positions(time)[0] for time in times])
    history = tracker.run(times, np.random.default_rng(0).normal(path, 1e-6), smooth=smooth)
    assert_sound(tracker)
    assert_positive_definite(history["covariance"])
    assert history["label"].tolist() == [label] * len(times)
    np.testing.assert_allclose(positions(history), path, rtol=0, atol=1e-4)

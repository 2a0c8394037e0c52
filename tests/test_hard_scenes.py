"""Valid scenes that strain the arithmetic: extreme amplitudes, coordinates, variances and densities."""

import numpy as np
import pytest
from trackers import (
    REGION,
    as_log,
    assert_positive_definite,
    assert_sound,
    every_estimator,
    make_tracker,
    position_sensor,
    positions,
    step_through,
    three_targets,
    true_positions,
)

import hlmb

HUGE = [40, 1e6, 1e150, np.finfo(float).max]
METHODS = ["automatic", "exact", "belief_propagation", "murty"]


def assert_three_unbroken_tracks(tracker, scans):
    history = tracker.run(*as_log(scans))
    assert_sound(tracker)
    assert len(set(history["label"])) == 3
    last = history[history["time"] == tracker.time]
    np.testing.assert_allclose(positions(last), true_positions(tracker.time), atol=80)
    return history


@every_estimator
@pytest.mark.parametrize("false_alarms", [5, 0, None])
def test_huge_amplitudes_give_finite_results_and_no_duplicates(amplitude, false_alarms):
    estimates_snr = amplitude is not None and not isinstance(amplitude.estimator, hlmb.Marginalised)
    for value in [10, *HUGE]:
        scans = [(time, rows, [value] * 3) for time, rows, _ in three_targets(range(12), false_alarms=0)]
        tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=false_alarms))
        history = assert_three_unbroken_tracks(tracker, scans)
        assert np.isfinite([history["snr_db"], history["snr_std_db"]]).all() == estimates_snr


@every_estimator
def test_one_huge_echo_from_an_ordinary_target_starts_no_duplicate(amplitude):
    for value in HUGE:
        scans = three_targets(range(16), false_alarms=0)
        scans[8][2][0] = value
        assert_three_unbroken_tracks(make_tracker(amplitude), scans)


@every_estimator
def test_false_alarms_where_none_were_promised_do_not_disturb_the_targets(amplitude):
    tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=0))
    tracks = step_through(tracker, three_targets(range(10)))[-1]
    assert_sound(tracker)
    assert tracks["detection"][:3].tolist() == [0, 1, 2]
    assert tracks["label"][:3].tolist() == [0, 1, 2]


def radar(**changes):
    region = [(0, 15e3), (-np.pi, np.pi)] + [(-300, 300)] * ("range_rate_std" in changes)
    return hlmb.RangeBearingSensor(range_std=10, bearing_std=0.005, region=region, false_alarms=3, **changes)


def polar(points):
    return np.column_stack([np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])])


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


@every_estimator
def test_detections_outside_the_region_are_tracked_like_any_other(amplitude):
    sensor = position_sensor(region=[(-50e3, -38e3), (100e3, 112e3)])
    assert_three_unbroken_tracks(
        make_tracker(amplitude, sensor=sensor), three_targets(range(10), false_alarms=0)
    )


@every_estimator
def test_detections_at_absurd_distances_do_not_disturb_the_targets(amplitude):
    far = np.array([[1e30, -1e30], [-1e30, 0], [1e18, 1e18]])
    scans = three_targets(range(10), false_alarms=40)
    tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=40))
    tracks = step_through(tracker, [(t, np.vstack([z, far]), np.append(a, [9] * 3)) for t, z, a in scans])[-1]
    assert_sound(tracker)
    assert {0, 1, 2} <= set(tracks["detection"])


@every_estimator
def test_a_repeated_detection_is_shared_evenly_and_reported_once(amplitude):
    tracker, scans = make_tracker(amplitude), three_targets(range(12), false_alarms=0)
    step_through(tracker, scans[:6])
    time, rows, amplitudes = scans[6]
    tracks = tracker.step(time, rows[[0, 1, 2, 0]], amplitudes[[0, 1, 2, 0]])
    fed = tracks["detection"][tracks["detection"] >= 0]
    assert len(set(fed)) == len(fed) >= 3
    pairs = tracker.associations
    shares = pairs[(pairs["label"] == 0) & (pairs["detection"] >= 0)]["probability"]
    assert shares == pytest.approx([0.5, 0.5], abs=0.01)
    assert len(step_through(tracker, scans[7:])[-1]) == 3


@pytest.mark.parametrize("method", METHODS)
def test_fifty_targets_in_one_gate_are_counted_within_bounded_memory(method):
    tracker, rng = make_tracker(association=hlmb.Association(method=method)), np.random.default_rng(0)
    for time in range(6):
        tracks = tracker.step(time, rng.normal(5000, 20, (50, 2)), [10] * 50)
    assert_sound(tracker)
    assert tracks["existence"].sum() == pytest.approx(50, rel=0.1)
    assert len(tracker.table.components) <= 100 * hlmb.Pruning().components


@pytest.mark.parametrize("method", METHODS)
def test_ten_thousand_detections_on_a_tracked_target_give_a_bounded_number_of_pairs(method):
    tracker = make_tracker(association=hlmb.Association(method=method))
    step_through(tracker, three_targets(range(5), false_alarms=0))
    tracker.step(5, np.tile(true_positions(5)[0], (10_000, 1)), np.full(10_000, 10))
    assert_sound(tracker)
    assert len(tracker.associations) < 1000
    assert len(tracker.table) <= 10_003


def test_a_pile_of_detections_seen_twice_keeps_its_count_within_a_budget_of_pairs():
    tracker = make_tracker()
    for time in range(2):
        tracks = tracker.step(time, np.full((10_000, 2), 5000), np.full(10_000, 10))
    assert tracks["existence"].sum() == pytest.approx(10_000, rel=0.1)
    assert len(tracker.associations) < 2_000_000

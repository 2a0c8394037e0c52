"""A clutter map learns where false alarms fall, and the filter uses what the map shows."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.clutter_probe import filter_intensity, listener, uniform_in
from support.trackers import NO_ROWS, polar, positions

import hlmb

SQUARE, DISC = [(0, 4e3), (0, 4e3)], [(0, 4e3), (-np.pi, np.pi)]
PATCH = [(1000, 1500), (2000, 2500)]
GROUND = hlmb.ClutterMap(frame="ground")


def plane(clutter_map=hlmb.ClutterMap(), region=SQUARE, **options):
    return hlmb.PositionSensor(noise_std=10, region=region, clutter_map=clutter_map, **options)


def radar(clutter_map, region=DISC, **options):
    return hlmb.RangeBearingSensor(
        range_std=10, bearing_std=0.01, region=region, clutter_map=clutter_map, **options
    )


def volume(region):
    return np.prod(np.diff(region))


def cell_at(cells, point):
    (cell,) = cells[((cells["low"] <= point) & (point < cells["high"])).all(axis=-1)]
    return cell


SENSORS = {
    "line": plane(region=SQUARE[:1]),
    "plane": plane(),
    "space": plane(region=[*SQUARE, (0, 500)]),
    "odd cells": plane(hlmb.ClutterMap(cells=[7, 13])),
    "linear": hlmb.LinearSensor(
        matrix=np.eye(4)[::2], noise=100 * np.eye(2), region=SQUARE, clutter_map=hlmb.ClutterMap()
    ),
    "disc": radar(hlmb.ClutterMap()),
    "sector across the seam": radar(hlmb.ClutterMap(), [(0, 4e3), (2, 4)]),
    "plane on the ground": plane(GROUND, pose=hlmb.Pose(position=(5e5, -6e6), heading=0.7)),
    "disc on the ground": radar(GROUND, pose=hlmb.Pose(position=(700, 90), heading=2)),
    "sector on the ground": radar(GROUND, [(500, 4e3), (2, 4)], pose=hlmb.Pose(heading=-1)),
    "four coordinates on the ground": radar(
        hlmb.ClutterMap(frame="ground", cells=[24, 24, 2, 3]),
        [*DISC, (0.5, 0.9), (-20, 20)],
        elevation_std=0.01,
        range_rate_std=1,
    ),
}


@pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)
def test_the_intensity_integrates_to_the_rate(sensor):
    rng, tracker = np.random.default_rng(0), listener(sensor)
    for _ in range(60):
        tracker.step(0.0, uniform_in(rng, sensor.region, 300))
    intensity = filter_intensity(
        tracker, sensor, rng.uniform(*np.transpose(sensor.region), (4000, len(sensor.region)))
    )
    assert_allclose(tracker.false_alarms, 300, rtol=0.03)
    # On the ground, a cell that the edge of the cover cuts spreads its false alarms beyond that edge.
    assert_allclose(
        intensity.mean() * volume(sensor.region),
        300,
        rtol=0.1 if sensor.clutter_map.frame == "ground" else 0.04,
    )


def test_the_filter_uses_the_map_that_is_read_back():
    rng, sensor = np.random.default_rng(0), plane()
    tracker = listener(sensor)
    for _ in range(100):
        tracker.step(0.0, np.vstack([uniform_in(rng, SQUARE, 64), uniform_in(rng, PATCH, 100)]))
    cells, points = tracker.clutter_map(), rng.uniform(0, 4e3, (50, 2))
    expected = [cell_at(cells, point)["density"] for point in points]
    assert_allclose(filter_intensity(tracker, sensor, points), expected, rtol=1e-9)
    assert_allclose(cell_at(cells, [1250, 2250])["density"], 101 / volume(PATCH), rtol=0.15)
    assert_allclose(np.median(cells["density"]), 64 / volume(SQUARE), rtol=0.15)
    assert np.isnan(cells["level_db"]).all()


def test_a_density_on_the_ground_is_turned_into_one_in_range_bearing_and_elevation():
    given = hlmb.ClutterMap(frame="ground", region=[(0, 2e4), (0, 1e4), (0, 1)], false_alarms=[[[3]], [[50]]])
    pose = hlmb.Pose(position=(1e4, 5e3, 30), heading=np.pi / 2)
    sensor = radar(given, [*DISC, (0, 1)], elevation_std=0.01, pose=pose)
    tracker = listener(sensor)
    tracker.step(0.0, np.empty((0, 3)))
    west, east = [3000, 1.0, 0.2], [800, -2.0, 0.7]
    expected = [3 / 1e8 * 3000 * np.cos(0.2) ** 2, 50 / 1e8 * 800 * np.cos(0.7) ** 2]
    assert_allclose(filter_intensity(tracker, sensor, [west, east]), expected, rtol=1e-9)


def test_a_bearing_falls_in_the_same_cell_on_any_turn():
    sensor = radar(hlmb.ClutterMap(false_alarms=[[1, 2, 3, 4]]), [(0, 4e3), (0, 2 * np.pi)])
    tracker = listener(sensor)
    tracker.step(0.0, NO_ROWS)
    points = [[900, bearing] for bearing in (0.01, -0.01, 3.1, 3.2, -3.1, 8.0)]
    found = filter_intensity(tracker, sensor, points) * volume(sensor.region) / 4
    assert_allclose(found, [1, 4, 2, 3, 3, 2], rtol=1e-9)


def test_smoothing_does_not_stop_at_the_seam():
    def learnt(middle):
        rng, tracker = np.random.default_rng(0), listener(radar(hlmb.ClutterMap(cells=[1, 32])))
        for _ in range(20):
            tracker.step(0.0, uniform_in(rng, [(0, 4e3), (middle - 0.5, middle)], 5))
        return tracker.clutter_map()["false_alarms"]

    assert_allclose(np.roll(learnt(np.pi), 16), learnt(0), rtol=1e-9)


@pytest.mark.parametrize("frame", ["sensor", "ground"])
def test_a_map_that_is_read_back_can_be_given_to_another_tracker(frame):
    rng, pose = np.random.default_rng(0), hlmb.Pose(position=(3e4, -900), heading=1)
    sensor = radar(hlmb.ClutterMap(frame=frame), pose=pose)
    tracker = listener(sensor)
    for _ in range(20):
        tracker.step(0.0, uniform_in(rng, [(1e3, 2e3), (0, 1)], 50))
    cells = tracker.clutter_map()
    region = np.transpose([cells["low"][0, 0], cells["high"][-1, -1]])
    told = listener(
        radar(hlmb.ClutterMap(frame=frame, region=region, false_alarms=cells["false_alarms"]), pose=pose)
    )
    for _ in range(20):
        told.step(0.0, uniform_in(rng, DISC, 50))
    points = uniform_in(rng, DISC, 200)
    assert_allclose(*(filter_intensity(each, sensor, points) for each in (told, tracker)), rtol=1e-9)


def seen_from(pose, region, points):
    """The range and bearing of those points on the ground that the region covers."""
    rows = polar(points - pose.position[:2]) - [0, pose.heading]
    rows[:, 1] = (rows[:, 1] + np.pi) % (2 * np.pi) - np.pi
    low, high = np.transpose(region)
    return rows[((low <= rows) & (rows <= high)).all(axis=1)]


@pytest.mark.parametrize(
    ("bearings", "speed", "turn"),
    [((-np.pi, np.pi), 25, 0.05), ((-0.6, 0.6), 10, 0.1), ((-0.6, 0.6), 0, 2 * np.pi / 5)],
    ids=["all round", "a sector that sweeps", "a sector that steps"],
)
def test_a_map_stays_on_the_ground_under_a_platform_that_travels_and_turns(bearings, speed, turn):
    rng, region, shoal = np.random.default_rng(0), [(0, 4e3), bearings], [(1000, 2000), (-2500, -1500)]
    tracker, ratios = listener(radar(GROUND, region)), []
    for scan in range(160):
        pose = hlmb.Pose(position=(speed * scan, -0.4 * speed * scan), heading=turn * scan)
        sea = uniform_in(rng, [(-5e3, 1e4), (-1e4, 5e3)], 2250)
        tracker.step(0.0, seen_from(pose, region, np.vstack([sea, uniform_in(rng, shoal, 190)])), pose=pose)
        if scan >= 100:
            cells = tracker.clutter_map()
            ratios.append(
                [cell_at(cells, [1500, -2000])["density"] / 2e-4, np.median(cells["density"]) / 1e-5]
            )
    assert_allclose(ratios, 1, atol=0.3)
    assert_allclose(np.mean(ratios, axis=0), 1, atol=0.12)


@pytest.mark.parametrize("rate", [20, 5000])
def test_a_map_is_learnt_afresh_after_a_jump_to_other_ground(rate):
    rng, tracker = np.random.default_rng(0), listener(plane(GROUND, [(-2e3, 2e3)] * 2))
    for scan in range(64):
        pose = hlmb.Pose(position=(0 if scan < 60 else 1e7, 0))
        tracker.step(0.0, uniform_in(rng, [(-2e3, 2e3)] * 2, rate), pose=pose)
        if scan >= 60:
            assert 0.5 < cell_at(tracker.clutter_map(), [1e7, 0])["density"] * 4e3**2 / rate < 2


@pytest.mark.parametrize("memory", [1, 10, 50])
def test_old_false_alarms_are_forgotten_over_the_memory(memory):
    rng, tracker = np.random.default_rng(0), listener(plane(hlmb.ClutterMap(memory=memory)))
    for scan in range(8 * memory):
        tracker.step(0.0, rng.uniform(0, 4e3, (200 if scan < 6 * memory else 0, 2)))
    # The table may be a third of the memory old.
    assert 0.95 * np.exp(-2) < tracker.false_alarms[0] / 200 < 1.2 * np.exp(-5 / 3)


@pytest.mark.parametrize("amplitude", [None, hlmb.Amplitude(threshold=2)])
def test_the_targets_of_the_first_scan_are_not_expected_again_after_empty_scans(amplitude):
    def newborn(initial):
        birth = hlmb.MeasurementBirth(initial=initial, rate=0.01)
        tracker = hlmb.Tracker(
            motion=hlmb.ConstantVelocity(accel_std=1), sensor=plane(), amplitude=amplitude, birth=birth
        )
        for time in range(30):
            tracker.step(time, NO_ROWS, [])
        tracker.step(30, [[1e3, 1e3]], [5])
        return tracker.table.tracks["existence"].item()

    assert_allclose(newborn(0), newborn(50), rtol=1e-6)


def harbour(sensor, **settings):
    birth = hlmb.MeasurementBirth(rate=0.01, speed_std=10)
    return hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=0.3), sensor=sensor, birth=birth, **settings)


def run(tracker, scans):
    times = np.arange(len(scans), dtype=float)
    return tracker.run(np.repeat(times, [len(each) for each in scans]), np.vstack(scans), scan_times=times)


def test_a_target_at_anchor_stays_held_and_out_of_the_map():
    rng, anchor = np.random.default_rng(0), [3060, 940]
    scans = [
        np.vstack([rng.normal(anchor, 10, (int(rng.random() < 0.9), 2)), uniform_in(rng, SQUARE, 10)])
        for _ in range(4000)
    ]
    tracker = harbour(plane(detection_probability=0.9), survival=0.999)
    history = run(tracker, scans)
    held = history[np.hypot(*(positions(history) - anchor).T) < 40]
    assert len(set(held["time"])) > 3950
    assert len(set(held["label"])) <= 3
    # The target alone would make its cell a hundred times as dense.
    assert cell_at(tracker.clutter_map(), anchor)["density"] < 2 * 10 / volume(SQUARE)


@pytest.mark.parametrize("confirm", [0.2, 0.9])
@pytest.mark.parametrize("background", [0, 5, 300])
@pytest.mark.filterwarnings("ignore:the settings do not fit")
def test_false_tracks_die_out_after_a_dense_patch_has_appeared(confirm, background):
    rng = np.random.default_rng(0)
    scans = [
        np.vstack([uniform_in(rng, SQUARE, background), uniform_in(rng, PATCH, 40 * (scan >= 100))])
        for scan in range(300)
    ]
    tracker = harbour(plane(), extraction=hlmb.Extraction(confirm=confirm))
    history = run(tracker, scans)
    assert np.sum(history["time"] >= 200) < 100
    assert cell_at(tracker.clutter_map(), [1250, 2250])["density"] > 0.7 * 40 / volume(PATCH)


@pytest.mark.parametrize("position", [1e15, -1e30])
@pytest.mark.parametrize("region", [SQUARE, [(0, 1e-320), (-1e30, 1e30)]])
def test_absurd_places_leave_a_state_that_loads(position, region):
    rows = [[0, 0], [1e30, -1e30], [5, 5]]
    for frame in ("sensor", "ground"):
        tracker = harbour(plane(hlmb.ClutterMap(frame=frame, cells=[4, 4]), region))
        for time in range(4):
            tracker.step(time, rows, pose=hlmb.Pose(position=(position * (time % 2), 0), heading=position))
            assert copy.copy(tracker).false_alarms == tracker.false_alarms

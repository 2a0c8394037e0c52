"""A sensor that moves, turns and tilts during a scan."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference_kalman as kalman
from support.platforms import Platform, axes_of, coasted, nees, noise_of, radar
from support.reference_kalman import assert_gaussian, lone_tracker, some_covariance
from support.trackers import assert_identical

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=0.1, continuous=True)
POSE = hlmb.Pose(
    position=(300, -200, 40), velocity=(30, -12, 2), heading=0.7, turn_rate=0.4, pitch=0.15, roll=-0.25
)
STATE, STDS = np.array([2500.0, -40, 1800, 25, 900, 6]), np.array([4.0, 0.8, 6, 0.5, 3, 0.3])
ANGLES = [(-np.pi, np.pi), (-1.6, 1.6)]
LOCATING = {
    "plane": hlmb.PositionSensor(noise_std=2.0, region=[(-5e3, 5e3)] * 2, false_alarms=1),
    "space": hlmb.PositionSensor(noise_std=2.0, region=[(-5e3, 5e3)] * 3, false_alarms=1),
    "radar": radar(),
    "unscented radar": radar(update="ukf"),
    "Doppler": radar(range_rate_std=0.5),
    "3-D radar": radar(elevation_std=0.005),
    "3-D unscented Doppler": radar(elevation_std=0.005, range_rate_std=0.5, update="ukf"),
}
SENSORS = LOCATING | {
    "bearing": hlmb.BearingSensor(bearing_std=0.004, region=ANGLES[:1], false_alarms=0.01),
    "camera": hlmb.BearingSensor(bearing_std=0.004, elevation_std=0.005, region=ANGLES, false_alarms=1),
}
every_sensor = pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)
every_locating_sensor = pytest.mark.parametrize("sensor", LOCATING.values(), ids=LOCATING)
UNPRUNED = hlmb.Pruning(weight=0, merge_distance=0)


@every_sensor
def test_an_update_is_made_from_the_pose_at_the_time_of_the_detection(sensor):
    axes, platform, noise = axes_of(sensor), Platform(POSE, 2), noise_of(sensor)
    prior = STATE[: 2 * axes], some_covariance(STDS[: 2 * axes])
    then = kalman.predict(*prior, *kalman.constant_velocity(0.1, 0.6, axes))
    measure = platform.function(sensor, 0.6)
    measured = measure(then[0] + STDS[: 2 * axes])
    updated = kalman.extended_update(*then, measured, measure, noise)[:2]

    tracker = lone_tracker(MOTION, sensor, *prior, pruning=UNPRUNED)
    tracker.step(2.0, [measured], pose=platform.pose(2), detection_times=[0.6])
    detected = min(tracker.table.components, key=lambda each: np.trace(each["covariance"]))
    assert_gaussian(detected, *kalman.predict(*updated, *kalman.constant_velocity(0.1, 1.4, axes)), 3e-3)


@every_locating_sensor
def test_a_newborn_is_placed_from_the_pose_at_the_time_of_its_detection(sensor):
    axes, platform = axes_of(sensor), Platform(POSE, 2)
    state, measure = STATE[: 2 * axes], platform.function(sensor, 0.6)
    birth = hlmb.MeasurementBirth(velocities=[state[1::2]], speed_std=3, initial=1)
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=birth)
    tracker.step(2.0, [measure(state)], pose=platform.pose(2), detection_times=[0.6])

    slope = kalman.jacobian(measure, state, step=0.1)
    information = np.diag([0, 1 / 9] * axes) + slope.T @ np.linalg.solve(noise_of(sensor), slope)
    expected = kalman.predict(state, np.linalg.inv(information), *kalman.constant_velocity(0.1, 1.4, axes))
    assert_gaussian(tracker.table.tracks[0], *expected, 0.02)


@every_sensor
@pytest.mark.parametrize("turn_rate", [0, 0.3, -4])
@pytest.mark.parametrize("distance", [25, 3000])
def test_the_gate_holds_each_detection_that_would_pass_it_alone(sensor, turn_rate, distance):
    """Alone in its scan, a detection is gated at its own time and nothing is swept or indexed."""
    rng, axes, noise = np.random.default_rng(0), axes_of(sensor), noise_of(sensor)
    platform = Platform(hlmb.Pose(velocity=(150, 0), heading=2, turn_rate=turn_rate, roll=0.1), 2)
    x, y = platform.path(0.5)[:2]
    state = np.array([x, 0, y + distance, 0, 5, 0])[: 2 * axes]
    prior = state, np.diag([0.5, 0.1] * axes) ** 2
    times = np.append([0, 2], rng.uniform(0, 2, 58))
    measured = platform.measure(sensor, times, np.tile(state, (60, 1)))
    measured += rng.normal(0, np.sqrt(np.diag(noise)), measured.shape) * np.geomspace(1, 10, 60)[:, None]

    def gated(rows, components):
        pruning = hlmb.Pruning(weight=0, components=components)
        tracker = lone_tracker(MOTION, sensor, *prior, gate=3, pruning=pruning)
        tracker.step(2.0, measured[rows], pose=last, detection_times=times[rows])
        return set(tracker.associations["detection"]) - {-1}

    last = platform.pose(2)
    alone = {row for row in range(60) if gated([row], 8)}
    assert 10 < len(alone) < 60
    assert gated(slice(None), 64) == alone


@every_sensor
@pytest.mark.parametrize("turn_rate", [0, 2.5])
def test_a_target_keeps_its_detection_among_many_false_alarms(sensor, turn_rate):
    rng, axes, count = np.random.default_rng(1), axes_of(sensor), 40
    platform = Platform(hlmb.Pose(velocity=(100, 0), turn_rate=turn_rate, pitch=0.1), 2)
    times, states = rng.uniform(0, 2, count), np.zeros((count, 2 * axes))
    places = np.geomspace(20, 4000, count) * np.exp(2j * np.pi * rng.random(count))
    states[:, 0], states[:, 2] = platform.path(times)[:2] + np.array([places.real, places.imag])
    echoes = platform.measure(sensor, times, states)
    # A bearing alone cannot tell a target from more than a few false alarms.
    alarms = 20000 if echoes.shape[1] > 1 else 100
    clutter = rng.uniform(*np.transpose(sensor.region), (alarms, echoes.shape[1]))
    covariance = np.diag([0.3, 0.1] * axes) ** 2
    tracker = lone_tracker(MOTION, dataclasses.replace(sensor, false_alarms=alarms), states[0], covariance)
    for state in states[1:]:
        tracker.add_track(state, covariance)
    all_times = np.append(times, rng.uniform(0, 2, alarms))
    tracker.step(2.0, np.vstack([echoes, clutter]), pose=platform.pose(2), detection_times=all_times)
    pairs = tracker.associations
    assert pairs["label"][pairs["label"] == pairs["detection"]].tolist() == list(range(count))


@pytest.mark.parametrize("made", np.linspace(0.1, 1.9, 7))
def test_the_shortlist_follows_the_arc_of_a_far_target(made):
    rng, sensor = np.random.default_rng(0), dataclasses.replace(SENSORS["plane"], false_alarms=1000)
    platform, states = Platform(hlmb.Pose(turn_rate=2.5), 2), np.tile([4000.0, 0, 2000, 0], (600, 1))
    states[1:, ::2] += rng.uniform(-100, 100, (599, 2))
    times = np.append([made, 0, 2], rng.uniform(0, 2, 597))
    tracker = lone_tracker(MOTION, sensor, states[0], np.diag([1, 0.01, 1, 0.01]))
    tracker.step(2.0, platform.measure(sensor, times, states), pose=platform.pose(2), detection_times=times)
    assert 0 in tracker.associations["detection"]


def harbour(sensor, pose, *, scans=30, pieces=1, **settings):
    """Eight buoys under an antenna that turns once in 2.5 s. Returns the tracker, the log and the buoys."""
    rng, platform = np.random.default_rng(2), Platform(pose, 2.5 * scans)
    places = np.linspace(900, 3000, 8) * np.exp(0.8j * np.arange(8))
    buoys = np.zeros((8, 2 * axes_of(sensor)))
    buoys[:, 0], buoys[:, 2] = places.real, places.imag
    scan_times = 2.5 * np.arange(1, scans + 1)
    times = np.repeat(scan_times, 8 * pieces)
    made = times - 2.5 * np.repeat(rng.random(8 * scans), pieces)
    exact = platform.measure(sensor, made, np.repeat(np.tile(buoys, (scans, 1)), pieces, axis=0))
    log = {
        "times": times,
        "measurements": rng.normal(exact, np.sqrt(np.diag(noise_of(sensor)))),
        "detection_times": made,
        "scan_times": scan_times,
        "poses": [platform.pose(time) for time in scan_times],
    }
    birth = settings.pop("birth", hlmb.MeasurementBirth(speed_std=5))
    return hlmb.Tracker(motion=MOTION, sensor=sensor, birth=birth, **settings), log, buoys


def assert_one_track_each(history, buoys):
    assert len(set(history["label"])) == len(buoys)
    last = history[history["time"] == history["time"][-1]]
    order = np.argsort(np.hypot(*last["state"][:, [0, 2]].T))
    assert nees(last[order], buoys).mean() < 1.5


SHIP = hlmb.Pose(velocity=(10, 0), turn_rate=np.radians(3), roll=0.05)


@every_locating_sensor
@pytest.mark.parametrize("degrees", [3, 70])
def test_a_turning_ship_makes_one_track_of_each_buoy(sensor, degrees):
    tracker, log, buoys = harbour(sensor, dataclasses.replace(SHIP, turn_rate=np.radians(degrees)))
    assert_one_track_each(tracker.run(**log), buoys)


def test_merged_pieces_keep_the_pose_of_their_time():
    tracker, log, buoys = harbour(radar(merge_distance=(40, 0.04)), SHIP, pieces=3)
    assert_one_track_each(tracker.run(**log), buoys)
    assert len(tracker.merged) == 2 * 8 * 30


@pytest.mark.parametrize("sensor", [SENSORS["plane"], SENSORS["radar"]], ids=["plane", "radar"])
def test_an_exclusion_zone_stays_on_the_ground(sensor):
    zone = [(800, -100), (1000, -100), (1000, 100), (800, 100)]
    birth = hlmb.MeasurementBirth(speed_std=5, exclusion_zones=[zone])
    tracker, log, buoys = harbour(sensor, dataclasses.replace(SHIP, turn_rate=0.5), birth=birth)
    assert_one_track_each(tracker.run(**log), buoys[1:])


@pytest.mark.parametrize("sensor", [SENSORS["plane"], SENSORS["radar"]], ids=["plane", "radar"])
def test_a_map_on_the_ground_learns_where_the_false_alarms_lie(sensor):
    ground = hlmb.ClutterMap(frame="ground", region=[(-4050, 3950)] * 2, cells=(16, 16))
    mapped = dataclasses.replace(sensor, false_alarms=None, clutter_map=ground)
    birth = hlmb.MeasurementBirth(rate=0, initial=0)
    tracker, log, buoys = harbour(mapped, dataclasses.replace(SHIP, turn_rate=0.5), birth=birth)
    tracker.run(**log)
    cells = tracker.clutter_map().ravel()
    for cell in cells[np.argsort(cells["false_alarms"])[-8:]]:
        assert ((cell["low"] < buoys[:, ::2]) & (buoys[:, ::2] < cell["high"])).all(axis=1).any()


@pytest.mark.parametrize(("bearing", "share"), [(2.5, 0), (0.5, 0.5), (-0.5, 0.5), (0, 1)])
def test_a_miss_counts_for_the_share_of_the_scan_that_a_track_spends_in_view(bearing, share):
    """The heading goes from −0.4 to 0.4, and the view is half a radian to either side."""
    sensor = radar(field_of_view=[(0, 2e4), (-0.5, 0.5)], detection_probability=0.9)
    state = [3000 * np.cos(bearing), 0, 3000 * np.sin(bearing), 0]
    tracker = lone_tracker(MOTION, sensor, state, np.eye(4), existence=0.5)
    tracker.step(1.0, [[9e3, 0]] * 2, pose=hlmb.Pose(heading=0.4, turn_rate=0.8), detection_times=[0, 1])
    missed = 1 - 0.9 * share
    assert_allclose(tracker.table.tracks["existence"], missed / (1 + missed), atol=0.01)


def test_a_very_large_scan_keeps_each_time_and_height_with_its_detection():
    rng, sensor, count = np.random.default_rng(3), radar(range_std=0.1, bearing_std=1e-5), 17000
    platform, states = Platform(POSE, 2), rng.uniform(2000, 9000, (count, 4)) * [1, 0, 1, 0]
    times, heights = rng.uniform(0, 2, count), rng.uniform(0, 1000, count)
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=hlmb.MeasurementBirth(initial=count))
    measured = platform.measure(sensor, times, states, heights)
    tracks = tracker.step(2.0, measured, pose=platform.pose(2), detection_times=times, heights=heights)
    assert len(tracks) == count
    assert_allclose(tracks["state"], coasted(states, 2)[tracks["detection"]], atol=1e-3)


@pytest.mark.parametrize("columns", [7, 8, 10])
def test_poses_as_an_array_equal_poses_as_objects(columns):
    unset = dict.fromkeys(["turn_rate", "pitch", "roll"][columns - 7 :], 0)
    pose = dataclasses.replace(SHIP, **{"pitch": 0.02} | unset)
    (first, log, _), (second, *_) = (harbour(radar(pose=POSE), pose, scans=5) for _ in range(2))
    rows = [[*p.position, *p.velocity, p.heading, p.turn_rate, p.pitch, p.roll] for p in log["poses"]]
    assert_identical([second.run(**log | {"poses": np.array(rows)[:, :columns]})], [first.run(**log)])


@pytest.mark.parametrize(
    "poses", [np.zeros((2, 6)), np.zeros((2, 11)), np.zeros((1, 7)), np.full((2, 7), np.nan), np.zeros(2)]
)
def test_a_faulty_array_of_poses_is_refused(poses):
    with pytest.raises((ValueError, TypeError), match="poses"):
        hlmb.Tracker(motion=MOTION, sensor=radar()).run([0], [[900, 0]], scan_times=[0, 1], poses=poses)

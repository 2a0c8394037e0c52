"""Sensors that do not fix a position: bearings alone, and a caller's own function."""

import copy
import gc
import pickle
import threading
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference_kalman as kalman
from support.reference_kalman import assert_gaussian, lone_tracker, some_covariance
from support.trackers import REGION, assert_identical, position_sensor, refused, three_targets

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=5)
STATE, COVARIANCE = np.array([500.0, -40, 300, 25]), some_covariance(np.array([40.0, 8, 60, 5]))


def place(states):
    return states[:, ::2]


def start(rows):
    means = np.zeros((len(rows), 4))
    means[:, ::2] = rows
    return means, np.diag([400.0, 2500, 400, 2500])


def own_sensor(**changes):
    usual = {"function": place, "start": start, "noise": 400 * np.eye(2), "region": REGION, "false_alarms": 5}
    return hlmb.FunctionSensor(**usual | changes)


def bistatic(states):
    offsets = states[..., None, ::2] - np.array([[0, 0], [900, 0]])
    ranges = np.linalg.norm(offsets, axis=-1)
    rates = np.sum(offsets * states[..., None, 1::2], axis=-1) / ranges
    return np.stack([ranges.sum(axis=-1), rates.sum(axis=-1)], axis=-1)


def bearing(states):
    return np.arctan2(states[..., 2:3], states[..., :1])


def test_a_linear_function_tracks_as_a_position_sensor_does():
    birth = hlmb.MeasurementBirth(speed_std=50)
    own, plain = (
        hlmb.Tracker(motion=MOTION, sensor=each, birth=birth) for each in (own_sensor(), position_sensor())
    )
    for time, rows, _ in three_targets(range(8)):
        tracks, expected = (
            each.step(time, rows, detection_times=time - rows[:, 0] / 2e4) for each in (own, plain)
        )
        for field in ("label", "existence", "state", "covariance", "detection"):
            assert_allclose(tracks[field], expected[field], rtol=1e-7, atol=1e-7)
    assert len(tracks) == 3


def test_a_curved_function_gives_the_unscented_update():
    noise, measured = some_covariance(np.array([10, 0.5])), bistatic(STATE + 9)
    sensor = own_sensor(function=bistatic, start=None, noise=noise, false_alarms=0)
    tracks = lone_tracker(MOTION, sensor, STATE, COVARIANCE).update([measured])
    assert_gaussian(tracks[0], *kalman.unscented_update(STATE, COVARIANCE, measured, bistatic, noise)[:2])


CIRCLE = {"region": [(-np.pi, np.pi)], "false_alarms": 0}


@pytest.mark.parametrize(
    "sensor",
    [
        hlmb.BearingSensor(bearing_std=0.02, **CIRCLE),
        hlmb.FunctionSensor(function=bearing, noise=[[0.02**2]], angles=[0], **CIRCLE),
    ],
    ids=["built in", "function"],
)
@pytest.mark.parametrize("turns", [-1, 0, 3])
def test_a_bearing_on_the_cut_gives_the_unscented_update(sensor, turns):
    state = np.array([-500.0, 0, 5, 0])
    tracks = lone_tracker(MOTION, sensor, state, COVARIANCE).update([np.pi + 0.05 + 2 * np.pi * turns])
    expected = kalman.unscented_update(
        state, COVARIANCE, np.array([0.05]), lambda x: bearing(-x), [[0.02**2]]
    )
    assert_gaussian(tracks[0], *expected[:2])


@pytest.mark.parametrize(
    "sensor",
    [hlmb.BearingSensor(bearing_std=0.02, region=[(-3, 3)]), own_sensor(start=None)],
    ids=["bearing", "function"],
)
def test_a_sensor_that_cannot_place_a_target_starts_no_track(sensor):
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor)
    tracker.run(np.arange(5), np.ones((5, len(sensor.region))))
    assert len(tracker.table) == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"function": lambda x: x}, "shape"),
        ({"function": lambda x: x[:, ::2].T}, "shape"),
        ({"function": lambda x: x[:, ::2] * np.nan}, "gave nan for the state"),
        ({"function": lambda x: None}, "function"),
        ({"start": lambda z: start(z)[0][0]}, "means, covariances"),
        ({"start": lambda z: (z, np.eye(4))}, "means"),
        ({"start": lambda z: (start(z)[0] * np.nan, np.eye(4))}, "means"),
        ({"start": lambda z: (start(z)[0], np.eye(3))}, "covariances"),
        ({"start": lambda z: (start(z)[0], -np.eye(4))}, "covariance that start gave"),
    ],
)
def test_a_faulty_result_is_refused(changes, cause):
    tracker = hlmb.Tracker(motion=MOTION, sensor=own_sensor(**changes))
    tracker.predict(0.0)
    tracker.add_track(STATE, COVARIANCE)
    before = tracker.table.components
    with pytest.raises((ValueError, TypeError), match=cause):
        tracker.step(1.0, [[460, 325], [5000, 5000]])
    assert_identical([tracker.table.components], [before])


class Fuse:
    """Calls a function, until a set number of calls is used up."""

    def __init__(self, function):
        self.function, self.left, self.lock = function, np.inf, threading.Lock()

    def __call__(self, rows):
        with self.lock:
            self.left -= 1
            if self.left < 0:
                raise ZeroDivisionError("blown")
        return self.function(rows)

    def __reduce__(self):
        return Fuse, (self.function,)


@pytest.mark.parametrize("broken", ["function", "start"])
@pytest.mark.parametrize("call", ["step", "update", "run"])
@pytest.mark.parametrize(("side", "options"), [(3, {}), (3, {"max_delay": 2}), (40, {"threads": 2})])
def test_an_exception_at_any_point_leaves_the_tracker_as_it_was(broken, call, side, options):
    fuse = Fuse({"function": place, "start": start}[broken])
    sensor = own_sensor(
        **{broken: fuse}, merge_distance=(5, 5), false_alarms=None, fading=hlmb.Fading(visible=9, faded=1)
    )
    birth = hlmb.MeasurementBirth(initial=side**2, rate=1)
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=birth, **options)
    grid = 2000.0 * np.indices((side, side)).reshape(2, -1).T
    for time in (0.0, 1.0):
        tracker.step(time, np.vstack([grid, grid[:1] + 1]))
    tracker.predict(2.0)
    rows = np.vstack([grid, grid[1:3] + 1, grid + 1000])
    attempt = {
        "step": lambda each: each.step(3.0, rows),
        "update": lambda each: each.update(rows),
        "run": lambda each: each.run(np.repeat([3, 4], len(rows)), np.vstack([rows, rows + 10])),
    }[call]

    twin, merged, fuse.left = copy.copy(tracker), tracker.merged.tobytes(), 10**6
    expected = attempt(twin)
    calls = 10**6 - fuse.left
    assert calls > 0
    for survived in {0, calls // 2, calls - 1}:
        fuse.left = survived
        with refused(tracker, "blown", ZeroDivisionError):
            attempt(tracker)
        assert tracker.merged.tobytes() == merged
    fuse.left = np.inf
    assert_identical([attempt(tracker)], [expected])


@pytest.mark.parametrize(
    "meddle", [lambda t: t.time, lambda t: t.predict(9.0), lambda t: t.remove_tracks([0]), copy.copy]
)
def test_a_function_may_not_use_its_tracker(meddle):
    tracker = lone_tracker(MOTION, own_sensor(function=lambda _: meddle(tracker)), STATE, COVARIANCE)
    with pytest.raises(RuntimeError, match="may not use a tracker"):
        tracker.step(1.0, [[460, 325]])
    assert (tracker.time, len(tracker.table)) == (0, 1)


def test_a_function_may_keep_and_change_its_argument():
    kept = []

    def careless(states):
        kept.append(states)
        result, states[:] = place(states).copy(), -1
        return result

    results = [
        lone_tracker(MOTION, own_sensor(function=each), STATE, COVARIANCE).step(1.0, [[460, 325]])
        for each in (careless, place)
    ]
    assert_identical(results[:1], results[1:])
    assert {*np.concatenate(kept).flat} == {-1}


def test_a_saved_or_copied_tracker_continues_bit_for_bit(tmp_path):
    sensor, scans = own_sensor(), [scan[:2] for scan in three_targets(range(8))]
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor)
    for scan in scans[:4]:
        tracker.step(*scan)
    tracker.save(tmp_path / "state")
    copies = [
        hlmb.Tracker.load(tmp_path / "state", sensors=[own_sensor()]),
        pickle.loads(pickle.dumps(tracker)),
        copy.deepcopy(tracker),
    ]
    gc.collect()
    expected = [tracker.step(*scan) for scan in scans[4:]]
    for each in copies:
        assert_identical([each.step(*scan) for scan in scans[4:]], expected)
    for sensors in ([], [sensor, sensor]):
        with pytest.raises(ValueError, match="sensors"):
            hlmb.Tracker.load(tmp_path / "state", sensors=sensors)


def test_a_tracker_whose_function_refers_to_it_is_collected():
    class Owner:
        def __init__(self):
            self.tracker = lone_tracker(MOTION, own_sensor(function=self.measure), STATE, COVARIANCE)

        def measure(self, states):
            return place(states)

    owner = Owner()
    assert owner.tracker.step(1.0, [[460, 325]])["detection"] == [0]
    watched = weakref.ref(owner)
    del owner
    gc.collect()
    assert watched() is None

"""What must hold for any models and any sequence of calls. A failure repeats from its seed."""

import copy
import pickle

import numpy as np
import pytest
from support.random_models import World, pick, random_settings, state_scales, state_size
from support.trackers import (
    assert_identical,
    assert_positive_definite,
    assert_sound,
    refused,
)

import hlmb


def random_gap(rng):
    return pick(rng, 1.0, 1.0, 1.0, rng.uniform(0, 3), 1e-6, 40.0)


def random_extras(rng, time, count, size):
    """Some of the optional columns of a scan."""
    columns = {
        "detection_times": time - rng.uniform(0, 0.5, count),
        "noise_covariances": np.eye(size) * rng.uniform(1e-3, 10, (count, 1, 1)),
        "noise_floors": rng.uniform(0.5, 1, count),
        "log_likelihood_ratios": rng.normal(0, pick(rng, 1, 1000), count),
        "pose": hlmb.Pose(position=rng.normal(0, pick(rng, 100, 1e5), 2), heading=rng.uniform(-4, 4)),
    }
    return {name: column for name, column in columns.items() if rng.random() < 0.15}


class Session:
    """Makes each valid call on two trackers. Only one hears the invalid calls, and is swapped for a copy."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        settings = random_settings(self.rng)
        self.tracker, self.undisturbed = hlmb.Tracker(**settings), hlmb.Tracker(**settings)
        self.world = World(self.rng, settings["sensor"])
        self.time, self.living, self.newest = 0.0, set(), -1
        self.both("predict", self.time)
        self.check_table()

    def both(self, method, *arguments, **options):
        first, second = (
            getattr(each, method)(*arguments, **options) for each in (self.tracker, self.undisturbed)
        )
        if isinstance(first, np.ndarray):
            assert_identical([first], [second])
        return first

    def scan(self):
        sensor = int(self.rng.integers(len(self.world.sensors)))
        rows, amplitudes = self.world.detections(self.time, sensor)
        return rows, amplitudes, {"sensor": sensor} | random_extras(self.rng, self.time, *rows.shape)

    def step(self):
        self.time += pick(self.rng, 0, 1, 1, 1) * random_gap(self.rng)
        rows, amplitudes, options = self.scan()
        self.check_scan(self.both("step", self.time, rows, amplitudes, **options), len(rows))

    def predict(self):
        self.time += random_gap(self.rng)
        self.both("predict", self.time)

    def update(self):
        rows, amplitudes, options = self.scan()
        self.check_scan(self.both("update", rows, amplitudes, **options), len(rows))

    def run(self):
        log = RandomLog(self.world, self.time, scans=3)
        history = self.both("run", **log.arguments, smooth=pick(self.rng, False, True))
        self.time = log.scans[-1][0]
        assert np.isfinite(history["state"]).all()
        assert_positive_definite(history["covariance"])

    def add_track(self):
        scales = state_scales(state_size(self.tracker), self.world.axes)
        state, spread = self.rng.normal(0, scales), np.diag(pick(self.rng, 1e-6, 1, 100) * scales**2)
        assert self.both("add_track", state, spread, existence=pick(self.rng, 1e-9, 0.5, 1)) > self.newest

    def remove_tracks(self):
        doomed = [label for label in sorted(self.living) if self.rng.random() < 0.3]
        self.both("remove_tracks", doomed)
        assert set(self.tracker.table.tracks["label"]) == self.living - set(doomed)

    def swap_for_a_copy(self):
        self.tracker = copy.copy(self.tracker)

    def misuse(self):
        rows = np.ones((2, len(self.world.sensors[0].region)))
        widest = np.ones((2, max(len(each.region) for each in self.world.sensors)))
        tracker, later, spoilt = self.tracker, self.time + 1, [[1], [pick(self.rng, np.nan, np.inf, -1e31)]]
        call, cause = pick(
            self.rng,
            (lambda: tracker.step(self.time - 1, rows, [5, 5], sensor=0), "already stands"),
            (lambda: tracker.step(later, rows * spoilt, [5, 5], sensor=0), r"measurements\[1"),
            (lambda: tracker.update(rows, [5], sensor=0), "amplitudes"),
            (lambda: tracker.predict(np.nan), "time"),
            (lambda: tracker.run([later, later + 1], widest * spoilt, [5, 5], sensors=0), r"measurements\[1"),
            (lambda: tracker.remove_tracks([*self.living, 10**9]), "labels"),
        )
        with refused(tracker, cause):
            call()

    def check_scan(self, tracks, count):
        fed = tracks["detection"][tracks["detection"] != -1]
        assert len(set(fed)) == len(fed)
        assert set(fed) <= set(range(count))
        pairs = self.tracker.associations
        assert (pairs["probability"] >= 0).all()
        _, owners = np.unique(pairs["label"], return_inverse=True)
        np.testing.assert_allclose(np.bincount(owners, pairs["probability"]), 1, atol=1e-9)

    def check_table(self):
        assert_sound(self.tracker)
        labels = set(self.tracker.table.tracks["label"].tolist())
        assert all(label > self.newest for label in labels - self.living)
        self.living, self.newest = labels, max([self.newest, *labels])


class RandomLog:
    """Scans at rising times, as a list and as the arguments of `run`."""

    def __init__(self, world, after, *, scans):
        rng, width = world.rng, max(len(each.region) for each in world.sensors)
        scan_times = after + np.cumsum([random_gap(rng) for _ in range(scans)])
        sensors = rng.integers(len(world.sensors), size=scans)
        self.scans = [(*scan, *world.detections(*scan)) for scan in zip(scan_times, sensors, strict=True)]
        counts = [len(rows) for _, _, rows, _ in self.scans]
        self.first_rows = np.cumsum([0, *counts[:-1]])
        padded = [np.pad(rows, [(0, 0), (0, width - rows.shape[1])]) for _, _, rows, _ in self.scans]
        self.arguments = {
            "times": np.repeat(scan_times, counts),
            "measurements": np.vstack(padded),
            "amplitudes": np.hstack([amplitudes for *_, amplitudes in self.scans]),
            "sensors": np.repeat(sensors, counts),
            "scan_times": scan_times,
            "scan_sensors": sensors,
        }


@pytest.mark.parametrize("seed", range(100))
def test_any_sequence_of_calls_keeps_the_density_sound_and_never_reuses_a_label(seed):
    session = Session(seed)
    rare = (session.predict, session.update, session.run, session.add_track, session.remove_tracks)
    for _ in range(25):
        pick(session.rng, *[session.step] * 6, *rare, session.swap_for_a_copy, session.misuse)()
        session.check_table()
    assert pickle.dumps(session.tracker) == pickle.dumps(session.undisturbed)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.filterwarnings("ignore:the settings do not fit")
def test_run_equals_stepping_and_predict_then_update(seed):
    rng = np.random.default_rng([1, seed])
    settings = random_settings(rng)
    whole, stepped, halved, smoothed = (hlmb.Tracker(**settings) for _ in range(4))
    log = RandomLog(World(rng, settings["sensor"]), 0, scans=12)
    history = whole.run(**log.arguments)
    smoothed.run(**log.arguments, smooth=True)
    for (time, sensor, *detections), first_row in zip(log.scans, log.first_rows, strict=True):
        tracks = stepped.step(time, *detections, sensor=sensor)
        halved.predict(time)
        assert_identical([halved.update(*detections, sensor=sensor)], [tracks])
        tracks["detection"][tracks["detection"] >= 0] += first_row
        for field in tracks.dtype.names:
            np.testing.assert_array_equal(history[history["time"] == time][field], tracks[field])
    assert_identical([stepped.table.components], [whole.table.components])
    assert pickle.dumps(smoothed) == pickle.dumps(whole)

"""Logs in which identities are in doubt, and what must hold of any reassociated history."""

from typing import NamedTuple

import numpy as np

import hlmb
from support.random_models import World, pick, random_settings
from support.trackers import assert_positive_definite

STEADY = hlmb.Amplitude(threshold=2, estimator=hlmb.Conjugate(drift_db=0.1))
FADING = hlmb.Fading(visible=50, faded=3)


def make_tracker(accel_std=2, *, axes=2, fading=None, false_alarms=1, **settings):
    sensor = hlmb.PositionSensor(
        noise_std=10, region=[(-1e4, 1e4)] * axes, false_alarms=false_alarms, fading=fading
    )
    return hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=accel_std), sensor=sensor, **settings)


class Log(NamedTuple):
    times: np.ndarray
    measurements: np.ndarray
    amplitudes: np.ndarray
    origins: np.ndarray
    scan_times: np.ndarray

    def run(self, tracker, **options):
        return tracker.run(*self[:3], scan_times=self.scan_times, **options)

    def since(self, time):
        return Log(
            *(column[self.times >= time] for column in self[:4]), self.scan_times[self.scan_times >= time]
        )

    def scans(self):
        for time in self.scan_times:
            rows = self.times == time
            yield time, self.measurements[rows], self.amplitudes[rows]

    def labels_of(self, history, target):
        """The labels that were given to one target's echoes, in order of time."""
        fed = history[history["detection"] >= 0]
        return fed["label"][self.origins[fed["detection"]] == target]


def observe(paths, snr_db=20, *, noise_std=10, seed=0):
    """A scan each second of paths by target, scan and axis, in which NaN hides a target. Echoes exceed 2."""
    rng, paths = np.random.default_rng(seed), np.asarray(paths, dtype=float)
    times, origins = np.nonzero(~np.isnan(paths[..., 0].T))
    mean_power = 1 + 10 ** (np.broadcast_to(snr_db, len(paths)) / 10)
    amplitudes = np.sqrt(4 + 2 * rng.exponential(mean_power[origins]))
    measurements = rng.normal(paths[origins, times], noise_std)
    return Log(times.astype(float), measurements, amplitudes, origins, np.arange(float(paths.shape[1])))


def meeting(headings, turns, *, speed=25, before=12, after=12):
    """Targets reach the origin together, between two scans, and turn there. Angles are in degrees."""
    times = np.arange(-before, after) + 0.5
    angles = np.radians(np.array(headings)[:, None] + np.outer(turns, times > 0))
    return speed * times[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def bounce(before=25, after=25):
    """Two targets exchange velocities, so that by motion alone each seems to have flown straight on."""
    return meeting([30, -30], [-60, 60], speed=40, before=before, after=after)


def straight(start, velocity, scans, *, hidden=()):
    path = np.add(start, np.outer(np.arange(float(scans)), velocity))
    path[list(hidden)] = np.nan
    return path


def assert_whole_trajectories(history, joins, scan_times):
    """`scan_times` has an entry for each scan, so it repeats a time that several share."""
    detections = history["detection"][history["detection"] >= 0]
    assert len(set(detections)) == len(detections)
    assert (np.diff(history["time"]) >= 0).all()
    assert ((history["existence"] >= 0.5) & (history["existence"] <= 1)).all()
    assert np.isfinite(history["state"]).all()
    assert not np.isinf(history["snr_db"]).any()
    assert_positive_definite(history["covariance"])
    scans = list(scan_times)
    for label in np.unique(history["label"]):
        rows = history[history["label"] == label]
        assert (rows["detection"][[0, -1]] >= 0).all()
        assert rows["time"].tolist() in [scans[k : k + len(rows)] for k in range(len(scans))]
    assert set(joins["label"]) <= set(history["label"])
    assert (joins["time_before"] <= joins["time_after"]).all()
    assert ((joins["probability"] >= 0) & (joins["probability"] <= 1)).all()


def random_scans(seed, count=24):
    """The settings of any tracker, and the time, sensor, measurements and amplitudes of each scan."""
    rng = np.random.default_rng(seed)
    settings = random_settings(rng)
    world = World(rng, settings["sensor"])
    times = np.cumsum([pick(rng, 1, 1, 1, 0.3, 3) for _ in range(count)], dtype=float)
    sensors = rng.integers(len(world.sensors), size=count)
    return settings, [(*scan, *world.detections(*scan)) for scan in zip(times, sensors.tolist(), strict=True)]

"""Trackers, scenes and assertions that the tests of the whole tracker share."""

import contextlib
import pickle

import numpy as np
import pytest

import hlmb

REGION = [(0, 12e3), (0, 12e3)]
NO_ROWS = np.empty((0, 2))

AMPLITUDES = {
    "positions": None,
    "conjugate": hlmb.Amplitude(threshold=2.0),
    "either-swerling": hlmb.Amplitude(threshold=2.0, swerling=None, estimator=hlmb.Conjugate(jump_rate=0.01)),
    "metropolis": hlmb.Amplitude(threshold=2.0, estimator=hlmb.GammaMetropolis(samples=100)),
    "particles": hlmb.Amplitude(threshold=2.0, swerling=3, estimator=hlmb.Particles()),
    "marginalised": hlmb.Amplitude(threshold=2.0, estimator=hlmb.Marginalised()),
    "known": hlmb.Amplitude(threshold=2.0, estimator=hlmb.KnownSnr(snr_db=18.0)),
    "shapes": hlmb.Amplitude(threshold=2.0, estimator=hlmb.Conjugate(shape=[1, 4.5], range_exponent=2)),
}
every_estimator = pytest.mark.parametrize("amplitude", AMPLITUDES.values(), ids=AMPLITUDES)
every_amplitude_model = pytest.mark.parametrize(
    "amplitude", [*AMPLITUDES.values()][1:], ids=[*AMPLITUDES][1:]
)


def position_sensor(**changes):
    return hlmb.PositionSensor(**{"noise_std": 20.0, "region": REGION, "false_alarms": 5} | changes)


def make_tracker(amplitude=AMPLITUDES["conjugate"], **changes):
    usual = {"motion": hlmb.ConstantVelocity(accel_std=5.0), "sensor": position_sensor()}
    return hlmb.Tracker(amplitude=amplitude, **usual | changes)


def true_positions(time):
    return np.array([[2000, 3000], [9000, 4000], [5000, 9000]]) + time * np.array(
        [[50, 20], [-30, 40], [0, -60]]
    )


def three_targets(times, *, false_alarms=3, seed=0):
    """Scans whose first three rows are well-separated targets of about 18 dB, which are never missed."""
    rng = np.random.default_rng(seed)
    scans = []
    for time in times:
        echoes = true_positions(time) + rng.normal(0, 20, (3, 2))
        clutter = rng.uniform(0, 12e3, (false_alarms, 2))
        amplitudes = np.append(rng.uniform(8, 14, 3), np.sqrt(4 + rng.exponential(2, false_alarms)))
        scans.append((float(time), np.vstack([echoes, clutter]), amplitudes))
    return scans


def as_log(scans):
    """The arguments of `run`."""
    times, measurements, amplitudes = zip(*scans, strict=True)
    return (
        np.repeat(times, [len(each) for each in amplitudes]),
        np.vstack(measurements),
        np.hstack(amplitudes),
    )


def step_through(tracker, scans):
    return [tracker.step(*scan) for scan in scans]


def busy_tracker(amplitude=AMPLITUDES["conjugate"], **changes):
    """A tracker that stands at 7 s with the three targets confirmed."""
    tracker = make_tracker(amplitude, **changes)
    assert len(step_through(tracker, three_targets(range(8)))[-1]) == 3
    return tracker


def positions(tracks):
    return tracks["state"][:, [0, 2]]


def assert_identical(first, second):
    """Two lists of results agree bit for bit, NaNs included."""
    assert [each.tobytes() for each in first] == [each.tobytes() for each in second]


def assert_sound(tracker):
    """Every invariant of an LMB density that the public table shows."""
    table = tracker.table
    assert (np.diff(table.tracks["label"]) > 0).all()
    assert ((table.tracks["existence"] >= 0) & (table.tracks["existence"] <= 1)).all()
    assert not np.isinf(table.snr["snr_db"]).any()
    for gaussians in (table.tracks, table.components):
        assert np.isfinite(gaussians["state"]).all()
        assert_positive_definite(gaussians["covariance"])
    owners = np.searchsorted(table.tracks["label"], table.components["label"])
    np.testing.assert_allclose(np.bincount(owners, table.components["weight"], len(table)), 1, atol=1e-9)


def assert_positive_definite(covariances):
    assert np.isfinite(covariances).all()
    np.testing.assert_array_equal(covariances, covariances.swapaxes(1, 2))
    np.linalg.cholesky(covariances)


@contextlib.contextmanager
def refused(tracker, match, error=ValueError):
    """The block raises, and leaves the tracker exactly as it was."""
    before = pickle.dumps(tracker), tracker.associations.tobytes()
    with pytest.raises(error, match=match):
        yield
    assert (pickle.dumps(tracker), tracker.associations.tobytes()) == before


def assert_three_unbroken_tracks(tracker, scans):
    history = tracker.run(*as_log(scans))
    assert_sound(tracker)
    assert len(set(history["label"])) == 3
    last = history[history["time"] == tracker.time]
    np.testing.assert_allclose(positions(last), true_positions(tracker.time), atol=80)
    return history


def radar(**changes):
    region = [(0, 15e3), (-np.pi, np.pi)] + [(-300, 300)] * ("range_rate_std" in changes)
    return hlmb.RangeBearingSensor(range_std=10, bearing_std=0.005, region=region, false_alarms=3, **changes)


def polar(points):
    return np.column_stack([np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])])

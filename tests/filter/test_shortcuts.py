"""The work that a scan skips or samples, against the whole of it in NumPy."""

import copy

import numpy as np
import pytest
from scipy import stats
from support.trackers import make_tracker, position_sensor

import hlmb

STILL = hlmb.ConstantVelocity(accel_std=0.0)
NO_BIRTH = hlmb.MeasurementBirth(rate=0.0, initial=0.0)
PD, NOISE, AREA = 0.95, 20.0**2, 12e3**2


def one_scan(tracks, measurements, *, false_alarms, times=None, **changes):
    """`tracks` lists (position, its standard deviation, existence). Nothing moves, and nothing is born."""
    sensor = position_sensor(false_alarms=false_alarms)
    tracker = make_tracker(None, motion=STILL, sensor=sensor, birth=NO_BIRTH, **changes)
    tracker.predict(0.0)
    for (x, y), std, existence in tracks:
        tracker.add_track([x, 0, y, 0], np.diag([std**2, 1e-12, std**2, 1e-12]), existence=existence)
    tracker.update(measurements, detection_times=times)
    return tracker


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("existence", [0.02, 0.5, 1.0])
def test_a_gate_ends_only_where_pruning_would_drop_the_pair(existence, timed):
    rng, centre, std, false_alarms = np.random.default_rng(0), np.array([6e3, 6e3]), 150.0, 5000
    measurements = rng.uniform(0, 12e3, (false_alarms, 2))
    tracker = one_scan(
        [(centre, std, existence)],
        measurements,
        false_alarms=false_alarms,
        times=rng.uniform(-1, 0, false_alarms) if timed else None,
        pruning=hlmb.Pruning(components=1000),
    )
    density = stats.multivariate_normal(centre, std**2 + NOISE).pdf(measurements)
    weight = existence * PD * density / (1 - existence * PD) / (false_alarms / AREA)
    negligible = 1e-3 * max(existence * (1 - PD) / (1 - existence * PD), 0.01)
    in_gate = np.hypot(*(measurements - centre).T) < 6 * np.sqrt(std**2 + NOISE)
    assert np.count_nonzero(in_gate & (weight < negligible)) > 10
    paired = tracker.associations["detection"][1:]
    np.testing.assert_array_equal(paired, np.flatnonzero(weight > negligible))


@pytest.mark.parametrize("seed", range(5))
def test_the_surest_track_chooses_its_detection_first(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(5e3, 5.6e3, (60, 2))
    tracker = one_scan([(place, 40.0, 1.0) for place in places], rng.normal(places, 40), false_alarms=1)
    pairs = tracker.associations
    rows = {label: pairs[(pairs["label"] == label) & (pairs["detection"] >= 0)] for label in range(60)}

    expected, taken, displaced = np.full(60, -1), [], 0
    for label in sorted(rows, key=lambda label: -rows[label]["probability"].max(initial=0)):
        own = np.sort(rows[label], order="probability")[::-1]
        free = own[~np.isin(own["detection"], taken)]
        displaced += len(own) > 0 and own["detection"][0] in taken
        if len(free) and free["probability"][0] > own["probability"][0] / 2:
            taken.append(free["detection"][0])
            expected[label] = taken[-1] if own["probability"].sum() > 0.5 else -1
    assert displaced > 3
    np.testing.assert_array_equal(tracker.table.tracks["detection"], expected)


def test_a_sample_of_thousands_of_children_has_the_moments_of_them_all():
    rng, centre, std = np.random.default_rng(0), np.array([6e3, 6e3]), 60.0
    first, second = rng.normal(centre, 60, (30, 2)), rng.normal(centre + 30, 40, (300, 2))
    pruning = hlmb.Pruning(merge_distance=1.0, components=64, weight=0.0)
    tracker = one_scan([(centre, std, 1.0)], first, false_alarms=1, pruning=pruning, gate=100.0)
    parents = tracker.table.components
    (track,) = tracker.update(second)
    assert len(parents) * len(second) > 2000
    assert len(tracker.table.components) < 64  # so none was dropped

    means, variances = parents["state"][:, None, ::2], parents["covariance"][:, None, 0, 0]
    spread = (variances + NOISE)[..., None]
    weights = parents["weight"][:, None] * stats.norm(means, np.sqrt(spread)).pdf(second).prod(axis=-1)
    weights /= weights.sum()
    children = means + variances[..., None] / spread * (second - means)
    mean = np.einsum("cj,cjk->k", weights, children)
    within = np.sum(weights * variances * NOISE / (variances + NOISE))
    variance = within + np.einsum("cj,cjk->k", weights, (children - mean) ** 2)
    # An independent sample of 512 would have these standard errors.
    assert np.all(np.abs(track["state"][::2] - mean) < 2 * np.sqrt(variance / 512))
    np.testing.assert_allclose(np.diag(track["covariance"])[::2], variance, rtol=2 * np.sqrt(2 / 512))


def test_a_light_mode_keeps_its_gate_and_takes_up_a_manoeuvre():
    modes = [hlmb.ConstantVelocity(accel_std=std, continuous=True) for std in (0.1, 10.0)]
    sensor = hlmb.PositionSensor(
        noise_std=5.0, region=[(-500, 500)] * 2, false_alarms=1000, detection_probability=0.5
    )
    tracker = make_tracker(
        None, motion=hlmb.IMM(modes=modes, sojourn=[3600, 5]), sensor=sensor, birth=NO_BIRTH
    )
    tracker.add_track([0, 0, 0, 0], 4 * np.eye(4))
    times = np.arange(1300) / 50
    path = np.column_stack([5 * np.maximum(times - 20, 0) ** 2, np.zeros_like(times)])
    history = tracker.run(times, path)
    assert len(history) == len(times)
    assert history["modes"][1000, 1] < 1e-3
    np.testing.assert_allclose(history["state"][-1, ::2], path[-1], atol=3)


def test_a_crowd_of_trials_owes_nothing_to_the_scan_before():
    rng = np.random.default_rng(0)
    pruning = hlmb.Pruning(components=1000)
    tracker = one_scan(
        [((0, 0), 100.0, 1.0)], rng.normal(0, 100, (700, 2)), false_alarms=700, pruning=pruning
    )
    measurements, times = rng.normal(0, 10, (700, 2)), rng.uniform(0.5, 1, 700)
    fresh, used = (
        each.step(1.0, measurements, detection_times=times) for each in (copy.deepcopy(tracker), tracker)
    )
    assert len(used) == 1
    assert fresh.tobytes() == used.tobytes()

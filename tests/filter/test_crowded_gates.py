"""Where each pair costs a trial update, a gate that holds many detections tries only the promising ones."""

import numpy as np
import pytest
from scipy import stats
from support.reference_kalman import lone_tracker
from support.trackers import make_tracker, position_sensor

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=0.0)
REACH, FALSE_ALARMS = 50e3, 2000
RADAR = hlmb.RangeBearingSensor(
    range_std=10.0, bearing_std=1e-3, region=[(0, REACH), (-np.pi, np.pi)], false_alarms=FALSE_ALARMS
)
STATE = np.array([20e3, 300, 10e3, -200])


def spread(std):
    return np.diag([std, 1, std, 1]) ** 2


def clutter(rng):
    """Measurements, and the times at which they were made."""
    return rng.uniform(*np.transpose(RADAR.region), (FALSE_ALARMS, 2)), rng.uniform(0, 4, FALSE_ALARMS)


def paired(tracker):
    pairs = tracker.associations
    return set(pairs["detection"][pairs["detection"] >= 0].tolist())


def densities(measured, times, std):
    """Of range and bearing, for a track whose spread dwarfs the sensor's noise."""
    ranges, bearings = measured.T
    places = ranges[:, None] * np.column_stack([np.cos(bearings), np.sin(bearings)])
    return ranges * stats.norm(STATE[::2] + times[:, None] * STATE[1::2], std).pdf(places).prod(axis=1)


@pytest.mark.parametrize(("std", "misses"), [(1200, 2), (5000, 0)], ids=["far", "near"])
@pytest.mark.parametrize("components", [8, 20])
def test_a_faint_track_pairs_with_as_many_of_the_likeliest_as_it_has_room_for(std, misses, components):
    pruning = hlmb.Pruning(existence=1e-9, weight=0, components=components)
    tracker = lone_tracker(MOTION, RADAR, STATE, spread(std), existence=1e-3, pruning=pruning)
    measured, times = clutter(np.random.default_rng(0))
    tracker.step(4.0, measured, detection_times=times)
    likeliest = np.argsort(-densities(measured, times, std))[:components]
    # Far from the sensor the filter's density is linearised, which may reorder the last places.
    assert len(paired(tracker)) == components
    assert len(set(likeliest.tolist()) - paired(tracker)) <= misses


def test_a_sure_track_pairs_with_every_detection_that_it_could_claim():
    tracker = lone_tracker(MOTION, RADAR, STATE, spread(5000), pruning=hlmb.Pruning(weight=0))
    measured, times = clutter(np.random.default_rng(1))
    tracker.step(4.0, measured, detection_times=times)
    odds = 0.95 / 0.05 * densities(measured, times, 5000) / (FALSE_ALARMS / (REACH * 2 * np.pi))
    claims = set(np.flatnonzero(odds > 0.06).tolist())
    assert len(claims) > 20
    assert claims <= paired(tracker) <= set(np.flatnonzero(odds > 0.04).tolist())


def test_a_strong_echo_at_the_edge_of_the_gate_outranks_nearer_clutter():
    tracker = make_tracker(motion=MOTION, sensor=RADAR, pruning=hlmb.Pruning(existence=1e-9, weight=0))
    tracker.predict(0.0)
    tracker.add_track(STATE, spread(5000), existence=1e-6)
    measured, times = clutter(np.random.default_rng(2))
    echo = np.argsort(-densities(measured, times, 5000))[100]
    amplitudes = np.where(np.arange(FALSE_ALARMS) == echo, 12.0, 2.1)
    tracker.step(4.0, measured, amplitudes, detection_times=times)
    assert echo in paired(tracker)


def test_near_the_sensor_elevation_and_range_rate_single_out_the_echo():
    region = [(0, 3e3), (-np.pi, np.pi), (0, 0.6), (-300, 300)]
    stds = {"range_std": 5.0, "bearing_std": 0.01, "elevation_std": 0.01, "range_rate_std": 0.5}
    sensor = hlmb.RangeBearingSensor(region=region, false_alarms=5000, **stds)
    mean, spreads = np.array([1500, 0, 0, 0, 300, 0.0]), np.array([200, 1, 200, 1, 20, 1.0])
    rng = np.random.default_rng(4)
    for state in rng.normal(mean, spreads, (20, 6)):
        (x, y, z), distance = state[::2], np.linalg.norm(state[::2])
        echo = [distance, np.arctan2(y, x), np.arcsin(z / distance), state[::2] @ state[1::2] / distance]
        tracker = lone_tracker(MOTION, sensor, mean, np.diag(spreads**2), existence=0.5)
        tracker.update(np.vstack([echo, rng.uniform(*np.transpose(region), (5000, 4))]))
        assert 0 in paired(tracker)


@pytest.mark.parametrize("false_alarms", [400, 2000, 20_000])
def test_a_sampled_gate_keeps_the_strong_echo_and_is_unbiased_without_one(false_alarms):
    sensor, rng = position_sensor(false_alarms=false_alarms), np.random.default_rng(5)
    vague, pruning = ([6e3, 0, 6e3, 0], spread(1500)), hlmb.Pruning(weight=1e-9)
    existences = []
    for _ in range(20):
        measured = rng.uniform(0, 12e3, (false_alarms, 2))
        blind = lone_tracker(MOTION, sensor, *vague, existence=0.5, pruning=pruning)
        blind.update(measured)
        existences += [*blind.table.tracks["existence"]]

        hearing = lone_tracker(MOTION, sensor, *vague, amplitude=hlmb.Amplitude(threshold=2.0))
        tracks = hearing.update([[7e3, 5e3], *measured], [25, *np.full(false_alarms, 2.1)])
        assert tracks["detection"].tolist() == [0]
    # Clutter at its known density says nothing of a track that is this vague.
    assert np.mean(existences) == pytest.approx(0.5, abs=0.03)

"""Many detections or targets at one place are counted rightly, in bounded memory."""

import numpy as np
import pytest
from support.trackers import (
    assert_sound,
    every_estimator,
    make_tracker,
    step_through,
    three_targets,
    true_positions,
)

import hlmb

METHODS = ["automatic", "exact", "belief_propagation", "murty"]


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


@pytest.mark.parametrize(("count", "scans"), [(50, 5), (1500, 2)])
@pytest.mark.parametrize("extra", ["detection_times", "noise_covariances"])
def test_a_dense_cluster_keeps_its_count_within_a_budget_of_pairs(count, scans, extra):
    tracker, rng = make_tracker(), np.random.default_rng(3)
    for time in range(scans):
        own = {
            "detection_times": time - rng.uniform(0, 0.1, count),
            "noise_covariances": np.tile(400 * np.eye(2), (count, 1, 1)),
        }
        tracks = tracker.step(time, rng.normal(5000, 20, (count, 2)), [10] * count, **{extra: own[extra]})
    assert_sound(tracker)
    assert tracks["existence"].sum() == pytest.approx(count, rel=0.1)
    assert len(tracker.associations) < 500_000

"""Scans large enough to be tiled and shared between threads."""

import numpy as np
import pytest

import hlmb
from hlmb import metrics, simulation
from hlmb._tracking import paper_scene


@pytest.fixture(scope="module")
def swarm():
    return simulation.crowd(targets=8000, scans=6)


def test_a_swarm_is_tracked_from_its_own_rows(swarm):
    history = paper_scene.tracker(swarm).run(swarm.times, swarm.measurements, swarm.amplitudes)
    last = history[history["time"] == 6]
    assert len(last) == pytest.approx(8000, rel=0.02)
    assert metrics.ospa(history, swarm.truth)["total"][-1] < 19.2
    fed = last[last["detection"] >= 0]
    assert np.abs(swarm.measurements[fed["detection"]] - fed["state"][:, ::2]).max() < 200
    assert np.mean(swarm.origins[fed["detection"]] >= 0) > 0.99


def test_threads_change_no_bit(swarm):
    log = swarm.times, swarm.measurements, swarm.amplitudes
    assert (
        len({paper_scene.tracker(swarm, threads=threads).run(*log).tobytes() for threads in (1, 2, 5)}) == 1
    )


def test_tiling_keeps_every_column_with_its_detection():
    """Detections too far apart to interact give the same tracks in one large scan as in two small ones."""
    rng, count = np.random.default_rng(0), 20_000
    columns = {
        "measurements": rng.uniform(0, 1e6, (count, 2)),
        "amplitudes": rng.uniform(20, 40, count),
        "noise_floors": rng.uniform(1, 2, count),
        "noise_covariances": rng.uniform(1, 9, (count, 1, 1)) * np.eye(2),
        "detection_times": rng.random(count),
        "log_likelihood_ratios": rng.uniform(0, 100, count),
    }
    columns["log_likelihood_ratios"][::3] = -1e4

    def tracks_of(rows):
        tracker = paper_scene.tracker(simulation.crossing(), birth=hlmb.MeasurementBirth(initial=5))
        tracks = tracker.step(1.0, **{name: values[rows] for name, values in columns.items()})
        return tracks[np.argsort(tracks["detection"])]

    whole, halves = tracks_of(slice(None)), [tracks_of(slice(0, 10_000)), tracks_of(slice(10_000, None))]
    np.testing.assert_array_equal(whole["detection"], np.flatnonzero(np.arange(count) % 3))
    for name in ("existence", "state", "covariance", "snr_db"):
        np.testing.assert_array_equal(whole[name], np.concatenate(halves)[name])


def test_pairs_grow_in_proportion_to_targets(swarm):
    def pairs_a_target(scene, targets):
        tracker, pairs = paper_scene.tracker(scene), 0
        for scan in scene.scans():
            tracker.step(*scan)
            pairs += np.count_nonzero(tracker.associations["detection"] >= 0)
        return pairs / targets

    assert pairs_a_target(swarm, 8000) == pytest.approx(
        pairs_a_target(simulation.crowd(targets=500, scans=6), 500), rel=0.2
    )


def test_a_track_with_a_huge_covariance_disturbs_no_other(swarm):
    plain, disturbed = paper_scene.tracker(swarm), paper_scene.tracker(swarm)
    for index, scan in enumerate(list(swarm.scans())[:4]):
        if index == 3:
            wide = disturbed.add_track([0, 0, 0, 0], np.eye(4) * 1e12)
        expected, tracks = plain.step(*scan), disturbed.step(*scan)
    assert np.count_nonzero(disturbed.associations["label"] == wide) <= 513
    _, ours, theirs = np.intersect1d(
        tracks["label"][tracks["label"] < wide], expected["label"], return_indices=True
    )
    assert len(ours) > 7800
    assert np.percentile(np.abs(tracks["state"][ours] - expected["state"][theirs]), 99) < 0.1


def test_threads_that_share_the_sorting_of_a_scan_change_no_bit():
    scene = simulation.crowd(targets=2000, scans=3, false_alarms=140_000)
    trackers = [paper_scene.tracker(scene, threads=threads) for threads in (1, 2, 3, 7)]
    histories = [each.run(scene.times, scene.measurements, scene.amplitudes) for each in trackers]
    assert len(histories[0]) > 3000
    assert len({each.tobytes() for each in histories}) == 1
    assert len({each.associations.tobytes() for each in trackers}) == 1

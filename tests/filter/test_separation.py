"""`Extraction(separation=)` holds back the tracks that the pieces of one target start."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.trackers import as_log, make_tracker, position_sensor, positions, step_through

import hlmb


def apart(separation, **changes):
    return make_tracker(extraction=hlmb.Extraction(separation=separation), **changes)


def pair_of_echoes(gaps):
    """A target that flies along x, and a second echo at each of these distances from it."""
    return [
        (float(time), np.array([[1000 + 50.0 * time, 3000], [1000 + 50.0 * time, 3000 + gap]]), [12.0, 9.0])
        for time, gap in enumerate(gaps)
    ]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("separation", "labels"), [(0, 2), (90, 2), (110, 1)])
def test_a_target_that_splits_is_reported_once(separation, labels, smooth):
    history = apart(separation).run(*as_log(pair_of_echoes([100] * 20)), smooth=smooth)
    assert len(set(history["label"])) == labels
    assert len(history) == 20 * labels


def test_a_target_that_leaves_another_is_reported_once_clear_and_stays_so_when_it_returns():
    gaps = 100 + 200 * np.sin(np.linspace(0, np.pi, 60)) ** 2
    counts = [len(tracks) for tracks in step_through(apart(200), pair_of_echoes(gaps))]
    first = counts.index(2)
    assert counts == [1] * first + [2] * (60 - first)
    assert gaps[first] == pytest.approx(200, abs=15)


def test_the_density_itself_is_unchanged():
    trackers = apart(0), apart(500)
    for tracker in trackers:
        step_through(tracker, pair_of_echoes([100] * 10))
    plain, separated = (tracker.table for tracker in trackers)
    assert plain.tracks.tobytes() == separated.tracks.tobytes()
    assert (plain.confirmed.sum(), separated.confirmed.sum()) == (2, 1)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("separation", [1e-300, 30, 200, 1e30])
def test_the_choice_is_that_of_a_search_of_all_pairs(axes, separation):
    rng = np.random.default_rng(axes)
    tracker = apart(separation, sensor=position_sensor(region=[(-1e3, 1e3)] * axes))
    tracker.step(0, rng.uniform(-1e3, 1e3, (400, axes)), rng.uniform(2, 5, 400))
    table = tracker.table
    existence, places = table.tracks["existence"], table.tracks["state"][:, ::2]
    distances, chosen = cdist(places, places), []
    for track in np.argsort(-existence, kind="stable"):
        if existence[track] >= 0.5 and (distances[track, chosen] >= separation).all():
            chosen.append(track)
    assert len(chosen) > 0
    assert sorted(chosen) == np.flatnonzero(table.confirmed).tolist()


def test_a_pile_of_detections_is_one_track():
    tracks = apart(1.0).step(0, np.full((10_000, 2), 5000), np.full(10_000, 10))
    np.testing.assert_allclose(positions(tracks), [[5000, 5000]])


def test_smoothing_does_not_reach_back_to_when_a_track_was_held():
    log = as_log(pair_of_echoes(np.linspace(100, 400, 60)))
    filtered, smoothed = (apart(300).run(*log, smooth=smooth) for smooth in (False, True))
    assert 60 < len(filtered) < 90
    assert smoothed[["time", "label"]].tolist() == filtered[["time", "label"]].tolist()


def test_a_state_in_an_unknown_order_is_refused():
    motion = hlmb.LinearMotion(dynamics=np.eye(4, k=2), noise=np.eye(4))
    sensor = hlmb.LinearSensor(matrix=np.eye(2, 4), noise=np.eye(2), region=[(0, 1e3)] * 2)
    with pytest.raises(ValueError, match="which states are positions"):
        apart(30, motion=motion, sensor=sensor)

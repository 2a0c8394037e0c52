"""Scans and logs without a detection."""

import numpy as np
import pytest
from support.trackers import (
    NO_ROWS,
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    positions,
    step_through,
    three_targets,
)

EMPTY_SCANS = [([], []), (NO_ROWS, np.empty(0)), ((), None)]


@every_estimator
def test_over_fifty_empty_scans_tracks_coast_and_then_die(amplitude):
    tracker = busy_tracker(amplitude)
    before = tracker.predict(7)
    reports = [tracker.step(8 + scan, *EMPTY_SCANS[scan % 3]) for scan in range(50)]
    coasting = reports[0]
    assert coasting["label"].tolist() == before["label"].tolist()
    assert (coasting["detection"] == -1).all()
    assert (coasting["existence"] < before["existence"]).all()
    np.testing.assert_allclose(positions(coasting), positions(before) + before["state"][:, [1, 3]], atol=1)
    assert len(reports[-1]) == len(tracker.table) == 0
    assert reports[-1].dtype == coasting.dtype


@every_estimator
@pytest.mark.parametrize("false_alarms", [5, None])
def test_empty_scans_at_the_start_do_no_harm(amplitude, false_alarms):
    tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=false_alarms))
    assert not any(len(tracker.step(time, *EMPTY_SCANS[time % 3])) for time in range(-50, 0))
    tracks = step_through(tracker, three_targets(range(10)))[-1]
    assert sorted(tracks["detection"]) == [0, 1, 2]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("empty", EMPTY_SCANS)
def test_an_empty_log_gives_an_empty_history(empty, smooth):
    tracker = make_tracker()
    assert len(tracker.run([], *empty, smooth=smooth)) == 0
    assert tracker.time is None
    assert len(tracker.run([], *empty, scan_times=range(50), smooth=smooth)) == 0
    assert tracker.time == 49

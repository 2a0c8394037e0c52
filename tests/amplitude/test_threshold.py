"""Detections below the amplitude threshold are ignored, with a warning."""

import warnings

import numpy as np
import pytest
from support.trackers import (
    as_log,
    assert_identical,
    busy_tracker,
    every_amplitude_model,
    make_tracker,
    position_sensor,
    refused,
    three_targets,
    true_positions,
)


def with_weak_rows_on_top(scans):
    """Each target gains a perfectly placed echo that lies below the threshold."""
    weak = [0, 1, np.nextafter(2, 0)]
    return [
        (time, np.vstack([true_positions(time), rows]), np.append(weak, rest)) for time, rows, rest in scans
    ]


@every_amplitude_model
def test_weak_detections_are_ignored_with_one_warning_and_rows_keep_their_numbers(amplitude):
    scans, sensor = three_targets(range(6)), position_sensor(false_alarms=None)
    expected = make_tracker(amplitude, sensor=sensor).run(*as_log(scans))
    with pytest.warns(UserWarning, match="18 detections below the amplitude threshold") as caught:
        history = make_tracker(amplitude, sensor=sensor).run(*as_log(with_weak_rows_on_top(scans)))
    assert [each.filename for each in caught] == [__file__]
    expected["detection"] += np.where(expected["detection"] < 0, 0, 3 * (expected["time"].astype(int) + 1))
    assert_identical([history], [expected])


def test_the_warning_of_a_single_scan_points_at_the_caller():
    (scan,) = with_weak_rows_on_top(three_targets([8]))
    with pytest.warns(UserWarning, match="3 detections below") as caught:
        tracks = busy_tracker().step(*scan)
    assert [each.filename for each in caught] == [__file__]
    assert sorted(tracks["detection"]) == [3, 4, 5]


def test_a_warning_made_an_error_refuses_the_scan_and_the_threshold_itself_passes():
    tracker = busy_tracker()
    with warnings.catch_warnings(action="error"):
        with refused(tracker, "1 detection below", UserWarning):
            tracker.step(8, [[0, 0]], [1.9])
        assert tracker.step(8, true_positions(8)[:1], [2.0])["detection"].max() == 0

"""A scan with a value that is not finite, a negative amplitude or uneven columns is refused."""

import numpy as np
import pytest
from support.trackers import (
    as_log,
    busy_tracker,
    make_tracker,
    refused,
    three_targets,
)

NOT_FINITE = [np.nan, np.inf, -np.inf]


@pytest.mark.parametrize("value", NOT_FINITE)
@pytest.mark.parametrize(
    ("column", "place"),
    [(1, r"measurements\[4, 1\]"), (2, r"amplitudes\[4\]")],
    ids=["position", "amplitude"],
)
def test_a_detection_that_is_not_finite_is_refused_by_row(column, place, value):
    tracker, scans = busy_tracker(), three_targets([8, 9])
    scans[1][column].reshape(6, -1)[4, -1] = value
    message = f"{place} is {value}, but it must be a finite number. Leave that detection out"
    with refused(tracker, message):
        tracker.step(*scans[1])
    with refused(tracker, message):
        tracker.update(*scans[1][1:])
    with refused(tracker, message.replace("4", "10")):
        tracker.run(*as_log(scans))


@pytest.mark.parametrize("value", NOT_FINITE)
def test_a_time_that_is_not_finite_is_refused(value):
    for tracker in (make_tracker(), busy_tracker()):
        with refused(tracker, f"time is {value}, but it must be a finite number"):
            tracker.step(value, [], [])
        with refused(tracker, f"time is {value}, but it must be a finite number"):
            tracker.predict(value)
        for row in range(3):
            with refused(tracker, rf"times\[{row}\] is {value}, but it must be a finite number"):
                tracker.run(np.insert([8.0, 9.0], row, value), np.ones((3, 2)), [5, 5, 5])


def test_columns_of_different_lengths_are_refused():
    tracker, rows = busy_tracker(), np.ones((3, 2))
    for length in (0, 1, 2, 4):
        with refused(tracker, rf"amplitudes has shape \({length},\), but it must be \(3,\)"):
            tracker.step(8, rows, [5] * length)
        with refused(tracker, rf"times has shape \({length},\), but it must be \(3,\)"):
            tracker.run([8] * length, rows, [5] * 3)
    with refused(tracker, r"amplitudes has shape \(1,\), but it must be \(0,\)"):
        tracker.step(8, [], [5])


def test_a_negative_amplitude_is_refused_with_a_hint_of_decibels():
    tracker = busy_tracker()
    with refused(tracker, r"amplitudes\[1\] is -3.2, but an amplitude cannot be negative.*from_db"):
        tracker.step(8, np.ones((2, 2)), [5, -3.2])

"""Scan times that are irregular, repeated, out of order or given as dates."""

import datetime

import numpy as np
import pytest
from support.trackers import (
    as_log,
    assert_sound,
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    positions,
    refused,
    step_through,
    three_targets,
)

import hlmb

IRREGULAR = [0, 0.1, 0.1, 5, 3600, 3601, 3602, 1e15]


@every_estimator
def test_tracks_last_through_short_gaps_and_not_through_an_hour(amplitude):
    tracker, labels = make_tracker(amplitude), []
    for scan in three_targets(IRREGULAR, false_alarms=0):
        labels.append(tracker.step(*scan)["label"].tolist())
        assert_sound(tracker)
    assert labels[2] == labels[3] == [0, 1, 2]
    assert labels[6] == [3, 4, 5]


@pytest.mark.parametrize("gap", [0, 0.1, 5, 3600])
def test_survival_birth_and_drift_follow_the_gap(gap):
    tracker = busy_tracker(survival=0.999)
    before = tracker.predict(7)
    tracker.predict(7 + gap)
    after = tracker.table.tracks[np.isin(tracker.table.tracks["label"], before["label"])]
    np.testing.assert_allclose(after["existence"], before["existence"] * 0.999**gap)
    if gap < 3600:  # by then the SNR is as vague as a new target's, and stays so
        growth = after[0]["snr_std_db"] ** 2 - before[0]["snr_std_db"] ** 2
        assert growth == pytest.approx(0.5**2 * gap, rel=1e-5)

    # After a scan that leaves no target unfound, the odds of a newborn are births against false alarms.
    sensor, birth = position_sensor(detection_probability=1), hlmb.MeasurementBirth(rate=0.2)
    tracker = make_tracker(None, sensor=sensor, birth=birth, survival=1)
    tracker.step(0, [])
    tracker.step(gap, [[100, 100]])
    assert tracker.table.tracks["existence"].sum() == pytest.approx(0.2 * gap / (0.2 * gap + 5))


@every_estimator
def test_a_repeated_time_is_a_second_update(amplitude):
    tracker = busy_tracker(amplitude)
    first = tracker.predict(7)
    second = tracker.step(7, positions(first), [10] * 3)
    assert second["label"].tolist() == first["label"].tolist()
    # Information adds: there is no process noise between the two.
    expected = 1 / (1 / first["covariance"][:, 0, 0] + 1 / 20**2)
    np.testing.assert_allclose(second["covariance"][:, 0, 0], expected, rtol=1e-3)


EPOCH = 1_700_000_000
DATE = datetime.datetime.fromtimestamp(EPOCH, datetime.UTC)
CLOCKS = {
    "Unix": lambda seconds: EPOCH + seconds,
    "datetime64[ms]": lambda seconds: np.datetime64(int(1000 * (EPOCH + seconds)), "ms"),
    "datetime64[ns]": lambda seconds: np.datetime64(EPOCH, "s") + np.timedelta64(int(1e9 * seconds), "ns"),
    "naive": lambda seconds: DATE.replace(tzinfo=None) + datetime.timedelta(seconds=seconds),
    "zoned": lambda seconds: (DATE + datetime.timedelta(seconds=seconds)).astimezone(
        datetime.timezone(datetime.timedelta(hours=9))
    ),
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_epoch_times_and_dates_give_the_tracks_of_plain_seconds(clock):
    scans = three_targets([0, 0.25, 1, 2.5, 5])
    times, *detections = as_log(scans)
    expected = make_tracker().run(times, *detections)
    history = make_tracker().run([clock(time) for time in times], *detections)
    stepped = step_through(make_tracker(), [(clock(time), *rest) for time, *rest in scans])
    np.testing.assert_allclose(history["time"] - EPOCH, expected["time"], atol=1e-6)
    for tracks in (history, np.concatenate(stepped)):
        assert tracks["label"].tolist() == expected["label"].tolist()
        np.testing.assert_allclose(tracks["state"], expected["state"], atol=1e-3)


def test_a_scan_earlier_than_the_last_is_refused_with_both_times():
    tracker = make_tracker()
    tracker.step(EPOCH + 0.25, [[1, 1]], [9])
    both = r"1700000000\.125, .*1700000000\.25\b"
    with refused(tracker, both):
        tracker.step(EPOCH + 0.125, [], [])
    with refused(tracker, both):
        tracker.predict(EPOCH + 0.125)
    with refused(tracker, both):
        tracker.run([EPOCH + 0.125], [[1, 1]], [9])
    with refused(tracker, both):
        tracker.run([EPOCH + 1], [[1, 1]], [9], scan_times=[EPOCH + 0.125])
    with refused(tracker, r"times\[2\] is 1700000002, earlier than times\[1\] = 1700000003. Sort"):
        tracker.run(EPOCH + np.array([1, 3, 2]), np.ones((3, 2)), [9] * 3)

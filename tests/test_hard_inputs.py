"""Scans that are empty, malformed, oddly typed or oddly timed."""

import datetime
import warnings

import numpy as np
import pytest
from scipy import optimize, special
from trackers import (
    NO_ROWS,
    as_log,
    assert_identical,
    assert_sound,
    busy_tracker,
    every_amplitude_model,
    every_estimator,
    make_tracker,
    position_sensor,
    positions,
    refused,
    step_through,
    three_targets,
    true_positions,
)

import hlmb

NOT_FINITE = [np.nan, np.inf, -np.inf]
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


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def pandas_columns(array):
    pandas = pytest.importorskip("pandas")
    return (pandas.Series if array.ndim == 1 else pandas.DataFrame)(array, index=range(len(array), 0, -1))


FORMS = {
    "lists": lambda array: array.tolist(),
    "int16": lambda array: array.astype(np.int16),
    "uint64": lambda array: array.astype(np.uint64),
    "float32": lambda array: array.astype(np.float32),
    "objects": lambda array: array.astype(object),
    "big-endian": lambda array: array.astype(">f8"),
    "Fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "read-only": read_only,
    "unaligned": unaligned,
    "unmasked": np.ma.array,
    "pandas": pandas_columns,
    "nullable pandas": lambda array: pandas_columns(array).astype("Int64"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_array_gives_the_result_of_float64(form):
    # Whole numbers, which every form holds exactly.
    scans = [(time, rows.round(), rest.round()) for time, rows, rest in three_targets(range(5))]
    formed = [(form(np.array([time])), form(rows), form(rest)) for time, rows, rest in scans]
    formed = [(next(iter(time)), *detections) for time, *detections in formed]
    assert_identical(step_through(make_tracker(), formed), step_through(make_tracker(), scans))
    log = as_log(scans)
    assert_identical([make_tracker().run(*map(form, log))], [make_tracker().run(*log)])


def test_the_caller_and_the_tracker_share_no_memory():
    tracker, control = make_tracker(), make_tracker()
    for time, rows, amplitudes in three_targets(range(5)):
        given = rows.copy(), amplitudes.copy()
        tracks = tracker.step(time, *given)
        assert_identical([tracks, *given], [control.step(time, rows, amplitudes), rows, amplitudes])
        for array in (*given, tracks["state"], tracker.table.components["state"]):
            array[:] = np.nan


IRREGULAR = [0, 0.1, 0.1, 5, 3600, 3601, 3602, 1e15]


@every_estimator
def test_tracks_last_through_short_gaps_and_not_through_an_hour(amplitude):
    tracker, labels = make_tracker(amplitude), []
    for scan in three_targets(IRREGULAR, false_alarms=0):
        labels.append(tracker.step(*scan)["label"].tolist())
        assert_sound(tracker)
    assert labels[2] == labels[3] == [0, 1, 2]
    assert labels[6] == [3, 4, 5]


def mean_square_ratio(std_db):
    """E[x²] / E[x]² of the Gamma law whose logarithm has this spread."""
    shape = optimize.brentq(
        lambda shape: special.polygamma(1, shape) - (std_db * np.log(10) / 10) ** 2, 0.1, 1e4
    )
    return 1 + 1 / shape


@pytest.mark.parametrize("gap", [0, 0.1, 5, 3600])
def test_survival_birth_and_drift_follow_the_gap(gap):
    tracker = busy_tracker(survival=0.999)
    before = tracker.predict(7)
    tracker.predict(7 + gap)
    after = tracker.table.tracks[np.isin(tracker.table.tracks["label"], before["label"])]
    np.testing.assert_allclose(after["existence"], before["existence"] * 0.999**gap)
    if gap < 3600:  # by then the SNR is as vague as a new target's, and stays so
        growth = mean_square_ratio(after[0]["snr_std_db"]) / mean_square_ratio(before[0]["snr_std_db"])
        assert growth == pytest.approx(1 + (0.5 * np.log(10) / 10) ** 2 * gap, rel=1e-5)

    # After a look that leaves no target unfound, the odds of a newborn are births against false alarms.
    sensor, birth = position_sensor(detection_probability=1), hlmb.MeasurementBirth(rate=0.2)
    tracker = make_tracker(None, sensor=sensor, birth=birth, survival=1)
    tracker.step(0, [])
    tracker.step(gap, [[100, 100]])
    assert tracker.table.tracks["existence"].sum() == pytest.approx(0.2 * gap / (0.2 * gap + 5))


@every_estimator
def test_a_repeated_time_is_a_second_look(amplitude):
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

"""Flat columns go to pandas, Polars and Arrow, and their frames come back to the readers and the metrics."""

import datetime
import io
import zoneinfo

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support.trackers import make_tracker, position_sensor

import hlmb
from hlmb import metrics

SCENE = hlmb.simulation.crossing()
HISTORY = hlmb.paper.tracker("GM-LMB-M").run(SCENE.times, SCENE.measurements, SCENE.amplitudes)
MAKERS = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "table", "builtins": "dict"}


@pytest.fixture(params=MAKERS)
def frame(request):
    return getattr(pytest.importorskip(request.param), MAKERS[request.param])


def test_a_frame_has_each_number_under_its_name(frame):
    table = frame(hlmb.to_columns(HISTORY))
    for at, name in enumerate(["x", "vx", "y", "vy"]):
        assert_array_equal(table[name], HISTORY["state"][:, at])
        assert_allclose(np.square(table[f"{name}_std"]), HISTORY["covariance"][:, at, at])
    for name in ("time", "label", "existence", "snr_db", "detection"):
        assert_array_equal(np.asarray(table[name]), HISTORY[name], strict=True)
    assert len(frame(hlmb.to_columns(HISTORY[:0]))["x"]) == 0


def test_other_tables_are_spread_too_and_copied():
    scores = metrics.ospa(HISTORY, SCENE.truth)
    columns = hlmb.to_columns(scores)
    assert_equal(columns, {name: scores[name] for name in scores.dtype.names})
    assert not np.shares_memory(columns["total"], scores)
    assert hlmb.to_columns(HISTORY[3])["y"].tolist() == [HISTORY["state"][3, 2]]
    with pytest.raises(TypeError, match="structured array"):
        hlmb.to_columns(HISTORY["state"])


def test_an_acceleration_is_never_called_z():
    tracker = make_tracker(motion=hlmb.ConstantAcceleration(jerk_std=1))
    history = tracker.run(SCENE.times, SCENE.measurements, SCENE.amplitudes)
    with pytest.raises(ValueError, match="a state of 6 entries does not show how many axes"):
        hlmb.to_columns(history)
    assert list(hlmb.to_columns(history, axes=2))[3:9] == ["x", "vx", "y", "vy", "state_4", "state_5"]
    with pytest.raises(ValueError, match="axes is 3"):
        hlmb.to_columns(HISTORY, axes=3)


def test_a_state_in_another_order_is_doubted_or_numbered():
    truth = SCENE.truth.copy()
    truth["state"] = truth["state"][:, [0, 2, 1, 3]]
    with pytest.warns(UserWarning, match="give axes=0"):
        hlmb.to_columns(truth)
    columns = hlmb.to_columns(truth, axes=0)
    truth["state"][:, :2] += [3, 4]
    assert metrics.ospa(columns, truth, mapping=(0, 1))["total"] == pytest.approx(5)


def test_a_frame_scores_as_its_table_does(frame):
    history, truth = frame(hlmb.to_columns(HISTORY)), frame(hlmb.to_columns(SCENE.truth))
    for name in metrics.__all__:
        assert_equal(getattr(metrics, name)(history, truth), getattr(metrics, name)(HISTORY, SCENE.truth))


def zoned(seconds):
    """Times across the end of summer time, which is 1,919,293,200 s after 1970."""
    zone = zoneinfo.ZoneInfo("Europe/Madrid")
    return [datetime.datetime.fromtimestamp(1_919_293_200 + each, zone) for each in seconds]


def test_a_recorded_truth_needs_only_times_labels_and_positions(frame):
    truth = frame(
        {"time": zoned([-2, 2]), "label": [7.0, 7.0], "x": [0, 40], "y": [4, 4], "ship": ["a", "a"]}
    )
    history = {"time": 1_919_293_200 + np.arange(-1, 2), "label": [1] * 3, "x": [13, 23, 33], "y": [0] * 3}
    assert metrics.ospa(history, truth)["total"] == pytest.approx([5, 5, 5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"z": [0, 0]}, "truth needs a column 'y'"),
        ({"x": [0.0, None]}, r"truth\['x'\]"),
        ({"label": [1, 1.5]}, r"truth\['label'\]\[1\] is 1.5"),
    ],
)
def test_a_faulty_frame_is_refused_by_its_column(frame, change, message):
    good = {"time": [0, 1], "label": [1, 1], "x": [0, 0]}
    with pytest.raises((ValueError, TypeError), match=message):
        metrics.idf1(good, frame(good | {name: np.array(each, float) for name, each in change.items()}))
    with pytest.raises(TypeError, match="holds 'a', but labels must be whole numbers"):
        metrics.idf1(good, frame(good | {"label": ["a", "b"]}))


def test_times_that_are_still_text_are_refused_with_the_cure(frame):
    good = {"time": [0], "label": [1], "x": [0]}
    with pytest.raises(
        TypeError, match="holds the text '2024-05-02 08:00', but it must hold seconds or dates"
    ):
        metrics.idf1(good, frame(good | {"time": ["2024-05-02 08:00"]}))


def test_a_frame_is_read_as_the_same_text_is(frame):
    columns = {
        "time": zoned([-1, -1, 0, 1]),
        "name": ["a", None, "b", "c"],
        "sensor": ["north", "south", "north", "north"],
        "x_km": [1.5, 2.0, None, 3.0],
        "y_m": [1, 2, 3, 4],
        "unused": [[1, 2], [3, 4], [5, 6], [7, 8]],
    }
    text = (
        b"time,sensor,x_km,y_m\n1919293199,north,1.5,1\n1919293199,south,2,2\n"
        b"1919293200,north,,3\n1919293201,north,3,4"
    )
    log_format = hlmb.LogFormat(sensors=["north", "south"])
    with pytest.warns(UserWarning, match="the data frame: 1 of 4 rows lack a value.* row 3"):
        log = hlmb.read_log(frame(columns), format=log_format)
    with pytest.warns(UserWarning, match="1 of 4 rows"):
        assert_equal(vars(log), vars(hlmb.read_log(io.BytesIO(text), format=log_format)))


def test_a_long_frame_is_streamed_in_parts(frame):
    rows = np.arange(70_000)
    parts = list(hlmb.stream_log(frame({"time": rows // 100, "x": rows, "y": -rows})))
    assert len(parts) > 1
    assert_array_equal(np.concatenate([part.measurements for part in parts]), np.c_[rows, -rows])


def test_the_tracks_can_be_read_as_a_log():
    log = hlmb.read_log(hlmb.to_columns(HISTORY), format=hlmb.LogFormat(columns={"amplitude": False}))
    assert_array_equal(log.measurements, HISTORY["state"][:, ::2])


def test_the_index_and_the_missing_values_of_pandas():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"time": [0.5, 1.5, 2.5], "x": pandas.array([1, None, 3]), "y": ["4", "5", "6"]})
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        log = hlmb.read_log(table.set_index("time"))
    assert (log.times.tolist(), log.measurements.tolist()) == ([0.5, 2.5], [[1, 4], [3, 6]])
    assert hlmb.read_log(table.iloc[[0, 2]]).rows.tolist() == [0, 1]


def test_durations_are_seconds(frame):
    times = [datetime.timedelta(seconds=1.5), datetime.timedelta(days=1)]
    assert hlmb.read_log(frame({"time": times, "x": [0, 0], "y": [0, 0]})).times.tolist() == [1.5, 86400]


@pytest.mark.parametrize("kind", [int, float])
def test_a_masked_entry_has_no_value(kind):
    x = np.ma.masked_equal(np.array([1, 2, 3], kind), 2)
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        assert hlmb.read_log({"time": [0, 1, 2], "x": x, "y": [0, 0, 0]}).times.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "no columns"),
        ({"time": [0, 1], "x": [0], "y": [0, 1]}, "'x' has 1 entries, but 'time' has 2"),
        ({"time": 0, "x": [0], "y": [0]}, "'time' is 0, but a column needs an entry for every row"),
        ({"time": [0, 1], "x": [0, "far"], "y": [0, 1]}, "row 2"),
    ],
)
def test_faulty_columns_are_refused(columns, message):
    with pytest.raises(ValueError, match=f"the data frame.*{message}"):
        hlmb.read_log(columns)


@pytest.mark.parametrize("options", [{}, {"smooth": True}, {"reassociate": True}])
def test_a_history_names_the_sensor_of_each_scan(options):
    amplitude = hlmb.Amplitude(threshold=2, estimator=hlmb.Conjugate(shape=2))
    motion = hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=each) for each in (1, 10)])
    tracker = make_tracker(amplitude, motion=motion, sensor=[position_sensor()] * 3)
    # Two sensors scan at each time, and one scan is empty.
    scans = [(k // 2, k % 3) for k in range(16)]
    times, sensors = np.transpose(sorted(scans))
    seen = np.arange(16) != 9
    history = tracker.run(
        times[seen],
        np.c_[1000 + 10 * times, 1000 + 0 * times][seen],
        np.full(15, 12.0),
        sensors=sensors[seen],
        scan_times=times,
        scan_sensors=sensors,
        **options,
    )
    assert len(history) >= 15
    assert history[["time", "sensor"]].tolist() == sorted(scans)[-len(history) :]
    assert_allclose(history["modes"].sum(axis=1), 1)
    assert_allclose(history["shape"], 2)
    assert_array_equal(hlmb.to_columns(history)["sensor"], history["sensor"])
    assert "sensor" not in HISTORY.dtype.names

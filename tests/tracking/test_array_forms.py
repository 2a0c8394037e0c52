"""Any type and memory layout of array gives the same tracks, and none is shared with the tracker."""

import pickle

import numpy as np
import pytest
from support.trackers import (
    as_log,
    assert_identical,
    busy_tracker,
    make_tracker,
    step_through,
    three_targets,
)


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
    "unpickled": lambda array: pickle.loads(pickle.dumps(array)),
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


def test_the_tracks_of_a_step_are_an_ordinary_array():
    (scan,) = three_targets([8])
    tracks = busy_tracker().step(*scan)
    assert tracks.flags.owndata
    assert tracks.flags.writeable
    tracks.resize(5, refcheck=False)
    assert tracks["label"].tolist() == [0, 1, 2, 0, 0]


@pytest.mark.parametrize("form", [np.asarray, read_only, FORMS["unpickled"]])
def test_a_scan_that_needs_no_conversion_goes_straight_to_the_core(form, monkeypatch):
    ((time, rows, amplitudes),) = three_targets([8])
    tracker = busy_tracker()
    monkeypatch.setattr(tracker, "_scan", None)
    assert len(tracker.step(float(time), form(rows), form(amplitudes))) == 3

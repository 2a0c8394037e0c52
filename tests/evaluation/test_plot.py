"""The pictures hold the numbers that they were given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.trackers import as_log, make_tracker, three_targets

import hlmb
from hlmb import plot

Figure = pytest.importorskip("matplotlib.figure").Figure
FIELDS = [("time", "f8"), ("label", "i8"), ("state", "f8", (4,)), ("snr_db", "f8"), ("snr_std_db", "f8")]
HISTORY = np.array(
    [(1, 4, (0, 0, 10, 0), 20, 2), (1, 9, (50, 0, 60, 0), 10, 1), (3, 4, (5, 0, 15, 0), 22, 1)], FIELDS
)


def test_tracks_over_shaded_detections():
    amplitudes = hlmb.from_db([20, 10])
    ax = plot.tracks(HISTORY, positions=[[1, 2], [3, 4]], amplitudes=amplitudes, ax=Figure().add_subplot())
    detections, lines, _ = ax.collections
    assert_array_equal(detections.get_offsets(), [[3, 4], [1, 2]])
    assert_allclose(detections.get_array(), [10, 20])
    assert [path.vertices.tolist() for path in lines.get_paths()] == [[[0, 10], [5, 15]], [[50, 60]]]


def test_snr_band():
    ax = plot.snr(HISTORY, labels=[4], ax=Figure().add_subplot())
    assert_array_equal(ax.lines[0].get_xydata(), [[1, 20], [3, 22]])
    assert set(map(tuple, ax.collections[0].get_paths()[0].vertices)) == {(1, 16), (1, 24), (3, 20), (3, 24)}
    with pytest.raises(ValueError, match="no such track"):
        plot.snr(HISTORY, labels=[5])


def test_cardinality_counts_empty_scans():
    ax = plot.cardinality(HISTORY, scan_times=[2], ax=Figure().add_subplot())
    assert_array_equal(ax.lines[0].get_xydata(), [[1, 2], [2, 0], [3, 1]])


def test_cardinality_counts_a_track_once_however_many_scans_share_a_time():
    tracker = make_tracker()
    history = np.concatenate([tracker.run(*as_log(three_targets([0], false_alarms=0))) for _ in range(2)])
    assert len(history) == 6
    assert_array_equal(plot.cardinality(history, ax=Figure().add_subplot()).lines[0].get_xydata(), [[0, 3]])


def test_an_empty_history_is_drawn_without_snr():
    figure = plot.overview(HISTORY[:0], figure=Figure())
    figure.draw_without_rendering()
    assert [ax.get_title() for ax in figure.axes] == ["Tracks: 0", "Cardinality"]


def test_the_panels_count_from_one_midnight_and_name_it():
    history, midnight = HISTORY.copy(), 1_714_608_000  # 2 May 2024
    history["time"] += midnight
    _, counts, snr = plot.overview(history, scan_times=[midnight - 5], figure=Figure()).axes
    assert counts.get_xlabel() == snr.get_xlabel() == "time (s) from 2024-05-01 00:00 UTC"
    assert_array_equal(counts.lines[0].get_xdata(), [86395, 86401, 86403])
    assert_array_equal(snr.lines[0].get_xdata(), [86401, 86403])


def test_range_and_bearing_given_as_positions_get_a_warning():
    history = HISTORY.copy()
    history["state"] *= 10
    with pytest.warns(UserWarning, match="look like range and bearing"):
        plot.tracks(history, positions=[[100, 1.57], [780, 0.88]], ax=Figure().add_subplot())

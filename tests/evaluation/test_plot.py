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


@pytest.mark.parametrize("offset_db", [-120, 0, 150])
def test_detections_are_shaded_at_any_scale(offset_db):
    amplitudes = np.r_[0, hlmb.from_db(offset_db + np.linspace(0, 30, 300))]
    ax = plot.tracks(HISTORY, positions=np.ones((301, 2)), amplitudes=amplitudes, ax=Figure().add_subplot())
    assert_allclose(ax.collections[0].get_clim(), [offset_db, offset_db + 30], atol=0.5)


def position_sensor(false_alarms, **options):
    region = [(0, 10), (0, 40), (0, 5)][: np.ndim(false_alarms)]
    given = hlmb.ClutterMap(false_alarms=false_alarms, region=region, **options)
    return hlmb.PositionSensor(noise_std=1, region=region, clutter_map=given)


def cells_of(sensor):
    return hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=1), sensor=sensor).clutter_map()


def drawn_map(cells, **options):
    ax = plot.clutter_map(cells, ax=Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize(("frame", "name"), [("sensor", "x from the sensor (m)"), ("ground", "x (m)")])
def test_a_map_is_drawn_as_densities_on_a_log_scale(frame, name):
    sensor = position_sensor([[100, 200], [0, 4]], frame=frame)
    ax = drawn_map(cells_of(sensor), sensor=sensor)
    (mesh,) = ax.collections
    assert_allclose(mesh.get_array(), [[1, 2], [0, 0.04]], atol=1e-12)
    assert_array_equal(mesh.get_coordinates()[1, 2], [5, 40])
    assert_allclose(mesh.norm([2e-6, 2e-3, 2]), [0, 0.5, 1], atol=1e-12)
    assert ax.get_xlabel() == name


def test_a_map_of_one_coordinate_is_a_line():
    ax = drawn_map(cells_of(position_sensor([50, 5])))
    values, edges, _ = ax.patches[0].get_data()
    assert_allclose(values, [10, 1])
    assert (edges.tolist(), ax.get_yscale()) == ([0, 5, 10], "log")


def test_further_coordinates_are_summed_or_averaged():
    cells = cells_of(position_sensor([[[100, 300]], [[20, 20]]]))
    assert_allclose(drawn_map(cells).collections[0].get_array(), [[2], [0.2]])
    assert_allclose(drawn_map(cells[:, :, 1:]).collections[0].get_array(), [[1.5], [0.1]])
    cells["level_db"] = [10, 30]
    assert_allclose(drawn_map(cells, field="level_db").collections[0].get_array(), [[25], [20]])


@pytest.mark.parametrize(("span", "told"), [(np.pi, False), (np.pi, True), (1, True)])
def test_range_and_bearing_are_drawn_from_above(span, told):
    given = hlmb.ClutterMap(false_alarms=[[1, 1], [1, 50]])
    radar = hlmb.RangeBearingSensor(
        range_std=1, bearing_std=0.01, region=[(0, 100), (-span, span)], clutter_map=given
    )
    (mesh,) = drawn_map(cells_of(radar), sensor=radar if told else None).collections
    x, y = mesh.get_coordinates()[1:, 1:][mesh.get_array() > 2 * mesh.get_array().min()].T
    assert_allclose(np.hypot(x, y), 100)
    assert_allclose(np.arctan2(y, x), np.linspace(0, span, len(x) + 1)[1:])
    assert span / len(x) <= np.radians(2)


def test_what_cannot_be_drawn_as_a_map_is_refused():
    cells = cells_of(position_sensor([[1, 2]]))
    with pytest.raises(ValueError, match=r"no tail.*LearntClutter"):
        plot.clutter_map(cells, field="tail")
    with pytest.raises(ValueError, match="field is 'level'"):
        plot.clutter_map(cells, field="level")
    with pytest.raises(ValueError, match="lost an axis"):
        plot.clutter_map(cells[0])
    with pytest.raises(TypeError, match=r"Tracker\.clutter_map"):
        plot.clutter_map(cells["density"])
    with pytest.raises(TypeError, match="sensor is 0"):
        plot.clutter_map(cells, sensor=0)

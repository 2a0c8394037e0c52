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


def tracked(times, detections, sensors=None):
    """One track whose x is its time."""
    history = np.zeros(len(times), [*FIELDS, ("detection", "i8"), *[("sensor", "i8")] * bool(sensors)])
    history["time"], history["detection"] = times, detections
    history["state"][:, 0], history["state"][:, 1] = times, 1
    if sensors:
        history["sensor"] = sensors
    return history


def stretches(lines):
    return [path.vertices[:, 0].tolist() for path in lines.get_paths()]


def test_coasting_is_dotted_and_counted():
    history = tracked(range(7), [0, 1, -1, 2, 3, 4, -1])
    main, counts, _ = plot.overview(history, figure=Figure()).axes
    _, solid, dotted, ends = main.collections
    assert (stretches(solid), stretches(dotted)) == ([[0, 1], [3, 4, 5]], [[1, 2, 3], [5, 6]])
    assert [lines.get_linestyle()[0][1] is None for lines in (solid, dotted)] == [True, False]
    assert_array_equal(ends.get_facecolor(), [[1, 1, 1, 1]])
    area = counts.collections[0].get_paths()[0]
    assert [time for time in range(6) if area.contains_point((time + 0.5, 0.5))] == [2]


def test_a_step_over_scans_that_lack_the_track_is_dotted():
    figure = plot.overview(tracked([0, 1, 4, 5], range(4)), scan_times=range(6), figure=Figure())
    assert stretches(figure.axes[0].collections[2]) == [[1, 4]]


def test_a_track_coasts_only_when_no_sensor_sees_it():
    """Sensor 1 never sees it. Sensor 0 misses it at time 4, and stops after time 8."""
    sensors = [0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 1, 1, 1, 1]
    history = tracked(range(14), [0, -1, 1, -1, -1, -1, 2, -1, 3, *[-1] * 5], sensors)
    before = history.copy()
    dotted = plot.tracks(history, ax=Figure().add_subplot()).collections[2]
    assert stretches(dotted) == [[3, 4, 5, 6], [11, 12, 13]]
    assert_array_equal(history, before)


def test_one_axis_is_drawn_against_time():
    line = np.array([(2, 0, (30, 5)), (4, 0, (40, 5))], [*FIELDS[:2], ("state", "f8", (2,))])
    ax = plot.tracks(line, times=[2, 3], positions=[[31], [7]], ax=Figure().add_subplot())
    assert_array_equal(ax.collections[0].get_offsets(), [[2, 31], [3, 7]])
    assert_array_equal(ax.collections[1].get_paths()[0].vertices, [[2, 30], [4, 40]])
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect()) == ("time (s)", "x (m)", "auto")
    y = plot.tracks(HISTORY, mapping=[2], ax=Figure().add_subplot())
    assert_array_equal(y.collections[1].get_paths()[0].vertices, [[1, 10], [3, 15]])
    with pytest.raises(ValueError, match="Give times="):
        plot.tracks(line, positions=[31])
    with pytest.raises(ValueError, match="one number a detection"):
        plot.tracks(HISTORY, times=[1], positions=[[1, 2]], mapping=[2])
    with pytest.raises(ValueError, match=r"times has shape \(2,\), but there are 1 positions"):
        plot.tracks(line, times=[1, 2], positions=[31])


def test_a_sample_of_the_detections_is_announced_and_misses_no_target(monkeypatch):
    monkeypatch.setattr("hlmb.plot._view.MOST_DETECTIONS", 100)
    ax = plot.tracks(HISTORY, positions=[[10, 20], [30, 40]] * 100, ax=Figure().add_subplot())
    drawn = ax.collections[0].get_offsets()
    assert (len(drawn), set(drawn[:, 0])) == (100, {10, 30})
    assert ax.get_title() == "Tracks: 2 (1 detection in 2 is drawn)"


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

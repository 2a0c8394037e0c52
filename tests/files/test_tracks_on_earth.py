"""Tracks in latitude and longitude, as columns and as GeoJSON."""

import json
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.earth import ORIGINS, degrees_apart, destination, metres_apart, pymap3d

import hlmb

pyproj = pytest.importorskip("pyproj")
everywhere = pytest.mark.parametrize("origin", ORIGINS.values(), ids=ORIGINS)


def table(states, times=None, labels=1):
    states = np.asarray(states, float)
    rows = np.zeros(len(states), [("time", "f8"), ("label", "i8"), ("state", "f8", states.shape[1:])])
    rows["time"], rows["label"], rows["state"] = 0 if times is None else times, labels, states
    return rows


def scattered(axes, count=60):
    """States out to 400 km along each level axis, and 12 km up."""
    return (
        np.random.default_rng(1).uniform(-1, 1, (count, 2 * axes))
        * [4e5, 250, 4e5, 250, 12e3, 20][: 2 * axes]
    )


def place(columns):
    return [columns[name] for name in ("latitude", "longitude", "height") if name in columns]


@everywhere
def test_a_plane_keeps_range_and_azimuth_from_the_origin(origin):
    columns = hlmb.to_columns(table(scattered(2)), origin=origin)
    x, y = columns["x"], columns["y"]
    by_vincenty = destination(*origin[:2], np.hypot(x, y), np.degrees(np.arctan2(x, y)))
    by_proj = pyproj.Proj(proj="aeqd", ellps="WGS84", lat_0=origin[0], lon_0=origin[1])(x, y, inverse=True)
    assert metres_apart(place(columns), by_vincenty).max() < 1e-3
    assert metres_apart(place(columns), by_proj[::-1]).max() < 1e-3
    assert np.abs(columns["longitude"]).max() <= 180
    assert "height" not in columns


@pytest.mark.parametrize("latitude", [90, -90])
def test_at_a_pole_the_axes_are_those_of_proj(latitude):
    columns = hlmb.to_columns(table(scattered(2)), origin=(latitude, 25))
    polar = pyproj.Proj(proj="aeqd", ellps="WGS84", lat_0=latitude, lon_0=25)
    assert metres_apart(place(columns), polar(columns["x"], columns["y"], inverse=True)[::-1]).max() < 1e-3


@everywhere
def test_three_axes_are_east_north_and_up(origin):
    columns = hlmb.to_columns(table(scattered(3)), origin=origin)
    assert_allclose(pymap3d.geodetic2enu(*place(columns), *origin), [columns[a] for a in "xyz"], 0, 1e-3)


@everywhere
@pytest.mark.parametrize("axes", [2, 3])
def test_speed_and_course_are_those_of_the_path_seen_from_the_target(origin, axes):
    states, moment = scattered(axes), 0.01
    later = states.copy()
    later[:, ::2] += moment * states[:, 1::2]
    now, then = (hlmb.to_columns(table(each), origin=origin) for each in (states, later))
    east, north, _ = pymap3d.geodetic2enu(*[*place(then), 0.0][:3], *[*place(now), 0.0][:3])
    assert_allclose(now["speed"], np.hypot(east, north) / moment, 2e-5)
    assert degrees_apart(now["course"], np.degrees(np.arctan2(east, north))).max() < 1e-3
    assert ((now["course"] >= 0) & (now["course"] < 360)).all()


def test_beyond_the_pole_a_target_that_flies_along_y_heads_south():
    columns = hlmb.to_columns(table([[0, 0, 5e3, 100], [0, 0, 20e3, 100]]), origin=(89.9, 40))
    assert_allclose(columns["longitude"], [40, -140])
    assert_allclose(columns["course"], [0, 180], atol=1e-9)


@pytest.mark.parametrize("axes", [2, 3])
def test_tables_of_one_row_and_of_none(axes):
    at_rest = table(np.zeros((1, 2 * axes)))
    columns = hlmb.to_columns(at_rest, origin=np.array([50.78, -1.3]))
    assert_allclose([columns[name][0] for name in ("latitude", "longitude", "speed")], [50.78, -1.3, 0])
    assert np.isnan(columns["course"][0])
    assert {len(each) for each in hlmb.to_columns(at_rest[:0], origin=(50.78, -1.3)).values()} == {0}
    assert hlmb.to_geojson(at_rest[:0], origin=(0, 0)) == {"type": "FeatureCollection", "features": []}


@pytest.mark.parametrize(
    ("state", "options", "words"),
    [
        ([0] * 4, {"origin": (151.2, -33.9)}, "the latitude of origin is 151.2"),
        ([0] * 4, {"origin": (50, np.nan)}, "the longitude of origin is nan"),
        ([0] * 4, {"origin": "50,-1"}, "a latitude and a longitude in degrees"),
        ([0] * 2, {"origin": (50, -1)}, r"only a state that begins \[x, vx, y, vy\]"),
        ([0] * 4, {"origin": (50, -1), "axes": 0}, r"only a state that begins \[x, vx, y, vy\]"),
    ],
)
@pytest.mark.parametrize("function", [hlmb.to_columns, hlmb.to_geojson])
def test_what_cannot_be_placed_is_refused(function, state, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        function(table([state]), **options)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(ImportError, match=r"hlmb\[geo\]"):
        hlmb.to_columns(table(scattered(2)), origin=(50, -1))


def test_each_track_is_a_feature_in_order_of_time():
    states = [[20, 0, 0, 30], [7, 0, 7, 0], [0, 10, 0, 0], [10, 20, 0, 0]]
    rows = table(states, times=[2, 1, 0, 1], labels=[5, 8, 5, 5])
    collection = hlmb.to_geojson(rows, origin=(0, 10))
    line, point = json.loads(json.dumps(collection, allow_nan=False))["features"]
    along_equator = [[10 + np.degrees(x / 6378137), 0] for x in (0, 10, 20)]
    assert line["geometry"]["type"] == "LineString"
    assert_allclose(line["geometry"]["coordinates"], along_equator, 0, 1e-8)
    assert line["properties"] == {
        "label": 5,
        "start_time": 0,
        "end_time": 2,
        "detections": None,
        "speed": 20,
        "course": 0,
        "snr_db": None,
        "times": [0, 1, 2],
    }
    assert (point["id"], point["geometry"]["type"], point["properties"]["course"]) == (8, "Point", None)


def test_sensors_that_scan_at_one_time_give_one_position_and_all_their_detections():
    sensor = hlmb.PositionSensor(noise_std=1.0, region=[(-1e3, 1e3)] * 3, false_alarms=0.01)
    tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=1.0), sensor=[sensor, sensor])
    times = np.repeat(np.arange(6.0), 2)
    history = tracker.run(times, np.c_[10 * times, 0 * times, 100 + 0 * times], sensors=[0, 1] * 6)
    [feature] = hlmb.to_geojson(history, origin=(10, 20, 50), axes=3)["features"]
    assert feature["properties"]["times"] == np.unique(history["time"]).tolist()
    assert feature["properties"]["detections"] == len(history) > len(feature["properties"]["times"])
    assert_allclose(np.array(feature["geometry"]["coordinates"])[:, 2], 150, atol=0.1)


def zigzag(xs):
    rows = table([[x, 0, 100 * at, 0] for at, x in enumerate(xs)], times=np.arange(len(xs)))
    return hlmb.to_geojson(rows, origin=(-16.8, 180))["features"][0]


def test_a_line_is_cut_wherever_it_crosses_the_antimeridian():
    feature = zigzag([-300, -100, 300, -100])
    west, east, back = feature["geometry"]["coordinates"]
    assert feature["geometry"]["type"] == "MultiLineString"
    assert [west[-1][0], east[0][0], east[-1][0], back[0][0]] == [180, -180, -180, 180]
    assert (west[-1][1], east[-1][1]) == (east[0][1], back[0][1])
    crossings = [west[-1][1], east[-1][1]], [180, 180]
    assert metres_apart(crossings, destination(-16.8, 180, [125, 275], 0)).max() < 0.01
    assert_allclose(feature["properties"]["times"], [0, 1, 1.25, 1.25, 2, 2.75, 2.75, 3], atol=1e-4)


@pytest.mark.parametrize(
    ("xs", "parts"),
    [([0, 0], 1), ([0, 50], 1), ([0, -50], 1), ([50, 0, 50], 1), ([-50, 0, -50], 1), ([50, 0, 0, -50], 2)],
)
def test_a_line_that_only_touches_the_antimeridian_is_whole(xs, parts):
    geometry = zigzag(xs)["geometry"]
    lines = geometry["coordinates"] if parts > 1 else [geometry["coordinates"]]
    assert (geometry["type"], len(lines)) == ("MultiLineString" if parts > 1 else "LineString", parts)
    assert all(0 <= np.ptp(np.array(line)[:, 0]) < 1e-3 for line in lines)


def test_a_track_round_the_pole_is_cut_once_a_turn():
    angles = np.radians(np.arange(5, 725, 10))
    rows = table(np.c_[np.sin(angles), 0 * angles, -np.cos(angles), 0 * angles] * 1e3, times=60 * angles)
    lines = hlmb.to_geojson(rows, origin=(90, 0))["features"][0]["geometry"]["coordinates"]
    assert_allclose([(line[0][0], line[-1][0]) for line in lines], [(5, 180), (-180, 180), (-180, -5)])

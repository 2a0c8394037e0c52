"""Logs, platforms and truths in latitude and longitude."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.earth import ORIGINS, destination, metres_apart, pymap3d

import hlmb
from hlmb._files.columnar import reader
from hlmb._files.ground import ground_positions

everywhere = pytest.mark.parametrize("origin", ORIGINS.values(), ids=ORIGINS)
TIMES = np.arange(24.0)
RANGES, AZIMUTHS = 1e3 + 12e3 * TIMES, 47 * TIMES
EAST_NORTH = (RANGES * [np.sin(np.radians(AZIMUTHS)), np.cos(np.radians(AZIMUTHS))]).T


def read(source, **options):
    source = io.BytesIO(source.encode()) if isinstance(source, str) else source
    return hlmb.read_log(source, format=hlmb.LogFormat(**options))


@everywhere
def test_latitude_and_longitude_become_metres_from_the_origin(origin):
    latitudes, longitudes = destination(*origin[:2], RANGES, AZIMUTHS)
    log = read({"time": TIMES, "Lon": longitudes, "Lat": latitudes}, origin=origin)
    assert (log.quantities, log.origin) == (("x", "y"), origin)
    assert_allclose(log.measurements, EAST_NORTH, 0, 1e-3)


@everywhere
def test_an_altitude_makes_them_east_north_and_up(origin):
    latitudes, longitudes = destination(*origin[:2], RANGES, AZIMUTHS)
    columns = {"time": TIMES, "latitude": latitudes, "longitude": longitudes % 360, "alt_ft": 1000 * TIMES}
    expected = pymap3d.geodetic2enu(latitudes, longitudes, 304.8 * TIMES, *origin)
    assert_allclose(read(columns, origin=origin).measurements.T, expected, 0, 1e-3)
    assert_allclose(read(columns, origin=origin, measurement=["x", "y"]).measurements, EAST_NORTH, 0, 1e-3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,lat,lng\n0,45,-90", {}),
        ("t;Latitude [°];Longitude [°]\n0;45,0;270,0", {}),
        (f"t,lat_rad,lon_rad\n0,{np.pi / 4},{-np.pi / 2}", {}),
        ("0,-90,45", {"columns": {"time": 1, "longitude": 2, "latitude": 3}}),
        ("t,x,y,gps_lat,lon\n0,7,8,45,-90", {"columns": {"latitude": "gps_lat"}}),
        ("t,lat,lon,platform_x,platform_heading\n0,45,-90,500,30", {}),
    ],
)
def test_ways_to_write_a_place(text, options):
    log = read(text, **options)
    assert (log.origin, log.poses) == ((45, -90), None)
    assert_allclose(log.measurements, [[0, 0]], atol=1e-6)


def test_metres_come_before_degrees_that_nobody_named():
    log = read("t,lat,lon,x,y\n0,45,-90,7,8")
    assert (log.measurements.tolist(), log.origin) == ([[7, 8]], None)


def test_the_first_position_gives_every_part_its_origin_however_the_log_is_cut(monkeypatch):
    scans = np.arange(12_000.0)
    latitudes = np.where(scans < 11_000, np.nan, 50.7849 + (scans - 11_000) / 1e4)
    columns = {"time": scans, "lat": latitudes, "lon": -latitudes / 10}
    whole = read(columns)
    monkeypatch.setattr(reader, "BLOCK_ROWS", 500)
    parts = list(hlmb.stream_log(columns))
    assert len(parts) > 2
    assert {part.origin for part in parts} == {whole.origin} == {(50.78, -5.08)}
    assert_array_equal(np.concatenate([part.measurements for part in parts]), whole.measurements)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("t,lat,lon\n0,50,1\n1,5048.2,1", {}, "line 3: the latitude is 5048.2, but it must be in decimal"),
        ("t,lat,lon\n0,50,-181", {}, "line 2: the longitude is -181"),
        ("t,lat_m,lon_m\n0,50,1", {}, "not a known unit of l"),
        ("t,gps_lat,gps_lon\n0,50,1", {}, "To have degrees projected"),
        ("t,lat,lon,range\n0,50,1,20", {}, "To have degrees projected"),
        ("t,a,b\n0,50,1", {"columns": {"x": "a", "latitude": "b"}}, "both x and latitude"),
        ("t,x\n0,1", {"measurement": ["x"], "origin": (50, 1)}, "only one axis"),
        ("t,x,y,platform_lat\n0,1,2,50", {}, "no column for platform_longitude"),
        ("t,x,y,platform_lat,platform_lon\n0,1,2,50,", {}, "the platform_longitude has no value"),
        ("t,x,y,z,platform_lat,platform_lon\n0,1,2,3,50,1", {}, "only tracks in a plane"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(ValueError, match=words):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("t,lat,lon\n0,50,1", {"measurement": ["lon", "lat"]}, "is read as metres"),
        ("t,lat,b\n0,50,1", {"measurement": ["latitude", "b"], "units": {"latitude": "deg"}}, "as metres"),
        ("t,x,y,lat,lon\n0,1,2,50,1", {"columns": {"platform_x": "lon", "platform_y": "lat"}}, "as metres"),
        ("t,lat,lon\n0,50,1\n1,51,1", {"origin": (-50, 1)}, "line 2: this position is 11,082 km from"),
        ("t,lat,lon\n0,0,0\n1,50,1", {}, "line 3: this position is 5,542 km from"),
        ("t,range,az_rad\n0,50,1", {"origin": (50, 1)}, "mirrors the tracks on the map"),
    ],
)
def test_warnings(text, options, words):
    with pytest.warns(UserWarning, match=words):
        read(text, **options)


def test_degrees_headed_x_and_y_are_doubted_until_they_have_a_unit():
    columns = {"time": TIMES, "x": -4.2 + TIMES / 1e4, "y": 50.3 + TIMES / 1e4}
    with pytest.warns(UserWarning, match="look like degrees of longitude and latitude"):
        read(columns)
    assert read(columns, units={"x": "m"}).measurements[0].tolist() == [-4.2, 50.3]


@everywhere
@pytest.mark.parametrize("headed", [False, True])
def test_a_platform_measures_from_the_north_where_it_is(origin, headed):
    ship = destination(*origin[:2], 3e4 + 100 * TIMES, 80)
    headings = 20 * TIMES * headed
    columns = {"time": TIMES, "range": 2e3 + 0 * TIMES, "bearing_deg": AZIMUTHS - headings}
    columns |= {"platform_lat": ship[0], "platform_lon": ship[1]}
    columns |= {"platform_heading_deg": headings} if headed else {}
    log = read(columns, origin=origin, bearings="compass")
    x, y = ground_positions(log)[0].T
    found = destination(*origin[:2], np.hypot(x, y), np.degrees(np.arctan2(x, y)))
    assert metres_apart(found, destination(*ship, 2e3, AZIMUTHS)).max() < 0.02


def test_a_platforms_velocity_is_east_and_north_where_it_is():
    columns = {"time": TIMES, "x": TIMES, "y": TIMES, "platform_lon": 0 * TIMES + 12}
    columns["platform_lat"] = destination(70, 12, 10 * TIMES, 0)[0]
    derived = read(columns, origin=(70, 10)).poses[5].velocity
    stated = read(columns | {"platform_vx": 0 * TIMES, "platform_vy": 0 * TIMES + 10}, origin=(70, 10))
    assert derived[0] < -0.3
    assert_allclose(stated.poses[5].velocity, derived, atol=1e-3)


def test_a_platform_moves_a_radars_plots_but_not_reports_in_degrees():
    text = (
        "t,sensor,range,az_deg,lat,lon,platform_x,platform_y\n"
        "0,radar,100,90,,,40,50\n1,ais,,,45,-90,40,50\n2,ais,,,45,-90,,"
    )
    log = read(
        text, sensors=["radar", "ais"], measurement=[["range", "bearing"], ["x", "y"]], bearings="compass"
    )
    assert_allclose(log.measurements, [[100, 0], [0, 0], [0, 0]], atol=1e-9)
    assert [pose.position[0] for pose in log.poses] == [40, 0, 0]


@everywhere
def test_the_metrics_compare_frames_by_their_degrees(origin):
    def frame(latitudes, longitudes, **others):
        return {"time": TIMES, "label": 0 * TIMES, "latitude": latitudes, "longitude": longitudes, **others}

    path = destination(*origin[:2], 200 * TIMES, 75)
    beside = destination(*path, 12, AZIMUTHS)
    # The history's x and y are about some other origin, and its height has no partner.
    errors = hlmb.metrics.ospa(frame(*beside, x=TIMES, y=TIMES, height=TIMES), frame(*path))
    assert_allclose(errors["total"], 12, atol=1e-3)
    errors = hlmb.metrics.ospa(frame(*beside, height=TIMES + 5), frame(*path, height=TIMES))
    assert_allclose(errors["total"], 13, atol=1e-3)


def test_the_metrics_refuse_degrees_that_they_cannot_compare():
    rows = {"time": [0], "label": [1]}
    degrees = rows | {"latitude": [50], "longitude": [1]}
    with pytest.raises(ValueError, match="truth is in degrees, so both tables need"):
        hlmb.metrics.idf1(rows | {"x": [1], "y": [50]}, degrees)
    with pytest.raises(ValueError, match=r"truth\['latitude'\]\[0\] is 91"):
        hlmb.metrics.idf1(degrees, degrees | {"latitude": [91]})

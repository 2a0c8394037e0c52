"""From a log to a map on the command line."""

import json
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.earth import degrees_apart, destination, metres_apart

from hlmb._files.text import reader
from hlmb.cli import _track

SITE = (-16.8, 179.99)
TIMES = np.arange(40.0)
# A target that flies straight out from the site, and over the date line.
RANGES, AZIMUTH = 200 + 50 * TIMES, 60.0
PATH = destination(*SITE, RANGES, AZIMUTH)
MOTION = "[motion]\naccel_std = 0.1\n[sensor]\nfalse_alarms = 0.01\n"
RADAR = (
    f'{MOTION}type = "RangeBearingSensor"\nrange_std = 0.01\nbearing_std = 1e-5\n'
    'region = [[0, 5e3], [-3.14, 3.14]]\n[log]\nbearings = "compass"'
)
PLANE = f"{MOTION}noise_std = 0.01\nregion = [[-5e3, 5e3], [-5e3, 5e3]]\n"
SPACE = PLANE.replace("]]", "], [0, 5e3]]")


def save(name, **columns):
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    np.savetxt(name, rows, "%.13g", ",", header=",".join(columns), comments="")


def load(name):
    return np.genfromtxt(name, delimiter=",", names=True)


@pytest.fixture
def run(command_line):
    save("radar.csv", time=TIMES, range_m=RANGES, azimuth_deg=AZIMUTH)
    save("degrees.csv", time=TIMES, lat=PATH[0], lon=PATH[1], altitude=900 + TIMES)
    for name, text in {"radar": RADAR, "plane": PLANE, "space": SPACE}.items():
        Path(f"{name}.toml").write_text(text)
    return command_line


@pytest.mark.parametrize(
    "arguments",
    [
        "radar.csv -c radar.toml --origin -16.8,179.99",
        "radar.csv -c radar.toml --origin=-16.8,179.99,25",
        "--origin '−16.8, 179.99' radar.csv -c radar.toml --smooth",
        "radar.csv -c radar.toml --set origin=[-16.8,179.99]",
        "degrees.csv -c plane.toml",
        "degrees.csv -c plane.toml --origin -16.81,-179.99",
        "degrees.csv -c space.toml",
    ],
)
def test_tracks_come_with_their_place_speed_and_course(run, arguments):
    said = run(f"track {arguments} --o tracks.csv").err
    tracks = load("tracks.csv")[-30:]
    assert metres_apart((tracks["latitude"], tracks["longitude"]), np.array(PATH)[:, -30:]).max() < 0.01
    assert np.abs(tracks["speed"] - 50).max() < 0.02
    assert degrees_apart(tracks["course"], AZIMUTH).max() < 0.02
    assert "The origin is at 16.8" in said
    assert ("S, 179.99 E, and bearings run clockwise from true north." in said) == ("radar" in arguments)
    assert "warning" not in said


def test_geojson_is_the_same_track_however_the_log_is_read(run, monkeypatch):
    run("track degrees.csv -c space.toml -o whole.geojson")
    monkeypatch.setattr(reader, "BLOCK_CHARACTERS", 200)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 5)
    run("track degrees.csv -c space.toml -o parts.GeoJSON")
    assert Path("whole.geojson").read_text() == Path("parts.GeoJSON").read_text()
    [feature] = json.loads(Path("whole.geojson").read_text())["features"]
    west, east = feature["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0], feature["properties"]["end_time"]) == (180, -180, 39)
    assert metres_apart([east[-1][at] for at in (1, 0, 2)], (PATH[0][-1], PATH[1][-1], 939.0)) < 0.01


def test_a_run_without_tracks_gives_an_empty_collection(run):
    Path("none.csv").write_text("time,lat,lon\n0,,\n1,,\n")
    run("track none.csv -c plane.toml -o tracks.geojson")
    assert json.loads(Path("tracks.geojson").read_text())["features"] == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("radar.csv -o old.geojson", "Add --origin LAT,LON"),
        ("sounder.csv -o old.geojson", "Add --origin LAT,LON"),
        ("radar.csv -c radar.toml -o old.geojson", "Add --origin LAT,LON"),
        ("radar.csv -c radar.toml --reassociate --joins old.geojson", "Name it .csv or .parquet"),
        ("degrees.csv -c posed.toml -o old.geojson", "its pose would move them"),
        ("degrees.csv -c linear.toml -o old.geojson", "only tracks that have x and y"),
    ],
)
def test_refusals_come_before_any_fit_and_spare_the_old_file(run, monkeypatch, arguments, words):
    monkeypatch.setattr(_track, "fit_file", lambda *_: pytest.fail("the fit began"))
    save("sounder.csv", time=TIMES, lat=PATH[0], lon=PATH[1], range=20)
    Path("posed.toml").write_text(f"{PLANE}pose.position = [100, 0]")
    linear = 'type = "LinearSensor"\nmatrix = [[1, 0, 0, 0], [0, 0, 1, 0]]\nnoise = [[1, 0], [0, 1]]'
    Path("linear.toml").write_text(PLANE.replace("noise_std = 0.01", linear))
    Path("old.geojson").write_text("old")
    assert words in run(f"track {arguments}", 1).err
    assert Path("old.geojson").read_text() == "old"


def test_a_missing_library_is_named_before_the_fit(run, monkeypatch):
    monkeypatch.setattr(_track, "fit_file", lambda *_: pytest.fail("the fit began"))
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "hlmb[geo]" in run("track radar.csv --origin 50,1", 1).err


@pytest.mark.parametrize("origin", ["151.2,-33.9", "50", "50N,1W", "nan,0", "41,3,2,1"])
def test_an_origin_that_is_no_place_is_refused(run, capsys, origin):
    with pytest.raises(SystemExit):
        run(f"track radar.csv --origin {origin}")
    assert "is not a latitude from -90 to 90 and then a longitude" in capsys.readouterr().err


def test_init_writes_down_the_origin_of_a_log_in_degrees(run):
    rng = np.random.default_rng(0)
    latitudes, longitudes = PATH + rng.normal(0, 1e-5, (2, len(TIMES)))
    save("ais.csv", time=TIMES, lat=latitudes, lon=longitudes, altitude=0)
    run("init ais.csv")
    settings = tomllib.loads(Path("ais.toml").read_text())
    assert settings["log"]["origin"] == [-16.8, 179.99]
    assert "pose" not in settings["sensor"]
    assert "warning" not in run("track ais.csv -c ais.toml -o written.geojson").err
    run("track ais.csv -o fitted.geojson")
    assert Path("written.geojson").read_text() == Path("fitted.geojson").read_text()
    assert len(json.loads(Path("fitted.geojson").read_text())["features"]) == 1


def test_a_guessed_convention_is_doubted_on_the_map_until_it_is_confirmed(run):
    assert "mirrors the tracks" in run("init radar.csv --origin -16.8,179.99 --force").err
    assert "mirrored on the map" in run("track radar.csv -c radar.toml -q").err
    assert "mirrored" not in run("track radar.csv -c radar.toml --set bearings=compass").err
    Path("radar.toml").write_text(Path("radar.toml").read_text().replace("CHECK", ""))
    assert "mirrored" not in run("track radar.csv -c radar.toml").err


@pytest.mark.parametrize(
    ("arguments", "distance"),
    [("radar.csv -c radar.toml --origin -16.8,179.99", "12.00"), ("degrees.csv -c space.toml", "13.00")],
)
def test_a_truth_in_degrees_with_its_own_clock(run, arguments, distance):
    times = np.arange(9.7, 39.8, 0.3)
    beside = destination(*destination(*SITE, 200 + 50 * times, AZIMUTH), 12, AZIMUTH + 90)
    save("truth.csv", time=times, MMSI=235_000_001, LAT=beside[0], LON=beside[1], alt=905 + times)
    run(f"track {arguments} -o all.csv")
    header, *rows = Path("all.csv").read_text().splitlines()
    Path("tracks.csv").write_text("\n".join([header, *rows[-30:]]))
    scores = run("score tracks.csv truth.csv --max-gap 1").out
    assert f"\nOSPA               {distance} m" in scores
    assert "IDF1               1.000" in scores
    assert ("latitude, longitude, height" in scores) == ("space" in arguments)


def test_degrees_are_not_scored_against_metres(run):
    save("truth.csv", time=TIMES, label=1, lat=PATH[0], lon=PATH[1])
    run("track radar.csv -c radar.toml -o tracks.csv")
    assert (
        "truth.csv is in latitude and longitude, but tracks.csv" in run("score tracks.csv truth.csv", 1).err
    )


def test_tracks_on_the_earth_are_still_scored_against_a_truth_in_metres(run):
    run("track degrees.csv -c space.toml -o tracks.csv")
    tracks = load("tracks.csv")
    save("truth.csv", time=tracks["time"], label=1, x=tracks["x"], y=tracks["y"], z=tracks["z"] + 3)
    assert "\nOSPA               3.00 m" in run("score tracks.csv truth.csv").out

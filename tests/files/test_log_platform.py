"""A platform that sails in a circle sees fixed buoys, and its log must put them where they are."""

import io
import math
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.sample_log import load, save

import hlmb

pytestmark = pytest.mark.usefixtures("command_line")

BUOYS = np.array([900 + 300j, -700 + 800j, 200 - 1100j, -1200 - 400j, 1500 + 1400j])
SPEED, TURN_RATE = 10.0, math.radians(3)
TIMES = np.arange(0.0, 150.0)
COMPASS = hlmb.LogFormat(bearings="compass")
CONFIG = """
[motion]
accel_std = 0.05
continuous = true
[birth]
speed_std = 2
[log]
bearings = "{bearings}"
{log}
"""
RADAR = """
type = "RangeBearingSensor"
range_std = 2
bearing_std = 0.002
range_rate_std = 0.1
region = [[0, 3e3], [-3.1416, 3.1416], [-20, 20]]
"""


def platform(times, centre=100 - 50j):
    """Position and velocity as x + iy, and heading anticlockwise from +x."""
    heading = 0.4 + TURN_RATE * times
    ahead = np.exp(1j * heading)
    return centre - 1j * ahead * SPEED / TURN_RATE, SPEED * ahead, heading


def observe(
    times=TIMES, bearings="compass", *, sweep=0.0, centre=100 - 50j, turned=True, cartesian=False, drift=0
):
    """The plots of a scan are spread over the `sweep` seconds that end at its time."""
    rng = np.random.default_rng(0)
    time = np.add.outer(times, np.linspace(-sweep, 0, len(BUOYS))).ravel()
    position, velocity, heading = platform(time, centre)
    offset = np.tile(BUOYS, len(times)) + drift * time - position
    distance = abs(offset) + rng.normal(0, 2, len(time))
    direction = np.angle(offset) + rng.normal(0, 0.002, len(time))
    if bearings == "compass":
        direction, heading = math.pi / 2 - direction, math.pi / 2 - heading
    bearing = direction - heading * turned
    columns = {"scan": np.repeat(times, len(BUOYS)) // 1, "time": time}
    if cartesian:
        ahead, aside = distance * np.cos(bearing), distance * np.sin(bearing)
        columns |= {"x": aside, "y": ahead} if bearings == "compass" else {"x": ahead, "y": aside}
    else:
        rate = ((drift - velocity) * offset.conj()).real / abs(offset) + rng.normal(0, 0.1, len(time))
        columns |= {"range": distance, "bearing_deg": np.degrees(bearing) % 360, "range_rate": rate}
    columns |= {"platform_x_km": position.real / 1e3, "platform_y_km": position.imag / 1e3}
    return columns | ({"platform_heading_deg": np.degrees(heading) % 360} if turned else {})


def two_platforms(drift=0):
    one, other = observe(drift=drift), observe(TIMES[::2], centre=-300j, drift=drift)
    columns = {name: np.r_[one[name], other[name]] for name in one}
    columns["sensor"] = np.repeat(["a", "b"], [len(one["time"]), len(other["time"])])
    return {name: values[np.argsort(columns["time"], kind="stable")] for name, values in columns.items()}


def configure(sensor=f"[sensor]{RADAR}", bearings="compass", log=""):
    Path("ship.toml").write_text(CONFIG.format(bearings=bearings, log=log) + sensor)


def assert_on_buoys(tracks):
    """Each buoy has one track, which ends on it and at rest."""
    assert len(set(tracks["label"])) == len(BUOYS)
    last = tracks[-len(BUOYS) :]
    assert abs(np.subtract.outer(last["x"] + 1j * last["y"], BUOYS)).min(axis=0).max() < 4
    assert np.hypot(last["vx"], last["vy"]).max() < 0.5


def arrays(poses):
    positions, velocities = (np.array([getattr(p, name) for p in poses]) for name in ("position", "velocity"))
    return positions @ [1, 1j, 0], velocities @ [1, 1j, 0], np.array([pose.heading for pose in poses])


@pytest.fixture
def small_parts(monkeypatch):
    def shrink(characters=1500):
        monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", characters)
        monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 10)
        monkeypatch.setattr("hlmb._files.scans.merge.MAX_SPREAD", 40)

    return shrink


@pytest.mark.parametrize("bearings", ["compass", "mathematical"])
@pytest.mark.parametrize("form", ["relative", "north up", "cartesian", "smoothed"])
def test_the_buoys_stand_still(run, small_parts, bearings, form):
    small_parts()
    save(observe(bearings=bearings, turned=form != "north up", cartesian=form == "cartesian"))
    position = "[sensor]\nnoise_std = 4\nregion = [[-3e3, 3e3], [-3e3, 3e3]]"
    configure(position if form == "cartesian" else f"[sensor]{RADAR}", bearings)
    command = "track log.csv -c ship.toml -o tracks.csv --labelled out.csv" + " --smooth" * (
        form == "smoothed"
    )
    assert "warning" not in run(command).err
    assert_on_buoys(load("tracks.csv"))
    labels = load("out.csv")["label"].reshape(-1, len(BUOYS))
    assert_array_equal(labels[3:], np.broadcast_to(labels[-1], labels[3:].shape))


@pytest.mark.parametrize("bearings", ["compass", "mathematical"])
@pytest.mark.parametrize("turned", [True, False])
def test_the_buoys_stand_still_under_a_slow_antenna(run, small_parts, bearings, turned):
    small_parts()
    columns = observe(TIMES[::3], bearings, sweep=2.7, turned=turned)
    save(columns | {"scan": columns["scan"] // 3})
    # A frame that does not turn has one velocity for the whole scan, which errs by up to 0.7 m/s here.
    radar = RADAR if turned else RADAR.replace("range_rate_std = 0.1", "range_rate_std = 0.7")
    configure(f"[sensor]{radar}", bearings)
    run("track log.csv -c ship.toml -o tracks.csv")
    assert_on_buoys(load("tracks.csv"))


def test_each_sensor_has_its_own_platform(run, small_parts):
    small_parts()
    save(two_platforms())
    configure(f"[[sensor]]{RADAR}" * 2, log='sensors = ["a", "b"]')
    run("track log.csv -c ship.toml -o tracks.csv")
    assert_on_buoys(load("tracks.csv"))


def test_the_poses_go_straight_to_the_tracker():
    save(observe())
    log = pickle.loads(pickle.dumps(hlmb.read_log("log.csv", format=COMPASS)))
    settings = {key: value for key, value in tomllib.loads(RADAR).items() if key != "type"}
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=0.05),
        sensor=hlmb.RangeBearingSensor(**settings),
        birth=hlmb.MeasurementBirth(speed_std=2),
    )
    history = tracker.run(log.times, log.measurements, scan_times=log.scan_times, poses=log.poses)
    assert_on_buoys(np.rec.fromarrays([history["label"], *history["state"].T], names="label,x,vx,y,vy"))
    assert list(log.poses[-2:]) == [log.poses[148], log.poses[149]]


def test_a_pose_is_the_platforms_at_the_time_of_its_scan():
    # The compass passes north at 22 s, and the pose's heading passes ±π at 82 s. Both scans are left out.
    columns = observe(np.delete(TIMES, [21, 22, 23, 81, 82, 83]), sweep=0.8)
    rows = np.lexsort((np.random.default_rng(1).random(len(columns["scan"])), columns["scan"]))
    save({name: values[rows] for name, values in columns.items()})
    log = hlmb.read_log("log.csv", format=COMPASS)
    assert_allclose(log.scan_times, TIMES)
    (position, velocity, heading), truth = arrays(log.poses), platform(TIMES)
    seen = np.isin(TIMES, log.times)
    assert_allclose(position[seen], truth[0][seen], atol=1e-9)
    # A chord over 4 s lies within a t² / 8 of the arc.
    assert abs(position - truth[0]).max() < SPEED * TURN_RATE * 4**2 / 8
    assert_allclose(np.exp(1j * heading), np.exp(1j * (truth[2] - math.pi / 2)), atol=1e-9)
    assert_allclose(velocity[seen], truth[1][seen], atol=1e-6)
    assert abs(velocity - truth[1]).max() < 0.1
    assert_allclose([pose.turn_rate for pose in log.poses], TURN_RATE)


def test_a_scan_of_one_instant_takes_its_rates_from_its_neighbours():
    save(observe())
    log = hlmb.read_log("log.csv", format=COMPASS)
    errors = abs(arrays(log.poses)[1] - platform(TIMES)[1])
    assert errors[1:-1].max() < 0.01
    assert errors[[0, -1]].max() < SPEED * TURN_RATE / 2
    assert_allclose([pose.turn_rate for pose in log.poses], TURN_RATE)


@pytest.mark.parametrize("characters", [200, 1500, 9000])
@pytest.mark.parametrize("sensors", [None, ["a", "b"]])
def test_the_poses_do_not_depend_on_where_the_parts_end(small_parts, characters, sensors):
    save(two_platforms() if sensors else observe(TIMES[TIMES % 7 < 4], sweep=0.8))
    log_format = hlmb.LogFormat(bearings="compass", sensors=sensors)
    whole = hlmb.read_log("log.csv", format=log_format)
    small_parts(characters)
    parts = list(hlmb.stream_log("log.csv", format=log_format))
    assert len(parts) > 3
    assert_allclose(arrays([pose for part in parts for pose in part.poses]), arrays(whole.poses), atol=1e-9)


@pytest.mark.parametrize("kind", ["csv", "npz", "parquet"])
def test_columns_and_units_may_be_named_in_any_kind_of_file(kind):
    columns = {
        "t": [0, 2],
        "x": [1, 1],
        "y": [2, 2],
        "e": [1, 2],
        "n": [0, -1],
        "u": [10, 30],
        "yaw": [0, 500],
    }
    if kind == "csv":
        save(columns)
    elif kind == "npz":
        np.savez("log.npz", **columns)
    else:
        pytest.importorskip("pyarrow.parquet").write_table(
            pytest.importorskip("pyarrow").table(columns), "log.parquet"
        )
    log_format = hlmb.LogFormat(
        columns={"platform_x": "e", "platform_y": "n", "platform_z": 6, "platform_heading": "yaw"},
        units={"platform_x": "NM", "platform_y": "km", "platform_z": "cm", "platform_heading": "mrad"},
        bearings="mathematical",
    )
    pose = hlmb.read_log(f"log.{kind}", format=log_format).poses[1]
    assert_allclose([*pose.position, *pose.velocity, pose.heading], [3704, -1000, 0.3, 926, -500, 0.1, 0.5])


def test_ignoring_the_columns_changes_nothing_but_the_poses():
    save(observe())
    ignored = dict.fromkeys(["platform_x", "platform_y", "platform_heading"], False)
    without = hlmb.read_log("log.csv", format=hlmb.LogFormat(bearings="compass", columns=ignored))
    assert without.poses is None
    assert_array_equal(without.measurements, hlmb.read_log("log.csv", format=COMPASS).measurements)


def test_one_scan_has_no_velocity_and_a_row_without_a_plot_has_a_pose():
    log = hlmb.read_log(io.BytesIO(b"time,x,y,platform_x,platform_y\n0,,,3,4\n"))
    assert list(log.poses) == [hlmb.Pose(position=(3, 4, 0), velocity=(0, 0, 0))]


def test_the_configured_pose_fills_what_the_log_lacks_and_no_more(run):
    columns = observe(turned=False)
    save(columns | {"bearing_deg": columns["bearing_deg"] + 30})
    configure(f"[sensor]{RADAR}pose.heading_deg = 30")
    assert "warning" not in run("track log.csv -c ship.toml -o tracks.csv").err
    assert_on_buoys(load("tracks.csv"))
    configure(f"[sensor]{RADAR}pose = {{ heading_deg = 30, position = [50, 0] }}")
    assert "platform columns replace" in run("track log.csv -c ship.toml -o tracks.csv").err
    assert_on_buoys(load("tracks.csv"))


@pytest.mark.parametrize(
    ("headings", "cells", "complaint"),
    [
        ("platform_x,platform_y", "1,", "line 3.*platform_y has no value.*columns.platform_y = false"),
        ("platform_x,platform_y", "NaN,1", "line 3.*platform_x has no value"),
        ("platform_x,platform_y", "1,inf", "line 3.*platform_y.*finite"),
        ("platform_x,platform_y", "1e20,1", "line 3.*platform_x.*too large"),
        ("platform_x_km,platform_y", "1,1", "units.platform_y"),
        ("platform_z,platform_heading", "1,1", "units.platform_heading"),
        ("platform_x,platform_east", "1,1", "could each be the platform_x"),
    ],
)
def test_what_is_missing_or_ambiguous_is_refused(headings, cells, complaint):
    with pytest.raises(ValueError, match=complaint):
        hlmb.read_log(io.BytesIO(f"time,x,y,{headings}\n0,1,2,0,0\n1,1,2,{cells}\n".encode()))


@pytest.mark.parametrize(
    ("heading", "doubt"),
    [
        ("platform_x", "no column for platform_y"),
        ("platform_heading_deg", "headings .* clockwise from north"),
    ],
)
def test_what_is_assumed_is_said(heading, doubt):
    with pytest.warns(UserWarning, match=doubt):
        hlmb.read_log(io.BytesIO(f"time,x,y,{heading}\n0,1,2,0\n".encode()))


def test_a_linear_sensor_has_no_pose(run):
    save(observe(cartesian=True))
    configure(
        '[sensor]\ntype = "LinearSensor"\nmatrix = [[1, 0, 0, 0], [0, 0, 1, 0]]\nnoise = [[9, 0], [0, 9]]\n'
        "region = [[-3e3, 3e3], [-3e3, 3e3]]"
    )
    assert "columns.platform_x = false" in run("track log.csv -c ship.toml", 1).err


def test_the_picture_draws_the_detections_on_the_buoys(run, monkeypatch):
    pytest.importorskip("matplotlib")
    drawn, overview = {}, pytest.importorskip("hlmb.plot").overview
    monkeypatch.setattr("hlmb.plot.overview", lambda *a, **k: drawn.update(k) or overview(*a, **k))
    save(two_platforms())
    configure(f"[[sensor]]{RADAR}" * 2, log='sensors = ["a", "b"]')
    run("track log.csv -c ship.toml --plot ship.png")
    assert abs((drawn["positions"] @ [1, 1j]).reshape(-1, len(BUOYS)) - BUOYS).max() < 20


@pytest.mark.parametrize("several", [False, True])
def test_init_measures_the_noise_about_straight_lines(run, several):
    columns = two_platforms(drift=3 + 1j) if several else observe(drift=3 + 1j)
    # Far from the origin, the line of sight is nothing like the direction of a target's position.
    columns["platform_x_km"] += 500
    columns["platform_heading"] = columns.pop("platform_heading_deg")
    save(columns)
    run("init log.csv")
    settings = tomllib.loads(Path("log.toml").read_text())
    for sensor in settings["sensor"] if several else [settings["sensor"]]:
        assert_allclose([sensor["range_std"], math.radians(sensor["bearing_std_deg"])], [2, 0.002], rtol=0.25)
        assert "pose" not in sensor
    assert settings["log"]["units"] == {"platform_heading": "deg"}
    run("track log.csv -c log.toml -o tracks.csv")
    assert len(set(load("tracks.csv")["label"])) == len(BUOYS)

"""Logs of tilted platforms, slant ranges, Doppler and mixed sensors, against geometry worked out here."""

import io
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from support.sample_log import load, save

import hlmb

pytestmark = pytest.mark.usefixtures("command_line")

TRACK = "track log.csv -c log.toml -o tracks.csv"
MOTION = "motion = { accel_std = 0.05, continuous = true }\n"
RADAR = 'type = "RangeBearingSensor"\nrange_std = 2\nbearing_std = 0.002\n'
AROUND = "region = [[0, 3e4], [-3.1416, 3.1416]]\n"
CAMERA = 'type = "BearingSensor"\nbearing_std_deg = 0.05\nregion = [[-3.1416, 3.1416]]\n'
BUOYS = np.array([[900, 300, 0], [-700, 800, 0], [200, -1100, 0], [-1200, -400, 0]])


def configure(text, log=""):
    log = log if "bearings" in log else f'bearings = "mathematical"\n{log}'
    Path("log.toml").write_text(f"{MOTION}{text}\n[log]\n{log}")


def read(text, **settings):
    return hlmb.read_log(io.BytesIO(text.encode()), format=hlmb.LogFormat(bearings="compass", **settings))


def blanked(values, where):
    return np.where(where, "", np.asarray(values).astype(str))


def last_positions(count, axes="xy"):
    tracks = load("tracks.csv")
    assert len(set(tracks["label"])) == count
    return np.column_stack([tracks[axis][-count:] for axis in axes])


def farthest(points, targets):
    """The greatest distance from a point to the target nearest it."""
    return np.linalg.norm(points[:, None] - targets[:, : points.shape[1]], axis=2).min(axis=1).max()


@pytest.fixture
def drawn(monkeypatch):
    pytest.importorskip("matplotlib")
    arguments, overview = {}, hlmb.plot.overview
    monkeypatch.setattr("hlmb.plot.overview", lambda *a, **k: arguments.update(k) or overview(*a, **k))
    return arguments


def drone(bearings, form):
    """It circles 300 m above the buoys at 20 m/s and 10°/s, and takes 2 s over each scan."""
    scan = np.repeat(np.arange(40), len(BUOYS))
    time = 2.5 * scan + np.tile(np.linspace(0, 2, len(BUOYS)), 40)
    rate = math.radians(10)
    heading, pitch, roll = 1 + rate * time, 0.2 * np.sin(scan), 0.1 + 0.25 * np.cos(0.7 * scan)
    position = np.c_[20 / rate * np.sin(heading), -20 / rate * np.cos(heading), 300 + 0.5 * time]
    attitude = Rotation.from_euler("ZYX", np.c_[heading, -pitch, roll])
    ahead, left, up = attitude.inv().apply(np.tile(BUOYS, (40, 1)) - position).T
    sign = -1 if bearings == "compass" else 1
    columns = {"scan": scan, "time": time}
    if form == "xyz":
        columns |= {"x": -left, "y": ahead, "z": up} if sign < 0 else {"x": ahead, "y": left, "z": up}
    else:
        columns["range"] = np.sqrt(ahead**2 + left**2 + up**2)
        columns["bearing_rad"] = sign * np.arctan2(left, ahead)
    if form == "elevation":
        columns["elevation_rad"] = np.arcsin(up / columns["range"])
    columns |= dict(zip(("platform_x", "platform_y", "platform_z"), position.T, strict=True))
    columns["platform_heading_deg"] = (90 * (sign < 0) + sign * np.degrees(heading)) % 360
    return columns | {"platform_pitch_deg": np.degrees(pitch), "platform_roll_rad": roll}


DRONE_SENSORS = {
    "slant": f"{RADAR}{AROUND}height = 0",
    "elevation": f"{RADAR}elevation_std = 0.002\nregion = [[0, 3e3], [-3.1416, 3.1416], [-1.5, 1.5]]",
    "xyz": "noise_std = 2\nregion = [[-2e3, 2e3], [-2e3, 2e3], [-1e3, 1e3]]",
}


@pytest.mark.parametrize("bearings", ["compass", "mathematical"])
@pytest.mark.parametrize("form", DRONE_SENSORS)
def test_a_tilted_turning_platform_puts_the_buoys_where_they_are(run, drawn, bearings, form):
    save(drone(bearings, form))
    configure(f"birth.speed_std = 2\n[sensor]\n{DRONE_SENSORS[form]}", f'bearings = "{bearings}"')
    assert "warning" not in run(f"{TRACK} --plot tracks.png").err
    assert farthest(last_positions(len(BUOYS), "xy" if form == "slant" else "xyz"), BUOYS) < 0.1
    assert farthest(drawn["positions"], BUOYS) < 1e-6


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("platform_turn_rate_deg_s", 3),
        ("Platform turn rate [°/s]", 3),
        ("platformTurnRateDps", 3),
        ("platform_turn_rate_deg_per_min", 180),
        ("platform_turn_rate (rad/s)", math.radians(3)),
    ],
)
def test_rates_that_have_columns_are_not_derived(heading, value):
    header = f"time,x,y,platform_x,platform_y,platform_vx_kt,platform_heading_deg,{heading},platform_vy_kt"
    log = read(f"{header}\n0,1,2,0,0,10,0,{value},0\n1,1,2,0,7,10,0,{value},-20\n")
    pose = log.poses[1]
    assert_allclose([*pose.velocity, pose.turn_rate], [18520 / 3600, -37040 / 3600, 0, -math.radians(3)])


def test_a_row_of_units_may_repeat_a_headings_unit_but_not_contradict_it():
    text = "time,x,y,platform_heading_deg\ns,m,m,{}\n0,1,2,90\n"
    assert_allclose(read(text.format("°")).poses[0].heading, -math.pi / 2)
    with pytest.raises(ValueError, match=r"deg or rad.* not a known unit of platform_heading"):
        read(text.format("rad"))


def test_plots_that_come_close_together_do_not_set_the_velocity():
    # The position is rounded to 1 m, and steps between two plots that are a millisecond apart.
    rows = "".join(f"{k},{k - 0.001},1,2,{10 * k - 1},0\n{k},{k},5,6,{10 * k},0\n" for k in range(1, 5))
    log = read(f"scan,time,x,y,platform_x,platform_y\n{rows}")
    assert_allclose([pose.velocity[0] for pose in log.poses], 10)


@pytest.mark.parametrize(
    ("headings", "settings", "complaint"),
    [
        ("platform_heading_deg,platform_pitch", {}, "units.platform_pitch"),
        ("platform_heading_deg,platform_turn_rate", {}, "units.platform_turn_rate"),
        ("platform_heading_deg,platform_turn_rate_deg", {}, "not a known unit of platform_turn_rate"),
        ("platform_vx_kt,platform_vy", {}, "units.platform_vy"),
        ("platform_z,platform_roll_deg", {}, "none for platform_heading"),
        ("h,depth", {"columns": {"target_height": "depth"}}, "columns.target_depth"),
        ("h,d", {"columns": {"target_height": "h", "target_depth": "d"}}, "only one of them"),
        ("h,d", {"columns": {"height": "h"}}, "Did you mean 'target_height'"),
        ("h,d", {"measurement": [["range"], ["bearing"]]}, "one for each of sensors"),
        ("h,d", {"measurement": [["range"], []], "sensors": [1, 2]}, "measurement is empty"),
        ("h,d", {"measurement": [["range"], "bearing"], "sensors": [1, 2]}, "list of names"),
        ("h,d", {"optional_range_rate": "yes"}, "true or false"),
    ],
)
def test_what_is_ambiguous_is_refused(headings, settings, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        read(f"time,range,bearing_deg,{headings}\n0,1,2,3,4\n", **settings)


@pytest.mark.parametrize(
    ("quantity", "heading", "metres"),
    [
        ("target_height", "height", 100),
        ("target_height", "Altitude [ft]", 30.48),
        ("target_height", "flight_level", 3048),
        ("target_height", "FL", 3048),
        ("target_height", "alt_fl", 3048),
        ("target_height", "Mode C (FL)", 3048),
        ("target_depth", "depth_ft", -30.48),
    ],
)
def test_a_height_is_read_on_request_alone(quantity, heading, metres):
    text = f"time,range,bearing_deg,{heading}\n0,5000,2,100\n1,5000,2,\n"
    assert_allclose(read(text, columns={quantity: heading}).heights, [metres, np.nan])
    assert read(text).heights is None


@pytest.mark.parametrize(
    ("sensor", "log", "height"),
    [
        ("", 'columns.target_height = "flight_level"', 9144),
        ("height = 100", "", 9144),
        ("height = 100", "columns.target_height = false", 100),
        ("", "", 500),
    ],
)
def test_slant_range_is_brought_to_the_ground(run, drawn, sensor, log, height):
    time = np.arange(0.0, 60.0, 2.0)
    x, y = 20e3 - 200 * time, 9e3 + 0 * time
    slant = np.sqrt(x**2 + y**2 + (height - 500) ** 2)
    save({"time": time, "range": slant, "bearing_rad": np.arctan2(y, x), "flight_level": 300 + 0 * time})
    configure(f"[sensor]\n{RADAR}{AROUND}pose.position = [0, 0, 500]\n{sensor}", log)
    run(f"{TRACK} --plot tracks.png")
    assert_allclose(last_positions(1), [[x[-1], y[-1]]], atol=3)
    assert_allclose(drawn["positions"], np.c_[x, y], atol=1e-6)


def test_a_blank_depth_falls_back_on_the_sensors_height(run, drawn):
    time = np.arange(20.0)
    depth = np.where(time % 3 == 0, 40, 90)
    columns = {"time": time, "range": np.hypot(120, depth), "bearing_rad": 0 * time}
    save(columns | {"depth": blanked(depth, depth == 40)})
    configure(f"[sensor]\n{RADAR}{AROUND}height = -40")
    assert "warning" not in run(f"{TRACK} --plot tracks.png").err
    assert_allclose(last_positions(1), [[120, 0]], atol=0.5)
    assert_allclose(drawn["positions"][:, 0], 120)


def test_a_height_that_no_sensor_takes_is_refused(run):
    save({"time": [0], "x": [1], "y": [2], "h": [3]})
    configure("[sensor]\nnoise_std = 1\nregion = [[0, 9], [0, 9]]", 'columns.target_height = "h"')
    assert "only a RangeBearingSensor without elevation" in run(TRACK, 1).err


def test_folded_and_blank_range_rates(run):
    time = np.arange(60) / 4
    x, y = 100 + 27 * time, 40 + 0 * time
    rate = (27 * x / np.hypot(x, y) + 10) % 20 - 10
    columns = {"time": time, "range": np.hypot(x, y), "bearing_rad": np.arctan2(y, x)}
    save(columns | {"doppler": blanked(rate, np.arange(60) % 3 == 1)})
    doppler = "range_rate_std = 0.1\nunambiguous_range_rate = 10\nregion = [[0, 1e3], [-1, 1], [-10, 10]]"
    configure(f"[sensor]\n{RADAR}{doppler}")
    assert "set optional_range_rate = true" in run(TRACK).err
    assert "warning" not in run(f"{TRACK} --set optional_range_rate=true --labelled out.csv").err
    assert_array_equal(load("out.csv")["label"][3:], 0)
    assert_allclose(load("tracks.csv")["vx"][-1], 27, atol=0.05)
    run("init log.csv --force")
    assert tomllib.loads(Path("log.toml").read_text())["log"]["optional_range_rate"]


def harbour(*names):
    """A radar at the origin, a camera at (0, 1000) and a lidar at (500, 0) watch two boats."""
    rng, rows = np.random.default_rng(0), []
    for time in np.arange(0, 60, 1 / 3):
        name = ("radar", "camera", "lidar")[round(3 * time) % 3]
        for boat in boats(time) @ [1, 1j] if name in names else ():
            cells = {
                "radar": [abs(boat) + rng.normal(0, 2), np.angle(boat) + rng.normal(0, 0.02), "", ""],
                "camera": ["", np.angle(boat - 1000j) + rng.normal(0, math.radians(0.05)), "", ""],
                "lidar": ["", "", boat.real - 500, boat.imag],
            }
            rows.append([time, name, *cells[name]])
    headings = ["time", "sensor", "range", "bearing_rad", "x", "y"][: 6 if "lidar" in names else 4]
    save(dict(zip(headings, zip(*rows, strict=True), strict=False)))
    tables = {
        "radar": RADAR.replace("0.002", "0.02") + AROUND,
        "camera": f"{CAMERA}pose.position = [0, 1000]\n",
        "lidar": "noise_std = 1\nregion = [[-3e3, 3e3], [-3e3, 3e3]]\npose.position = [500, 0]\n",
    }
    sensors = "".join(f"[[sensor]]\n{tables[name]}" for name in names)
    configure(f"birth.speed_std = 5\n{sensors}", f"sensors = {list(names)}")


def boats(time):
    return np.array([[1500 + 3 * time, 200], [900, -600 + 4 * time]])


def test_bearings_sharpen_a_radars_tracks(run, drawn):
    errors = []
    for names in (["radar"], ["camera", "radar"]):
        harbour(*names)
        assert "warning" not in run(f"{TRACK} --plot tracks.png --labelled out.csv").err
        tracks = load("tracks.csv")
        assert len(set(tracks["label"])) == 2
        late = tracks[tracks["time"] > 10]
        errors.append(np.mean([farthest(np.array([[r["x"], r["y"]]]), boats(r["time"])) for r in late]))
        assert len(drawn["positions"]) == 120
    assert errors[1] < errors[0] / 3
    assert (load("out.csv")["label"][20:] >= 0).all()


def test_polar_and_cartesian_sensors_share_a_log(run, drawn):
    harbour("radar", "camera", "lidar")
    assert "warning" not in run(f"{TRACK} --plot tracks.png").err
    assert farthest(last_positions(2), boats(59 + 2 / 3)) < 1
    assert_allclose(drawn["positions"][-2:], boats(59 + 2 / 3))
    assert "a list for each" in run(f'{TRACK} --set \'measurement=["x", "y"]\'', 1).err


def test_a_cameras_clutter_is_drawn_against_its_bearing():
    ax = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    camera = hlmb.BearingSensor(bearing_std=0.01, region=[(-1, 1)], clutter_map=hlmb.ClutterMap())
    tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=1), sensor=camera)
    hlmb.plot.clutter_map(tracker.clutter_map(), sensor=camera, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("bearing (rad)", "false alarms a scan per rad")


def test_each_row_holds_its_own_sensors_quantities():
    text = "time,sensor,range,bearing_deg\n0,a,7,90\n0,b,5,90\n1,a,,\n1,b,,90\n2,a,8,\n"
    with pytest.warns(UserWarning, match="1 of 5 rows lack a value .* line 5.$"):
        log = read(text, sensors=["a", "b"], measurement=[["bearing"], ["range", "bearing"]])
    assert_array_equal(log.measurements, [[0, np.nan], [5, 0]])
    assert (log.quantities, log.sensor_quantities[0]) == (("range", "bearing"), ("bearing",))
    assert log.scan_times.tolist() == [0, 0, 1, 1, 2]


def test_init_finds_the_sensor_of_bearings(run):
    harbour("radar", "camera")
    run("init log.csv --force")
    text = Path("log.toml").read_text()
    assert [each["type"] for each in tomllib.loads(text)["sensor"]] == ["BearingSensor", "RangeBearingSensor"]
    Path("log.toml").write_text(text.replace("position = [0.0, 0.0]", "position = [0.0, 1e3]", 1))
    run(TRACK)
    assert farthest(last_positions(2), boats(59 + 1 / 3)) < 30


def test_bearings_alone_need_places_of_birth(run):
    harbour("camera")
    assert "a bearing starts no track" in run(TRACK, 1).err
    assert "bearings alone" in run("init log.csv -o - --set 'measurement=[\"bearing\"]'", 1).err
    spread = np.diag([25, 1, 25, 1]).tolist()
    birth = f'birth = {{ type = "FixedBirth", states = [[1500, 3, 200, 0]], covariances = {spread} }}'
    Path("log.toml").write_text(Path("log.toml").read_text().replace("birth.speed_std = 5", birth))
    run(TRACK)
    tracks = load("tracks.csv")
    first = tracks[tracks["label"] == tracks["label"][0]][-1]
    assert farthest(np.array([[first["x"], first["y"]]]), boats(first["time"])) < 30

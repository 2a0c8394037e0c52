"""A log of several sensors gives what `Tracker.run` gives on the same detections."""

import csv
import io
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlmb
from hlmb import simulation

CONFIG = """
[motion]
accel_std = 10
continuous = true
[[sensor]]
noise_std = 20
region = [[0, 12e3], [0, 12e3]]
[[sensor]]
noise_std = 20
region = [[0, 12e3], [-9e3, 3e3]]
pose = { position = [3e3, 0], heading_deg = 90 }
[[amplitude]]
threshold = 2
[[amplitude]]
type = "none"
[log]
sensors = ["west", "east"]
"""
WEST = simulation.crossing(seed=1)
EAST = simulation.observe(WEST.truth[WEST.truth["time"] % 2 == 0], region=WEST.region, false_alarms=5, seed=2)
TRACK = "track log.csv -c two.toml"


def detections(order="time"):
    """East shares every other time with west, stands elsewhere, and has no amplitudes."""
    x, y = EAST.measurements.T
    columns = {
        "time": np.r_[WEST.times, EAST.times],
        "sensor": np.repeat([0, 1], [len(WEST.times), len(EAST.times)]),
        "x": np.r_[WEST.measurements[:, 0], y],
        "y": np.r_[WEST.measurements[:, 1], 3e3 - x],
        "amplitude": np.r_[WEST.amplitudes, np.full(len(x), np.nan)],
    }
    ties = np.random.default_rng(0).random(len(columns["time"]))
    keys = {"time": columns["time"], "late": columns["time"] + 2.5 * columns["sensor"]}
    rows = np.lexsort((ties, keys.get(order, columns["time"] + 1e6 * columns["sensor"])))
    return {name: values[rows] for name, values in columns.items()}


def save(columns, names=("west", "east")):
    columns = columns | {"sensor": np.take(names, columns["sensor"])}
    with open("log.csv", "w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def load(name):
    return np.genfromtxt(name, delimiter=",", names=True)


def expected(columns, **options):
    rows = np.argsort(columns["time"], kind="stable")
    time, sensor, x, y, amplitude = (values[rows] for values in columns.values())
    east = hlmb.Pose(position=(3e3, 0), heading=math.pi / 2)
    history = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=10, continuous=True),
        sensor=[
            hlmb.PositionSensor(noise_std=20, region=[(0, 12e3), (0, 12e3)]),
            hlmb.PositionSensor(noise_std=20, region=[(0, 12e3), (-9e3, 3e3)], pose=east),
        ],
        amplitude=[hlmb.Amplitude(threshold=2), None],
    ).run(time, np.c_[x, y], amplitude, sensors=sensor, **options)
    history["detection"] = np.append(rows, -1)[history["detection"]]
    return history


def read(text, **settings):
    return hlmb.read_log(io.BytesIO(text.encode()), format=hlmb.LogFormat(**settings))


@pytest.fixture
def run(command_line):
    save(detections())
    Path("two.toml").write_text(CONFIG)
    return command_line


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 2000)
    monkeypatch.setattr("hlmb._files.scans.merge.MAX_SPREAD", 100)


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize(("order", "smooth"), [("time", False), ("late", False), ("time", True)])
def test_tracks_and_labels_are_those_of_one_run(run, order, smooth):
    columns = detections(order)
    save(columns)
    assert "warning" not in run(f"{TRACK} -o tracks.csv --labelled out.csv" + " --smooth" * smooth).err
    history, tracks = expected(columns, smooth=smooth), load("tracks.csv")
    for name in ("time", "label", "detection"):
        assert_array_equal(tracks[name], history[name])
    assert_allclose(tracks["x"], history["state"][:, 0], rtol=1e-9)
    assert_allclose(tracks["snr_db"], history["snr_db"], rtol=1e-8)

    labels = np.full(len(columns["time"]) + 1, -1)
    labels[history["detection"]] = history["label"]
    assert_array_equal(load("out.csv")["label"], labels[:-1])
    assert np.bincount(columns["sensor"][labels[:-1] >= 0]).min() > 120


def test_one_sensors_rows_may_follow_the_others_within_the_limit(run, request):
    columns = detections("sensor")
    save(columns)
    run(f"{TRACK} -o tracks.csv")
    assert_array_equal(load("tracks.csv")["detection"], expected(columns)["detection"])
    request.getfixturevalue("small_parts")
    message = run(f"{TRACK} -o tracks.csv", code=1).err
    assert f"line {len(WEST.times) + 2}: this scan" in message
    assert "Sort the log by time" in message


@pytest.mark.usefixtures("small_parts")
def test_a_silent_sensor_holds_nothing_up():
    rows = [f"{time},a,1,2\n" * 5 + f"{time},b,3,4\n" * (time in (0, 1, 700)) for time in range(1000)]
    text = io.BytesIO(f"time,sensor,x,y\n{''.join(rows)}".encode())
    parts = list(hlmb.stream_log(text, format=hlmb.LogFormat(sensors=["a", "b", "c"])))
    assert max(len(part.times) for part in parts) < 500
    scans = [scan for part in parts for scan in zip(part.scan_times, part.scan_sensors, strict=True)]
    assert scans == sorted([*((time, 0) for time in range(1000)), (0, 1), (1, 1), (700, 1)])


@pytest.mark.usefixtures("small_parts")
def test_a_scan_is_never_split_in_silence():
    between = "".join(f"{time},{time},a,1,2\n" for time in range(1, 500))
    with pytest.raises(ValueError, match="line 502: this row is too far from the start of its scan"):
        read(f"scan,time,sensor,x,y\n0,0,b,1,2\n{between}0,500,b,1,2\n", sensors=["a", "b"])


def test_each_sensor_has_its_own_period_and_noise_floor():
    plots = [(4 * turn + lag, 7, 40) for turn in range(6) for lag in (0, 0.5, 1)]
    plots += [(6 * turn + lag, 3, 50) for turn in range(4) for lag in (0.25, 1.25, 2.25)]
    text = "time,radar_id,x,y,power_db\n" + "".join(f"{t},{s},1,2,{db}\n" for t, s, db in sorted(plots))
    log = read(text, sensors=[7, 3], period=[4, 6], noise_floor_db=[20, 40])
    assert log.scan_times.tolist() == [1, 2.25, 5, 8.25, 9, 13, 14.25, 17, 20.25, 21]
    assert log.scan_sensors.tolist() == [0, 1, 0, 1, 0, 0, 1, 0, 1, 0]
    assert_array_equal(log.times, np.repeat(log.scan_times, 3))
    assert_array_equal(log.detection_times, np.array(sorted(plots))[log.rows, 0])
    assert_allclose(hlmb.to_db(log.amplitudes), np.where(log.sensors, 10, 20))


def test_only_the_empty_scans_that_a_row_marks_are_kept():
    log = read(
        "scan,time,sensor,x,y\n0,0,a,1,2\n1,1,b,1,2\n2,2,a,,\n3,3,b,1,2\n8,8,a,1,2\n", sensors=["a", "b"]
    )
    assert (log.scan_times.tolist(), log.scan_sensors.tolist()) == ([0, 1, 2, 3, 8], [0, 1, 0, 1, 0])


def test_a_sensor_may_lag_across_midnight():
    stamps = ["23:55:00,a", "00:03:00,a", "23:58:00,b", "00:04:00,a", "00:02:00,b"]
    log = read("time,sensor,x,y\n" + "".join(f"{stamp},1,2\n" for stamp in stamps), sensors=["a", "b"])
    assert ((log.times - 86400) / 60).tolist() == [-5, -2, 2, 3, 4]


def test_spellings_of_a_name_and_rows_without_one():
    cells = ["North ", "07", '"NORTH"', "7.0", "", "NA"]
    text = "time,x,y,Sensor ID\n" + "".join(f"{time},1,2,{cell}\n" for time, cell in enumerate(cells))
    with pytest.warns(UserWarning, match="1 of 6 rows lack a value .* line 6"):
        assert read(text, sensors=[7, "north", "NA"]).sensors.tolist() == [1, 0, 1, 0, 2]


@pytest.mark.parametrize("kind", ["npz", "parquet"])
def test_typed_files(kind, tmp_path):
    columns, path = detections(), tmp_path / f"log.{kind}"
    if kind == "npz":
        np.savez(path, **columns | {"sensor": columns["sensor"] + 1.0})
    else:
        arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
        names = arrow.array(np.take(["1", "2"], columns["sensor"])).dictionary_encode()
        parquet.write_table(arrow.table(columns | {"sensor": names}), path)
    log = hlmb.read_log(path, format=hlmb.LogFormat(sensors=[1, 2]))
    assert_array_equal(log.sensors, columns["sensor"][log.rows])
    assert_array_equal(log.amplitudes, columns["amplitude"][log.rows])
    assert len(log.rows) == len(columns["time"])


def test_a_column_with_one_name_changes_nothing():
    log = read("sensor,time,x,y\nA,0,1,2\n,1,1,2\na,2,1,2\nA,4,1,2\n")
    assert (log.sensors, log.scan_sensors, log.scan_times.tolist()) == (None, None, [0, 1, 2, 3, 4])
    assert len(log.times) == 4
    assert len(read("sensor,time,x,y\nA,0,1,2\nB,0,1,2\n", columns={"sensor": False}).times) == 2


@pytest.mark.parametrize(
    ("rows", "sensors", "message"),
    [
        ("A,0,1,2\nB,0,1,2", None, r"line 3: .*'B'.*'A'.*sensors = \['A', 'B'\].*columns.sensor = false"),
        ("1,0,1,2\n2,0,1,2", [0, 1], r"line 3: the sensor is 2, but \[log\] has sensors = \[0, 1\]"),
        ("#1,0,1,2\nb,0,1,2", ["#1", "b"], "line 2: '#1' could start a comment or a row"),
        ("a,1,1,2\nb,0,1,2\na,0,1,2", ["a", "b"], "line 4: the time goes back"),
    ],
)
def test_refusals(rows, sensors, message):
    with pytest.raises(ValueError, match=message):
        read(f"sensor,time,x,y\n{rows}\n", sensors=sensors)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('sensors = ["west", "east"]', "", "describes 2 sensors, but sensors under [log] lists 0"),
        ('"east"]', '"east", "north"]', "lists 3"),
        ("[log]", "[log]\ncolumns.sensor = false", "no column for sensor"),
        (
            "noise_std = 20\nregion = [[0, 12e3], [-9e3, 3e3]]",
            'type = "RangeBearingSensor"\nrange_std = 1\nbearing_std = 1\nregion = [[0, 9], [0, 1]]',
            "no column for range",
        ),
    ],
)
def test_a_configuration_at_odds_with_the_log(run, old, new, message):
    Path("two.toml").write_text(CONFIG.replace(old, new))
    assert message in run(TRACK, code=1).err


def test_names_in_a_code_page(run):
    text, config = "time,sensor,x,y,a\n0,west,1,2,3\n0,Málaga,1,2,3\n", CONFIG.replace('"east"', '"Málaga"')
    Path("log.csv").write_text(text, "cp1252")
    Path("two.toml").write_text(config, "utf-8")
    assert "--set encoding" in run("init log.csv", code=1).err
    assert "set encoding" in run(TRACK, code=1).err
    assert "2 scans" in run(f"{TRACK} --set encoding=cp1252").err
    Path("log.csv").write_text(text, "utf-8")
    Path("two.toml").write_text(config, "cp1252")
    assert "Save the configuration as UTF-8" in run(TRACK, code=1).err


def test_init_marks_a_sensor_that_starts_after_its_survey(run, monkeypatch, small_parts):
    monkeypatch.setattr("hlmb._fit.survey.ROWS_SURVEYED", 500)
    columns = detections()
    save(columns | {"sensor": np.where(columns["time"] > 90, columns["sensor"], 0)})
    assert 'CHECK: sensor "east" has none' in run("init log.csv -o -").out


def test_warnings_name_their_sensor(run):
    columns = detections()
    Path("two.toml").write_text(CONFIG.replace("[-9e3, 3e3]", "[0, 12e3]"))
    save(columns | {"time": columns["time"] + 3600 * columns["sensor"]})
    messages = run(TRACK).err
    assert "sensor 'east': its scans, from 36" in messages
    assert messages.count("lie outside") == 1
    assert "lie outside" in messages.split("sensor 'east'")[-1]

    save(columns | {"sensor": 0 * columns["sensor"]})
    assert "sensor 'east': no row" in run(TRACK).err
    save(columns)
    Path("two.toml").write_text(CONFIG.replace('type = "none"', "threshold = 2"))
    assert "sensor 'east': every row lacks a value" in run(TRACK).err


@pytest.mark.usefixtures("small_parts")
def test_the_picture_puts_each_sensor_in_place_and_counts_each_track_once(run, monkeypatch):
    figures = []
    monkeypatch.setattr(
        pytest.importorskip("matplotlib.figure").Figure, "savefig", lambda f, *_, **__: figures.append(f)
    )
    run(f"{TRACK} --plot tracks.png")
    axes = {ax.get_title().split()[0]: ax for ax in figures[0].axes if ax.get_title()}
    drawn = np.sort(axes["Tracks:"].collections[0].get_offsets(), axis=0)
    assert_allclose(1e3 * drawn, np.sort(np.r_[WEST.measurements, EAST.measurements], axis=0), atol=1e-6)
    assert np.median(axes["Cardinality"].lines[0].get_ydata()[1::2]) == 3
    assert np.median(axes["Cardinality"].lines[0].get_ydata()[::2]) == 3

    history, line = expected(detections()), axes["SNR"].lines[0]
    west = history[(history["label"] == int(line.get_label())) & (history["detection"] >= 0)]
    west = west[np.isfinite(west["snr_db"])]
    assert_array_equal(line.get_ydata()[np.isin(line.get_xdata(), west["time"])], west["snr_db"])
    assert axes["SNR"].get_title().endswith("sensor west")


def test_init_writes_a_table_for_each_sensor_and_its_tracks_score_well(run):
    columns = detections()
    save(columns, names=(10, 9))
    # No log can show that two targets exchanged their velocities and not their SNRs, so the user must say.
    assert "check sensors" in run("init log.csv --keep motion.accel_std=10").err
    text = Path("log.toml").read_text()
    config = tomllib.loads(text)
    assert config["log"]["sensors"] == [9, 10]
    assert [table.get("type") for table in config["amplitude"]] == ["none", None]
    for table in config["sensor"]:
        assert table["noise_std"] == pytest.approx([20, 20], rel=0.2)
        assert table["pose"] == {"position": [0, 0]}

    Path("log.toml").write_text(
        text.replace("pose.position = [0.0, 0.0]", "pose = { position = [3e3, 0], heading_deg = 90 }", 1)
    )
    run("track log.csv -c log.toml -o tracks.csv")
    truth = WEST.truth
    table = np.c_[truth["time"], truth["label"], truth["state"][:, [0, 2]]]
    np.savetxt("truth.csv", table, delimiter=",", header="time,label,x,y")
    scores = dict(
        line.rsplit(maxsplit=1) for line in run("score tracks.csv truth.csv --cutoff 100").out.splitlines()
    )
    assert float(scores["IDF1"]) > 0.9


def test_init_finds_the_period_of_each_turning_radar(run):
    rng, rows = np.random.default_rng(0), []
    for name, period in (("a", 4.0), ("b", 6.0)):
        turns = np.sort(rng.uniform(0, 240 / period, 1500))
        rows += [(period * turn, name, rng.uniform(1e3, 5e4), 360 * (turn % 1)) for turn in turns]
    lines = ["time,radar,range,az_deg", *(",".join(map(str, row)) for row in sorted(rows))]
    Path("log.csv").write_text("\n".join([*lines[:900], *lines[:1], *lines[900:]]))
    log = tomllib.loads(run("init log.csv -o -").out)["log"]
    assert (log["sensors"], log["period"]) == (["a", "b"], pytest.approx([4, 6], rel=1e-3))

"""The command line, run as a user runs it."""

import csv
import io
import os
import re
import signal
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlmb
from hlmb import simulation

CONFIG = """
[motion]
accel_std = 10
[sensor]
noise_std = 20
region = [[0, 12e3], [0, 12e3]]
false_alarms = 20
[amplitude]
threshold = 2
"""
SCENE = simulation.crossing(seed=1)
COLUMNS = {"time": SCENE.times, "x": SCENE.measurements[:, 0], "y": SCENE.measurements[:, 1]}
COLUMNS["amplitude"] = SCENE.amplitudes
TRACK = "track log.csv --config radar.toml"


def save(columns, name="log.csv"):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def load(name):
    return np.genfromtxt(name, delimiter=",", names=True)


def expected(**options):
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=10),
        sensor=hlmb.PositionSensor(noise_std=20, region=SCENE.region, false_alarms=20),
        amplitude=hlmb.Amplitude(threshold=2),
    ).run(SCENE.times, SCENE.measurements, SCENE.amplitudes, **options)


@pytest.fixture
def run(command_line):
    save(COLUMNS)
    Path("radar.toml").write_text(CONFIG)
    return command_line


@pytest.mark.parametrize("smooth", [False, True])
def test_a_log_in_many_parts_gives_the_tracks_of_one_run(run, monkeypatch, smooth):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 200)
    messages = run(f"{TRACK} -o tracks.csv --labelled out.csv" + " --smooth" * smooth).err
    history, tracks, labelled = expected(smooth=smooth), load("tracks.csv"), load("out.csv")
    for name in ("time", "label", "detection"):
        assert_array_equal(tracks[name], history[name])
    assert_allclose(tracks["vy"], history["state"][:, 3], rtol=1e-9)
    assert_allclose(tracks["y_std"] ** 2, history["covariance"][:, 2, 2], rtol=1e-8)

    labels = np.full(len(SCENE.times) + 1, -1)
    labels[history["detection"]] = history["label"]
    assert_array_equal(labelled["label"], labels[:-1])
    assert_array_equal(labelled["x"], COLUMNS["x"])
    assert "warning" not in messages
    assert f"{len(np.unique(history['label']))} tracks from {len(SCENE.times):,} detections" in messages


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no interval timer")
def test_the_bar_follows_the_tracking_under_smooth(run, monkeypatch):
    bars = {"%": [], "scan": []}
    monkeypatch.setattr("hlmb.cli._bars.progress_bar", lambda _, unit: nullcontext(bars[unit].append))
    monkeypatch.setattr("hlmb.cli._bars.SECONDS_WITHOUT_BAR", -1)
    monkeypatch.setattr("hlmb.cli._bars.SECONDS_BETWEEN_POLLS", 0.01)
    # Long chains make the run outlast many of the core's 50 ms polls.
    slow = '[amplitude.estimator]\ntype = "GammaMetropolis"\nsamples = 400_000'
    Path("radar.toml").write_text(CONFIG + slow)
    run(f"{TRACK} --smooth -o tracks.csv")
    assert 0 < bars["scan"][0] < sum(bars["scan"]) == 100
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)
    assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL


def test_labelled_rows_keep_their_places_and_their_text(run):
    notes = np.resize(["=1+1", "-3.5", "@home", 'a, "b"\nc'], len(SCENE.times))
    save(COLUMNS | {"x": ["N/A", *COLUMNS["x"][1:]], "label": notes})
    assert "1 of" in run(f"{TRACK} -o tracks.csv --labelled out.csv").err
    with open("out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["input_label"] for row in rows[:4]] == ["'=1+1", "-3.5", "'@home", 'a, "b"\nc']
    assert (len(rows), rows[0]["label"]) == (len(notes), "-1")
    fed = [track for track in load("tracks.csv") if track["detection"] >= 0]
    assert len(fed) > 200
    for track in fed:
        row = rows[int(track["detection"])]
        assert int(row["label"]) == track["label"]
        assert abs(float(row["x"]) - track["x"]) < 100


@pytest.mark.parametrize(
    ("note", "copied"),
    [
        ("=A1", "'=A1"),
        ("-1+2", "'-1+2"),
        (" +cmd", "'+cmd"),
        ("@1", "'@1"),
        ("-1e-3", "-1e-3"),
        ("a-b", "a-b"),
    ],
)
def test_one_formula_among_plain_rows_is_kept_as_text(run, note, copied):
    save({"note": [note, "a"], "time": [0, 1], "x": [-1, 2], "y": [3, 4], "amplitude": [5, 6]})
    assert run(f"{TRACK} --labelled -").out.splitlines()[1].startswith(f"{copied},0,-1,3,5,")


def test_flags_pipes_and_parquet(run, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    run(f"{TRACK} -o tracks.parquet")
    save({"when": SCENE.times, "x": COLUMNS["x"] / 1e3, "y_m": COLUMNS["y"], "a": SCENE.amplitudes})
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("log.csv").read_bytes())))
    output = run("track - -c radar.toml -q --column time=when --unit x=km --set period=1")
    assert output.err == ""
    assert_allclose(load(io.StringIO(output.out))["x"], parquet.read_table("tracks.parquet")["x"], rtol=1e-7)


def test_a_failed_run_leaves_the_old_output(run, monkeypatch):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 200)
    save(COLUMNS | {"y": [*COLUMNS["y"][:-1], "oops"]})
    Path("tracks.csv").write_text("old")
    assert f"line {len(SCENE.times) + 1}" in run(f"{TRACK} -o tracks.csv --labelled out.csv", code=1).err
    assert Path("tracks.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "radar.toml", "tracks.csv"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("track log.csv", "hlmb init log.csv"),
        ("track nothing.csv -c radar.toml", "nothing.csv: No such file"),
        (f"{TRACK} -o no/such/folder.csv", "folder.csv: No such file"),
        (f"{TRACK} -o ./log.csv", "would be overwritten"),
        ("track 'my log.csv'", "hlmb init 'my log.csv'"),
        (f"{TRACK} -o tracks.xlsx", "Name it .csv or .parquet"),
        (f"{TRACK} --labelled out.tsv", "Name it .csv"),
        (f"{TRACK} --plot picture.doc", "must end in .png"),
        (f"{TRACK} --column amplitude=false", "no amplitude column"),
        (f"{TRACK} --set peroid=4", "Did you mean 'period'"),
        ("init log.csv -o radar.toml", "--force"),
        ("simulate log.csv", "--force"),
        ("score log.csv log.csv", "no column named label"),
    ],
)
def test_a_mistake_gets_one_line(run, command, message):
    (line,) = run(command, code=1).err.splitlines()
    assert line.startswith("hlmb: error: ")
    assert message in line


@pytest.mark.parametrize(
    ("columns", "setting", "message"),
    [
        ({"amplitude": hlmb.to_db(SCENE.amplitudes)}, ("", ""), 'units.amplitude = "dB"'),
        ({}, ("false_alarms = 20", "false_alarms = 1.39e-7"), "looks like a density"),
        ({}, ("false_alarms = 20", "false_alarms = 2000"), "are on no track"),
        (
            {},
            ("threshold = 2", "threshold = 3"),
            f"{np.sum(SCENE.amplitudes < 3):,} of .* below the threshold",
        ),
        ({}, ("12e3", "12"), "outside the sensor's region"),
        ({}, ("threshold = 2", "threshold = 900"), "no track was ever confirmed"),
    ],
)
def test_likely_mistakes_get_one_warning(run, columns, setting, message):
    save(COLUMNS | columns)
    Path("radar.toml").write_text(CONFIG.replace(*setting))
    assert len(re.findall(f"hlmb: warning: .*{message}", run(f"{TRACK} -o tracks.csv").err)) == 1


@pytest.mark.parametrize("without", [None, "matplotlib"])
def test_the_command_that_init_suggests_works(run, monkeypatch, without):
    if without:
        monkeypatch.setitem(sys.modules, without, None)
    save(COLUMNS, "my log.csv")
    run(run("init 'my log.csv'").err.partition("then: hlmb")[2])
    assert len(load("tracks.csv")) > 290


def test_score_of_a_known_offset(run):
    truth = {"t": [2, 1, 1], "id": [7, 7, 8], "x [km]": [1, 1, 2], "y [km]": [0, 0, 0]}
    save(truth, "truth.csv")
    save(
        {"time": [1, 1, 2 + 1e-7], "label": [0, 1, 0], "x": [1003, 2003, 1003], "y": [4, 4, 4]}, "tracks.csv"
    )
    scores = dict(re.split("  +", line) for line in run("score tracks.csv truth.csv").out.splitlines())
    assert (scores["Labelled OSPA"], scores["IDF1"], scores["GOSPA"]) == ("5.00 m", "1.000", "7.50 m")


def test_init_finds_a_turning_radars_units_period_and_noise(run):
    rng = np.random.default_rng(0)
    scans = np.arange(60.0)[:, None]
    places = rng.uniform(-4e4, 4e4, (2, 1, 12)) + rng.uniform(-400, 400, (2, 1, 12)) * scans
    ranges = np.hypot(*places) + rng.normal(0, 30, (60, 12))
    azimuths = (np.degrees(np.arctan2(*places)) + rng.normal(0, 0.1, (60, 12))) % 360
    times = 1.7e12 + 4800 * (scans + azimuths / 360)
    order = np.argsort(times.ravel())
    columns = {
        "Time": times,
        "Range (NM)": ranges / 1852,
        "Az": azimuths,
        "Power": rng.uniform(-90, -60, (60, 12)),
    }
    save({name: values.ravel()[order] for name, values in columns.items()})

    assert run("init log.csv").err.count("hlmb: warning: check") == 6
    config = tomllib.loads(Path("log.toml").read_text())
    assert config["log"]["units"] == {"time": "ms", "bearing": "deg", "amplitude": "dB"}
    assert config["log"]["period"] == pytest.approx(4.8, rel=1e-3)
    assert config["sensor"]["range_std"] == pytest.approx(30, rel=0.3)
    assert config["sensor"]["bearing_std_deg"] == pytest.approx(0.1, rel=0.3)
    run("track log.csv -c log.toml --labelled out.csv")
    assert np.mean(load("out.csv")["label"] >= 0) > 0.9


def test_init_numbers_the_columns_of_a_log_with_no_header(run):
    np.savetxt("bare.txt", np.column_stack(list(COLUMNS.values())))
    config = tomllib.loads(run("init bare.txt -o -").out)
    assert config["log"]["columns"] == {"time": 1, "x": 2, "y": 3, "amplitude": 4}
    assert config["sensor"]["noise_std"] == pytest.approx(20, rel=0.3)


def save_sonar(interval, level_heading=None):
    """Three slow targets among 15 false alarms a ping. Return each row's target, or -1."""
    rng, pings = np.random.default_rng(0), np.arange(150)[:, None]
    places = rng.uniform(-1500, 1500, (2, 1, 3)) + rng.uniform(-7, 7, (2, 1, 3)) * pings
    ranges = np.c_[np.hypot(*places) + rng.normal(0, 5, (150, 3)), rng.uniform(50, 3000, (150, 15))]
    bearings = np.c_[
        np.degrees(np.arctan2(*places)) + rng.normal(0, 1, (150, 3)), rng.uniform(0, 360, (150, 15))
    ]
    powers = np.c_[rng.exponential(40, (150, 3)), 5 + rng.exponential(1, (150, 15))]
    columns = {"Time": interval * pings, "Range (m)": ranges, "Bearing (deg)": bearings % 360}
    columns |= {level_heading: 60 + 10 * np.log10(powers)} if level_heading else {}
    seen = powers > 5
    save({name: np.broadcast_to(values, seen.shape)[seen] for name, values in columns.items()})
    return np.broadcast_to(np.r_[0:3, [-1] * 15], seen.shape)[seen]


def assert_one_track_for_each(run, targets):
    run("track log.csv -c log.toml --labelled out.csv")
    labels = load("out.csv")["label"]
    assert len(np.unique(labels[labels >= 0])) <= 5
    for target in range(3):
        own = labels[targets == target]
        assert np.median(own) >= 0
        assert np.mean(own == np.median(own)) > 0.9


@pytest.mark.parametrize("interval", [1, 5, 60])
def test_init_suits_a_slow_sensor_as_it_does_a_fast_one(run, interval):
    targets = save_sonar(interval)
    run("init log.csv")
    assert_one_track_for_each(run, targets)


def test_the_settings_that_init_comments_out_can_be_switched_on(run):
    targets = save_sonar(5)
    text, count = re.subn(r"(?m)^# (?=\S+ = )", "", run("init log.csv -o -").out)
    assert count == 3
    Path("log.toml").write_text(text)
    assert_one_track_for_each(run, targets)


@pytest.mark.parametrize(("heading", "key"), [("Level (dB)", "columns"), ("Amplitude", "units")])
def test_init_recognises_a_level_in_db(run, heading, key):
    targets = save_sonar(5, heading)
    assert f"check {key}.amplitude" in run("init log.csv").err
    assert tomllib.loads(Path("log.toml").read_text())["log"]["noise_floor_db"] == pytest.approx(64, abs=0.1)
    assert_one_track_for_each(run, targets)


@pytest.mark.parametrize(("gain", "ceiling"), [(4, np.inf), (70, 255)])
def test_init_leaves_large_linear_amplitudes_linear(run, gain, ceiling):
    save(COLUMNS | {"amplitude": np.minimum(gain * SCENE.amplitudes, ceiling)})
    assert "units" not in tomllib.loads(run("init log.csv -o -").out)["log"]


@pytest.mark.parametrize("heading", ["Intensity", "Gain (dB)", "Noise level (dB)"])
def test_a_column_that_may_be_the_amplitude_is_not_dropped_in_silence(run, heading):
    save_sonar(5, heading)
    assert f"not used: {heading!r}" in run("init log.csv").err
    assert "amplitude" not in tomllib.loads(Path("log.toml").read_text())
    assert "is ignored" in run("track log.csv -c log.toml --column amplitude=4").err
    assert "not used" not in run("init log.csv -o - --column amplitude=false").err


def test_it_runs_as_a_module():
    result = subprocess.run([sys.executable, "-m", "hlmb", "--version"], capture_output=True, text=True)
    assert (result.returncode, result.stdout[:5]) == (0, "hlmb ")


def test_tracking_waits_for_neither_scipy_nor_matplotlib(run):
    command = [sys.executable, "-X", "importtime", "-m", "hlmb", *TRACK.split()]
    environment = os.environ | {"PYTHONPATH": str(Path(hlmb.__file__).parents[1])}
    result = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert "hlmb._files.config" in result.stderr
    assert not re.search("scipy|matplotlib", result.stderr)

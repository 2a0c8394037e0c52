"""`hlmb track`, run as a user runs it."""

import csv
import io
import os
import re
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.sample_log import COLUMNS, CONFIG, SCENE, TRACK, load, save

import hlmb


def expected(**options):
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=10),
        sensor=hlmb.PositionSensor(noise_std=20, region=SCENE.region, false_alarms=20),
        amplitude=hlmb.Amplitude(threshold=2),
    ).run(SCENE.times, SCENE.measurements, SCENE.amplitudes, **options)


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
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("hlmb._support.progress.progress_bar", lambda _, unit: nullcontext(bars[unit].append))
    monkeypatch.setattr("hlmb._support.progress.SECONDS_WITHOUT_BAR", -1)
    monkeypatch.setattr("hlmb.cli._bars.SECONDS_BETWEEN_POLLS", 0.01)
    # Long chains make the run outlast many of the core's 50 ms polls.
    slow = '[amplitude.estimator]\ntype = "GammaMetropolis"\nsamples = 400_000'
    Path("radar.toml").write_text(CONFIG + slow)
    run(f"{TRACK} --smooth -o tracks.csv")
    assert 0 < bars["scan"][0] < sum(bars["scan"]) == 100
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)
    assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL


def test_no_bar_goes_to_a_pipe(run, monkeypatch):
    monkeypatch.setattr("hlmb._support.progress.SECONDS_WITHOUT_BAR", -1)
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 1000)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 100)
    pytest.importorskip("tqdm")
    assert "%|" not in run(f"{TRACK} -o tracks.csv").err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "%|" in run(f"{TRACK} -o tracks.csv").err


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


def test_tracking_waits_for_neither_scipy_nor_matplotlib(run):
    command = [sys.executable, "-X", "importtime", "-m", "hlmb", *TRACK.split()]
    environment = os.environ | {"PYTHONPATH": str(Path(hlmb.__file__).parents[1])}
    result = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert "hlmb._files.config" in result.stderr
    assert not re.search("scipy|matplotlib", result.stderr)


def test_another_name_of_the_log_is_not_overwritten(run):
    Path("other.csv").hardlink_to("log.csv")
    assert "named twice" in run("track log.csv -c radar.toml -o other.csv", code=1).err

"""`hlmb track` with learnt clutter, clutter maps and merged detections."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.sample_log import COLUMNS, CONFIG, SCENE, TRACK, load, save

import hlmb

LEARNT = CONFIG.replace("threshold = 2", 'threshold = 0\nclutter = "LearntClutter"')
PLACES = {name: COLUMNS[name] for name in ("time", "x", "y")}
DECIBELS = hlmb.to_db(SCENE.amplitudes)
SENSOR = "[[sensor]]\nnoise_std = 5\nregion = [[0, 12e3], [0, 12e3]]\n"


def tracks_without_a_warning(run, columns, config=LEARNT):
    save(PLACES | columns)
    Path("radar.toml").write_text(config)
    assert "warning" not in run(f"{TRACK} -o tracks.csv").err
    return load("tracks.csv")


@pytest.mark.parametrize(
    "columns",
    [
        {"power_dbm": DECIBELS - 110},
        {"power_db": DECIBELS + 150},
        {"power": 1e-14 * SCENE.amplitudes**2},
        {"amplitude": 4096 * SCENE.amplitudes},
        {"power_db": DECIBELS + SCENE.times % 7 * 5, "noise_floor_db": SCENE.times % 7 * 5},
    ],
    ids=["dBm", "high dB", "watts", "counts", "noise floor"],
)
def test_learnt_clutter_takes_any_scale(run, columns):
    calibrated = tracks_without_a_warning(run, {"amplitude": SCENE.amplitudes})
    tracks = tracks_without_a_warning(run, columns)
    assert len(tracks) > 250
    assert_array_equal(tracks["detection"], calibrated["detection"])
    assert_allclose(tracks["snr_db"], calibrated["snr_db"], atol=1e-3)


def test_a_sensor_that_learns_no_level_still_needs_a_noise_floor(run):
    save(PLACES | {"power_db": DECIBELS, "sensor": SCENE.times.astype(int) % 2})
    amplitudes = '[[amplitude]]\nthreshold = 0\nclutter = "LearntClutter"\n[[amplitude]]\nthreshold = 2\n'
    Path("radar.toml").write_text(f"motion.accel_std = 10\nlog.sensors = [0, 1]\n{SENSOR * 2}{amplitudes}")
    assert "relative to the mean noise power" in run(f"{TRACK} -o tracks.csv").err


def test_a_threshold_on_the_wrong_scale_is_not_blamed_on_the_noise_floor(run):
    save(PLACES | {"power_dbm": DECIBELS - 110})
    Path("radar.toml").write_text(LEARNT.replace("threshold = 0", "threshold = 2"))
    messages = run(f"{TRACK} -o tracks.csv").err
    assert "on the log's own scale" in messages
    assert "noise_floor_db" not in messages


def test_side_lobes_without_amplitudes_get_a_warning(run):
    Path("radar.toml").write_text(f"motion.accel_std = 10\n{SENSOR}side_lobes.distance = [50, 50]")
    assert "side_lobes has no effect" in run(f"{TRACK} -o tracks.csv").err


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.parquet"])
def test_the_tracks_have_a_shape_only_if_one_is_given(run, name):
    read = load if name.endswith("csv") else pytest.importorskip("pyarrow.parquet").read_table
    assert "shape" not in run(TRACK).out.splitlines()[0]
    Path("radar.toml").write_text(CONFIG + "estimator.shape = [1, 16]")
    run(f"{TRACK} --smooth -o {name}")
    # The scene's targets are of Swerling 1.
    assert_allclose(np.asarray(read(name)["shape"])[-3:], 1, atol=0.05)


def split_targets(sensors, scans=40):
    """Two targets in three pieces each, and a false alarm in two, in a random order within each scan."""
    rng = np.random.default_rng(0)
    rows = []
    for scan in range(scans):
        for sensor in range(sensors):
            time = scan + sensor / 4
            centres = np.array([[1000 + 5 * time, 1000], [4000, 2000 - 5 * time], rng.uniform(6e3, 12e3, 2)])
            for origin in rng.permutation([0, 0, 0, 1, 1, 1, 2, 2]):
                place, amplitude = centres[origin] + rng.uniform(-6, 6, 2), rng.uniform(9, 11)
                rows.append((scan, time, sensor, *place, amplitude if origin < 2 else 1.5, origin))
    names = ("scan", "time", "sensor", "x", "y", "amplitude", "origin")
    return np.array(rows, [(name, int if name in ("scan", "sensor") else float) for name in names])


@pytest.mark.parametrize("smooth", ["", "--smooth"])
@pytest.mark.parametrize("layout", ["one sensor", "own times", "two sensors", "one sensor after the other"])
def test_every_merged_row_gets_the_label_of_its_track(run, monkeypatch, layout, smooth):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 1500)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 50)
    sensors = 1 if layout in ("one sensor", "own times") else 2
    rows = split_targets(sensors)
    if layout == "own times":
        rows["time"] += np.random.default_rng(1).uniform(0, 0.2, len(rows))
    elif layout == "two sensors":
        monkeypatch.setattr("hlmb._files.scans.merge.MAX_SPREAD", 40)
    elif layout == "one sensor after the other":
        rows = rows[np.argsort(-rows["sensor"], kind="stable")]
    rows["x"][100] = np.nan  # a row that is left out shifts the places of those after it
    save({name: rows[name] for name in rows.dtype.names})
    merging = f"{SENSOR}merge_distance = 30\nfalse_alarms = 1\n" * sensors
    Path("radar.toml").write_text(
        f"motion.accel_std = 1\namplitude.threshold = 1\nlog.sensors = {[*range(sensors)]}\n{merging}"
    )
    messages = run(f"{TRACK} --labelled out.csv {smooth}").err

    labels = load("out.csv")["label"]
    origins = np.where(np.isnan(rows["x"]), 2, rows["origin"])
    (first,), (second,), (none,) = (set(labels[origins == origin]) for origin in range(3))
    assert none == -1 < min(first, second) < max(first, second)
    assert f"2 tracks from {len(rows) - 1} detections" in messages
    assert "75% of the detections are on a track" in messages


def test_a_merged_false_alarm_is_counted_once(run):
    places = np.random.default_rng(0).uniform(0, 12e3, (30, 2)).repeat(40, axis=0)
    save({"time": np.arange(30).repeat(40), "x": places[:, 0], "y": places[:, 1]})
    Path("radar.toml").write_text(f"motion.accel_std = 1\n{SENSOR}false_alarms = 1\nmerge_distance = 30")
    assert "false_alarms" not in run(f"{TRACK} -o tracks.csv").err


@pytest.mark.parametrize(
    ("maps", "clutter", "titles"),
    [
        ([False], "LearntClutter", []),
        ([True], "RayleighClutter", ["Density of clutter at the end"]),
        ([True], "LearntClutter", [f"{name} of clutter at the end" for name in ("Density", "Level", "Tail")]),
        ([True, False, True], "LearntClutter", [f"Density of clutter at the end, sensor {n}" for n in "02"]),
    ],
)
def test_the_picture_shows_the_maps(run, monkeypatch, maps, clutter, titles):
    pytest.importorskip("matplotlib")
    figures = []
    draw = hlmb.cli._picture.draw
    monkeypatch.setattr("hlmb.cli._picture.draw", lambda *given: figures.append(draw(*given)) or figures[0])
    save(COLUMNS | {"sensor": SCENE.times.astype(int) % len(maps)})
    Path("radar.toml").write_text(
        f"motion.accel_std = 10\namplitude = {{ threshold = 2, clutter = '{clutter}' }}\n"
        f"log.sensors = {[*range(len(maps))]}\n"
        + "".join(SENSOR + "clutter_map = {}\n" * has for has in maps)
    )
    run(f"{TRACK} --plot tracks.png")
    assert Path("tracks.png").read_bytes().startswith(b"\x89PNG")
    assert [ax.get_title() for ax in figures[0].axes if "clutter" in ax.get_title()] == titles

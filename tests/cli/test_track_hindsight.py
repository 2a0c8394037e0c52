"""`hlmb track` with reassociation, of a whole log and live."""

import io
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.sample_log import COLUMNS, CONFIG, SCENE, TRACK, load, save

import hlmb

# One target is hidden for long enough to lose its track. Times since 1970 need more than ten digits.
SEEN = ~((SCENE.origins == 3) & (SCENE.times > 70) & (SCENE.times < 78))
TIMES = SCENE.times[SEEN] + 1_700_000_000.125


@pytest.fixture(autouse=True)
def log_with_a_gap_in_many_parts(run, monkeypatch):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 200)
    save({name: values[SEEN] for name, values in COLUMNS.items()} | {"time": TIMES})


def configure(keys):
    Path("radar.toml").write_text(keys + CONFIG)


def expected(lag=0, **options):
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=10),
        sensor=hlmb.PositionSensor(noise_std=20, region=SCENE.region, false_alarms=20),
        amplitude=hlmb.Amplitude(threshold=2),
        reassociation_lag=lag,
    )
    return tracker.run(TIMES, SCENE.measurements[SEEN], SCENE.amplitudes[SEEN], **options), tracker.joins


@pytest.mark.parametrize(
    ("keys", "flags", "options"),
    [
        ("", "--reassociate", {"reassociate": True}),
        ("reassociate = true\nsmooth = false", "", {"reassociate": True}),
        ("reassociate = true\nmin_detections = 95", "", {"reassociate": True, "min_detections": 95}),
        (
            "min_detections = 95",
            "--reassociate --min-detections 2",
            {"reassociate": True, "min_detections": 2},
        ),
        ("reassociation_lag = 30", "", {"lag": 30}),
    ],
)
def test_the_outputs_are_those_of_one_run(run, keys, flags, options):
    configure(keys)
    messages = run(f"{TRACK} -o tracks.csv --labelled out.csv --joins joins.csv {flags}").err
    (history, joins), tracks, written = expected(**options), load("tracks.csv"), load("joins.csv")
    for name in ("time", "label", "detection"):
        assert_array_equal(tracks[name], history[name])
    labels = np.full(len(TIMES) + 1, -1)
    labels[history["detection"]] = history["label"]
    assert_array_equal(load("out.csv")["label"], labels[:-1])

    assert written.dtype.names == joins.dtype.names
    for name in joins.dtype.names:
        assert_allclose(written[name], joins[name], rtol=1e-9 * (name == "probability"))
    changes = joins if "lag" in options else joins[joins["label_before"] != joins["label_after"]]
    assert len(changes) or options.get("min_detections") == 95
    assert f"\n{len(changes)} join" in messages
    assert f"labels; {np.sum(changes['probability'] < 0.9)} of them" in messages
    assert f"{np.mean(labels[:-1] >= 0):.0%} of the detections are on a track" in messages
    assert "warning" not in messages


def test_short_tracks_are_left_out_of_a_smoothed_run(run):
    output = run(f"{TRACK} --smooth --min-detections 40")
    whole, kept = (expected(smooth=True, min_detections=least)[0]["label"] for least in (1, 40))
    assert_array_equal(load(io.StringIO(output.out))["label"], kept)
    assert 0 < len(set(kept)) < len(set(whole))
    assert f"Left out {len(set(whole) - set(kept))} track" in output.err
    assert "join" not in output.err


def test_the_detections_of_short_tracks_are_not_taken_for_false_alarms(run):
    save({name: values[SCENE.origins >= 0] for name, values in COLUMNS.items()})
    Path("radar.toml").write_text(CONFIG.replace("false_alarms = 20", "false_alarms = 0.005"))
    messages = run(f"{TRACK} --reassociate --min-detections 500 --joins joins.csv").err
    assert messages.count("warning") == 1
    assert "every track has fewer than 500 detections" in messages
    assert "0% of the detections" in messages
    assert len(Path("joins.csv").read_text().splitlines()) == 1


@pytest.mark.parametrize("flag", ["--no-smooth", "--no-s", "--no-", "--no", "--n"])
def test_flags_turn_off_the_keys_even_when_abbreviated(run, flag):
    configure("reassociate = true\nsmooth = true")
    tracks = load(io.StringIO(run(f"{TRACK} --no-reassociate {flag}").out))
    assert_array_equal(tracks["label"], expected()[0]["label"])


def test_joins_as_parquet_beside_a_picture(run):
    parquet = pytest.importorskip("pyarrow.parquet")
    pytest.importorskip("matplotlib")
    assert run(f"{TRACK} --reassociate --joins joins.parquet --plot tracks.png").out == ""
    assert_array_equal(parquet.read_table("joins.parquet")["label"], expected(reassociate=True)[1]["label"])
    assert Path("tracks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("keys", "flags", "message"),
    [
        ("", "--reassociate --no-smooth", "reassociation always smooths"),
        ("", "--min-detections 3", "Add --smooth or --reassociate"),
        ("min_detections = 3", "", "min_detections in radar.toml is 3"),
        ("", "--smooth --min-detections 0", "at least 1"),
        ("", "--smooth --joins joins.csv", "nothing reassociates"),
        ("reassociation_lag = 30", "--smooth --joins joins.csv", "nothing reassociates"),
        ("", "--reassociate --joins log.csv", "named twice"),
        ("", "--reassociate --joins out.csv -o out.csv", "named twice"),
        ("", "--reassociate --joins joins.xlsx", "Name it .csv or .parquet"),
    ],
)
def test_refusals_write_nothing(run, keys, flags, message):
    configure(keys)
    assert message in run(f"{TRACK} {flags}", code=1).err
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "radar.toml"]


def test_smoothing_alone_says_that_it_ignores_the_lag(run):
    configure("reassociation_lag = 30")
    messages = run(f"{TRACK} --smooth -o tracks.csv").err
    assert "reassociation_lag has no effect" in messages
    assert "join" not in messages


def test_a_failed_run_leaves_the_old_joins(run):
    configure("reassociation_lag = 30")
    save(COLUMNS | {"y": [*COLUMNS["y"][:-1], "oops"]})
    Path("joins.csv").write_text("old")
    run(f"{TRACK} --joins joins.csv", code=1)
    assert Path("joins.csv").read_text() == "old"

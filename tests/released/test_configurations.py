"""`hlmb track` still runs a release's TOML files, and its outputs keep their columns."""

import json
import pickle

import numpy as np
import pytest

import hlmb
from hlmb.cli import main

from . import RELEASES, replay
from .compare import assert_same

RECORDED = {release: json.loads((release / "configurations.json").read_text()) for release in RELEASES}
# At a8495fc, the conjugate estimator's drift raised the mean in dB, which a random walk in dB keeps.
CORRECTED = {"a8495fc": {"air_traffic.toml", "air_traffic_spiky.toml", "polar.toml", "position.toml"}}


def each(section):
    cases = [(release, name) for release in RELEASES for name in RECORDED[release][section]]
    return pytest.mark.parametrize(("release", "name"), cases, ids=[f"{r.name}-{name}" for r, name in cases])


def track(log, config, folder):
    tracks, labelled = folder / "tracks.csv", folder / "labelled.csv"
    assert main(["track", str(log), "-c", str(config), "-o", str(tracks), "--labelled", str(labelled)]) == 0
    return replay.read_csv(tracks), replay.read_csv(labelled)


def run_file(release, name, folder):
    """Return the release's record of a run, the tracks of its last scan today, and the labelled log."""
    released, files = RECORDED[release]["files"][name], release / "configurations"
    tracks, labelled = track(files / released["log"], files / name, folder)
    return released, tracks[tracks["time"] == tracks["time"].max()], labelled


@each("files")
def test_a_file_runs_and_gives_the_same_columns(release, name, tmp_path):
    released, last, labelled = run_file(release, name, tmp_path)
    assert set(released["last scan"]) <= set(last.dtype.names)
    assert set(released["labelled"]) <= set(labelled.dtype.names)
    assert len(last) == len(released["last scan"]["label"])


@each("files")
def test_a_file_gives_the_tracks_that_it_gave(release, name, tmp_path):
    if name in CORRECTED.get(release.name, ()):
        pytest.skip("the drift of the SNR has been corrected")
    released, last, _ = run_file(release, name, tmp_path)
    for column, values in released["last scan"].items():
        assert_same(values, last[column], column, tolerance=1e-8)


@each("every key")
def test_every_key_means_what_its_argument_means(release, name, tmp_path):
    released = RECORDED[release]["every key"][name]
    source, _ = pickle.loads((release / "pickles.pickle").read_bytes())["arguments"][name]
    with np.load(release / f"states/{name}.npz") as arrays:
        scans = arrays["scans"]
    expected = replay.step_through(hlmb.Tracker(**replay.build(source)), scans)
    assert len(expected) > 0

    log, config = tmp_path / "log.csv", tmp_path / "config.toml"
    rows = np.column_stack([scans[field] for field in scans.dtype.names])
    np.savetxt(log, rows, "%.17g", ",", header=",".join(released["headings"]), comments="")
    for text in released["texts"]:
        config.write_text(text)
        tracks, _ = track(log, config, tmp_path)
        for column in ("existence", "snr_db"):
            assert_same(expected[column], tracks[column], column, tolerance=1e-8)
        assert_same(
            expected["state"][:, 0], tracks["x" if "x" in tracks.dtype.names else "state_0"], tolerance=1e-8
        )


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_simulate_writes_the_same_columns(release, tmp_path):
    assert main(["simulate", str(tmp_path / "position.csv"), "--targets", "2"]) == 0
    for name in ("position.csv", "position_truth.csv"):
        released, current = (
            replay.read_csv(release / "configurations" / name),
            replay.read_csv(tmp_path / name),
        )
        assert set(released.dtype.names) <= set(current.dtype.names)

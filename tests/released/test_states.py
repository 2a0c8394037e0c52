"""A state that a release saved opens whole, and continues as it did under that release."""

import json
import struct

import numpy as np
import pytest

import hlmb

from . import RELEASES, replay
from .compare import assert_same, differences

STATES = [path for release in RELEASES for path in sorted(release.glob("states/*.hlmb"))]
CORRECTED = {
    "a8495fc": dict.fromkeys(
        ["conjugate", "conjugate_with_jumps", "either_swerling"], "the SNR's drift raised its mean in dB"
    )
    | dict.fromkeys(
        ["range_bearing_ekf", "range_bearing_ukf_3d_doppler", "turn_estimated", "imm"],
        "a linearisation left the covariance too small",
    )
}
pytestmark = pytest.mark.parametrize("path", STATES, ids=lambda path: f"{path.parents[1].name}-{path.stem}")


def recorded(path):
    with np.load(path.with_suffix(".npz")) as arrays:
        return dict(arrays)


def parts(path):
    """The version, the header and the arrays of a file, as the manual lays them out."""
    data = path.read_bytes()
    version, header_size, body_size = struct.unpack_from("<QQQ", data, 8)
    return version, json.loads(data[32:][:header_size]), data[32 + header_size :][:body_size]


def test_opens_whole(path, tmp_path):
    tracker = hlmb.Tracker.load(path)
    released, current = recorded(path), replay.contents(tracker)
    for name in released.keys() - {"scans", "reported"}:
        assert_same(released[name], current[name], name, tolerance=1e-12)

    # The settings, the counters and part of each track's state show only in the file.
    tracker.save(tmp_path / "again.hlmb")
    version, header, arrays = parts(path)
    new_version, new_header, new_arrays = parts(tmp_path / "again.hlmb")
    del header["lengths"]
    assert differences(header, new_header) == []
    assert new_version > version or new_arrays[: len(arrays)] == arrays


def test_keeps_its_tracks(path):
    """This holds even for a state whose results a later version corrects."""
    released = recorded(path)
    reported = replay.step_through(hlmb.Tracker.load(path), released["scans"])
    assert len(reported) > 0
    assert set(reported["label"]) == set(released["reported"]["label"])


def test_continues_as_it_did(path):
    if fault := CORRECTED.get(path.parents[1].name, {}).get(path.stem):
        pytest.skip(f"corrected: {fault}")
    released = recorded(path)
    reported = replay.step_through(hlmb.Tracker.load(path), released["scans"])
    assert_same(released["reported"], reported, tolerance=1e-9)

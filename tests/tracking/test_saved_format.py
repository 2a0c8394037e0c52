"""The format of a saved tracker, and what the loader refuses. Files are built here from the manual alone."""

import copy
import hashlib
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.special import digamma
from support.random_models import pick
from support.trackers import (
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    step_through,
    three_targets,
)

import hlmb

DATA = Path(__file__).parent / "data"
INTEGERS = ("labels", "detections", "confirmed", "counts")
ARRAYS = ("sensors", *INTEGERS, "existences", "signatures", "components")


def seal(text, body=b"", version=1):
    data = b"\x89HLMB\r\n\x1a" + struct.pack("<QQQ", version, len(text), len(body)) + text + body
    return data + hashlib.sha256(data).digest()


def pack(header, arrays):
    return seal(json.dumps(header).encode(), b"".join(arrays[name].tobytes() for name in ARRAYS))


def unpack(data):
    _, header_size, _ = struct.unpack_from("<QQQ", data, 8)
    header, offset, arrays = json.loads(data[32 : 32 + header_size]), 32 + header_size, {}
    for name in ARRAYS:
        dtype = "<i8" if name in INTEGERS else "<f8"
        arrays[name] = np.frombuffer(data, dtype, header["lengths"][name], offset).copy()
        offset += arrays[name].nbytes
    return header, arrays


@pytest.fixture(scope="module")
def saved():
    return busy_tracker().__getstate__()


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "mine.hlmb").write_bytes(data)
        return hlmb.Tracker.load(tmp_path / "mine.hlmb")

    return load


def because(cause):
    return pytest.raises(ValueError, match=rf"^Cannot load .*mine\.hlmb: .*{cause}")


def test_the_arrays_mean_what_the_manual_says(saved, load):
    (header, arrays), table = unpack(saved), busy_tracker().table
    assert (header["time"], header["steps"], header["sensor"]) == (7, 16, 0)
    assert header["settings"]["motion"] == {"class": "ConstantVelocity", "accel_std": 5, "continuous": False}
    np.testing.assert_array_equal(arrays["labels"], table.tracks["label"])
    np.testing.assert_array_equal(arrays["existences"], table.tracks["existence"])
    records = arrays["components"].reshape(arrays["counts"].sum(), 16)
    np.testing.assert_array_equal(records[:, 2:6], table.components["state"])
    np.testing.assert_array_equal(records[:, 6:], table.components["covariance"][:, *np.tril_indices(4)])
    _, shape, rate, _ = arrays["signatures"].reshape(-1, 4).T
    np.testing.assert_allclose(
        10 / np.log(10) * (np.log(rate) - digamma(shape)), table.tracks["snr_db"], rtol=1e-6
    )
    assert load(pack(header, arrays)).__getstate__() == saved


def test_a_version_1_file_loads_for_ever():
    """Never write this file again: it stands for those that users hold. Each sensor has another estimator."""
    tracker = hlmb.Tracker.load(DATA / "version1.hlmb")
    table, expected = tracker.table, json.loads((DATA / "version1.json").read_text())
    assert tracker.time == expected["time"]
    assert table.tracks["label"].tolist() == expected["label"]
    np.testing.assert_allclose(tracker.false_alarms, expected["false_alarms"])
    for field in ("existence", "state", "covariance", "modes"):
        np.testing.assert_allclose(table.tracks[field], expected[field], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(table.snr["snr_db"], np.array(expected["snr_db"], dtype=float), rtol=1e-9)

    for sensor, scan in enumerate(three_targets(range(12, 18), false_alarms=0)):
        tracks = tracker.step(*scan, sensor=sensor)
        assert tracks[["label", "detection"]].tolist() == [(0, 0), (1, 1), (2, 2)]


def test_a_version_1_pickle_loads_for_ever():
    data = (DATA / "version1.hlmb").read_bytes()
    new = pickle.GLOBAL + b"hlmb._tracker\nTracker\n" + pickle.EMPTY_TUPLE + pickle.NEWOBJ
    state = pickle.BINBYTES + struct.pack("<I", len(data)) + data + pickle.BUILD
    assert pickle.loads(new + state + pickle.STOP).time == 11


def test_a_file_cut_short_anywhere_is_called_truncated(saved, load):
    for size in [*range(40), *range(40, len(saved), 97), len(saved) - 1]:
        with because("truncated"):
            load(saved[:size])


def test_no_flipped_bit_goes_unnoticed(saved, load):
    for place in [*range(32), *range(32, len(saved), 53), len(saved) - 1]:
        damaged = bytearray(saved)
        damaged[place] ^= 1 << place % 8
        with because("checksum" if place >= 32 else ""):
            load(damaged)


def test_foreign_files_are_called_foreign(saved, load):
    for data in (
        b"time,x,y\n",
        b"PK\x03\x04",
        b"\x89PNG\r\n\x1a\n" + saved[8:],
        saved.replace(b"\r\n", b"\n"),
    ):
        with because("not a saved hlmb tracker"):
            load(data)


def test_a_newer_file_asks_for_an_upgrade_whatever_follows_its_version(saved, load):
    with because("version 2, is newer .*Upgrade hlmb"):
        load(saved[:8] + struct.pack("<Q", 2) + bytes(16))


def test_bytes_after_the_end_are_refused(saved, load):
    with because("runs on past its end"):
        load(saved + b"\n")


def test_absurd_sizes_are_refused_before_any_memory_is_taken(saved, load):
    for place in (16, 24):
        with because(r"claims \d{19,20} bytes"):
            load(saved[:place] + struct.pack("<Q", 2**63) + saved[place + 8 :])
    for name in ARRAYS:
        header, arrays = unpack(saved)
        header["lengths"][name] = 2**60
        with because(f"the length of {name} is {2**60}"):
            load(pack(header, arrays))


def test_loading_runs_no_code(saved, load, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    with because("not a saved hlmb tracker"):
        load(pickle.dumps(Trap()))
    header, arrays = unpack(saved)
    for name in ("pathlib.Path.touch", "eval", "Tracker", "__class__"):
        header["settings"]["motion"] = {"class": name, "self": str(tmp_path / "sprung")}
        with because(f"has no model called '{name}'"):
            load(pack(header, arrays))
    assert not (tmp_path / "sprung").exists()


def test_a_pickle_is_checked_like_a_file():
    with pytest.raises(ValueError, match=r"Cannot load the pickled tracker: .*checksum"):
        pickle.loads(pickle.dumps(busy_tracker()).replace(b'"survival": 0.99', b'"survival": 0.98'))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"\xff\xfe{}", "not JSON"),
        (b"", "not JSON"),
        (b"9" * 5000, "not JSON"),
        (b"[]", "header must hold exactly"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=["binary", "empty", "long number", "list", "deep"],
)
def test_a_header_that_is_not_ours_is_refused(text, cause, load):
    with because(cause):
        load(seal(text))


def put(tree, path, value):
    for key in path[:-1]:
        tree = tree[key]
    tree[path[-1]] = value


UNSOUND = [
    (("time",), np.nan, "time is nan"),
    (("time",), 1e300, r"time is 1e\+300"),
    (("steps",), -1, "steps is -1"),
    (("sensor",), 1, "sensor numbers"),
    (("next_label",), 1, "labels"),
    (("lengths", "components"), 0, "belong to no array"),
    (("settings",), None, "not a table of arguments"),
    (("settings", "gravity"), 9.8, "knows no 'gravity' in Settings"),
    (("settings", "motion", "accel_std"), -1, "accel_std is -1"),
    (("settings", "amplitude"), None, "array lengths"),
    (("sensors", 1), -1, "sensor memories"),
    (("labels", 1), 0, "labels"),
    (("counts", 0), 2**40, "component counts"),
    (("existences", 0), 1.5, "tracks"),
    (("signatures", 1), 0, "SNR densities"),
    (("components", 0), 7, "weights"),
    (("components", 1), 1, "motion modes"),
    (("components", 2), np.inf, "numbers"),
    (("components", 2), -1e300, "means or covariances"),
    (("components", 6), -1, "means or covariances"),
    (("components", 6), 5e-324, "means or covariances"),
    (("components", 7), 1e30, "means or covariances"),
]


@pytest.mark.parametrize(("path", "value", "cause"), UNSOUND)
def test_unsound_contents_are_refused_though_the_checksum_holds(path, value, cause, saved, load):
    header, arrays = unpack(saved)
    put(arrays if path[0] in arrays else header, path, value)
    with because(cause):
        load(pack(header, arrays))


def paths_in(tree, above=()):
    children = tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ()
    for key, child in children:
        yield (*above, key)
        yield from paths_in(child, (*above, key))


NUMBERS = [0, -1, 1, 2, 0.5, 5e-324, 1e-300, 1e-30, 1e30, 1e300, -1e300, 1.7e308, np.nan, np.inf]
WHOLE_NUMBERS = [0, -1, -2, 1, 2, 2**31, 2**62 - 1, 2**63 - 1]
VALUES = [*NUMBERS, *WHOLE_NUMBERS, 10**400, None, True, "", "murty", [], [[]], {}, {"class": "Particles"}]


def mutated(rng, data):
    header, arrays = unpack(data)
    for _ in range(pick(rng, 1, 1, 2)):
        if rng.random() < 0.3:
            put(header, pick(rng, *paths_in(header)), copy.deepcopy(pick(rng, *VALUES)))
        else:
            array = arrays[pick(rng, *ARRAYS, "signatures", "components", "components")]
            array[rng.integers(len(array))] = pick(
                rng, *(WHOLE_NUMBERS if array.dtype.kind == "i" else NUMBERS)
            )
    return pack(header, arrays)


@pytest.mark.parametrize("value", NUMBERS)
def test_any_one_number_of_a_learnt_map_or_of_a_level_is_refused_or_runs_on(value, load):
    sensor = position_sensor(false_alarms=None, clutter_map=hlmb.ClutterMap(frame="ground", cells=[2, 1]))
    estimator = hlmb.Conjugate(shape=[2, 4.5], range_exponent=2)
    tracker = make_tracker(
        hlmb.Amplitude(threshold=2, clutter=hlmb.LearntClutter(), estimator=estimator), sensor=sensor
    )
    step_through(tracker, three_targets(range(8), false_alarms=20))
    header, arrays = unpack(tracker.__getstate__())
    width = len(arrays["signatures"]) // len(arrays["labels"])
    for name, index in [("sensors", i) for i in range(len(arrays["sensors"]))] + [
        ("signatures", i) for i in range(width)
    ]:
        forged = copy.deepcopy(arrays)
        forged[name][index] = value
        try:
            tracker = load(pack(header, forged))
        except ValueError as error:
            assert "unsound" in str(error)  # noqa: PT017
            continue
        step_through(tracker, three_targets(range(8, 16)))
        assert np.isfinite(copy.copy(tracker).table.tracks["existence"]).all(), (name, index)


@every_estimator
def test_a_mutated_file_with_a_true_checksum_is_refused_or_runs_on(amplitude, load):
    rng, original, loaded = np.random.default_rng(0), busy_tracker(amplitude).__getstate__(), 0
    rows = three_targets([8])[0][1:]
    for _ in range(150):
        try:
            tracker = load(mutated(rng, original))
        except ValueError as error:
            assert "mine.hlmb" in str(error)  # noqa: PT017
            continue
        loaded += 1
        for gap in (1, 2):
            tracks = tracker.step((tracker.time or 0) + gap, *rows)
        assert np.isfinite(tracks["state"]).all()
        assert np.isfinite(tracks["existence"]).all()
    assert 20 < loaded < 130

"""Damaged logs are read or refused, never anything else, and NumPy's parser agrees with `csv` on which."""

import io
import random
import warnings

import numpy as np
import pytest

import hlmb

ROWS = [(scan, 100.5 * k + scan, -7.25 * scan, 2.5 + k) for scan in range(5) for k in range(2)]
SAMPLES = [
    "time,x,y,amplitude\n" + "".join("{},{},{},{}\n".format(*row) for row in ROWS),
    "scan;range [km];az_deg;snr_db;time\n"
    + "".join("{0};{1};{2};{3};{0},5\n".format(*row).replace(".", ",") for row in ROWS),
    'note,stamp,x,y,a,"more"\n'
    + "".join('"a, b",2024-05-02T08:00:0{}.25Z,{},{},{},c\n'.format(*row) for row in ROWS),
    "# made up\ndate time x y a\n"
    + "".join("25.05.2024 8:00:0{}:180 {} {} {}\n".format(*row) for row in ROWS),
    "t\tx\ty\ta\t\n" + "".join("{}\t{}\t{}\t{}\t\n".format(*row) for row in ROWS),
    "t,x,y,a,sensor\n" + "".join("{},{},{},{},{}\n".format(*row, "ab"[row[3] > 3]) for row in ROWS),
]
SPLINTERS = [
    *"\n\r\t ,;.:\"'#%-+_eE09\0\x0c\x1a\x1c\xa0\ufeff\u2028−²٣",
    *['""', '"\n"', "\n\n", ' "', "nan", "inf", "1e308", "-1e308", "1e999", "1e-320", "N/A", "9" * 60, "//"],
]


def damaged(seed):
    rng = random.Random(seed)
    text = rng.choice(SAMPLES)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(text) + 1)
        start = rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(SPLINTERS)] * 4 + ["", text[start : start + 30]])
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 3]) :]
    return text.encode()


def outcome(data):
    sensors = ["a", "b"] if b"sensor" in data else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            log = hlmb.read_log(io.BytesIO(data), format=hlmb.LogFormat(sensors=sensors))
        except ValueError as error:
            message = str(error)
        else:
            arrays = [log.times, log.measurements, log.amplitudes, log.scan_times, log.sensors, log.rows]
            if sensors and log.amplitudes is not None:
                arrays[2] = np.where(np.isnan(log.amplitudes), -1, log.amplitudes)
            assert all(np.isfinite(array).all() for array in arrays if array is not None)
            assert (np.diff(log.times) >= 0).all()
            assert np.isin(log.times, log.scan_times).all()
            return [None if array is None else array.tolist() for array in arrays]
    assert message.endswith((".", "?")), f"not one of our messages: {message}"
    return "refused"


def check(data):
    quick = outcome(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hlmb._files.text.reader.read_fast", lambda *_, **__: None)
        assert outcome(data) == quick
    return quick


def test_damaged_logs():
    assert "refused" not in [check(sample.encode()) for sample in SAMPLES]
    refused = [check(damaged(seed)) == "refused" for seed in range(150)]
    assert 0 < sum(refused) < len(refused)


@pytest.mark.parametrize(
    ("data", "refused"),
    [
        (b'time,x,y\n0,1,2\n0,"12"9,3\n', True),
        (b"time x y\n0 1 2\n0 3\x0c4\n", False),
        (b"time,x,y\n0,1,2\n1e-320,1,2\n1,1,2\n2,1,2\n", False),
    ],
)
def test_what_fuzzing_found(data, refused):
    assert (check(data) == "refused") == refused

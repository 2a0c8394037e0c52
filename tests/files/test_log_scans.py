"""How the rows of a log become scans."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.paths import RECORDINGS

import hlmb

BARCELONA = RECORDINGS / "barcelona_plots.csv"


def log_of(**columns):
    count = len(next(iter(columns.values())))
    rows = zip(*columns.values(), range(count), strict=True)
    lines = [",".join([*columns, "x", "y"]), *(",".join(map(str, [*row, 0])) for row in rows)]
    return io.BytesIO("\n".join(lines).encode())


def read(source, **options):
    return hlmb.read_log(source, format=hlmb.LogFormat(**options))


def test_empty_scans_are_restored_from_regular_times():
    times = np.repeat([0, 1, 2, 3, 7, 8, 10], 2) * 0.1 + 1.6e9
    assert_allclose(read(log_of(time=times)).scan_times - 1.6e9, np.arange(11) * 0.1, atol=1e-6)
    assert_array_equal(read(log_of(time=times), period=0).scan_times, np.unique(times))


def test_irregular_times_are_left_alone():
    assert_array_equal(read(log_of(time=[0, 0.1, 0.1, 5, 3600])).scan_times, [0, 0.1, 5, 3600])


def test_empty_scans_are_restored_from_scan_numbers():
    assert_array_equal(read(log_of(scan=[3, 3, 6], time=[1, 1, 7])).scan_times, [1, 3, 5, 7])
    assert_array_equal(read(log_of(scan=[3, 3, 6]), period=2).scan_times, [6, 8, 10, 12])


def test_a_row_without_a_measurement_marks_an_empty_scan():
    log = read(io.BytesIO(b"time,x,y\n0,,\n1.5,3,4\n2,N/A,N/A\n"))
    assert (log.scan_times.tolist(), log.times.tolist(), log.rows.tolist()) == ([0, 1.5, 2], [1.5], [1])


def test_a_scan_takes_the_time_of_its_last_plot():
    columns = {"scan": [0, 0, 0, 1, 1, 2], "time": [0.5, 3.9, 3.0, 3.8, 7.5, 9.0]}
    log = read(log_of(**columns))
    assert_array_equal(log.times, [3.9, 3.9, 3.9, 7.5, 7.5, 9.0])
    assert_array_equal(log.detection_times, columns["time"])
    assert read(log_of(**columns), detection_times=False).detection_times is None


def test_a_scan_counter_may_wrap():
    assert_array_equal(read(log_of(scan=[254, 255, 0, 1], time=[1, 2, 3, 4])).scan_times, [1, 2, 3, 4])


def test_a_period_groups_plots_and_bears_jitter():
    rng = np.random.default_rng(0)
    scans = np.repeat(np.delete(np.arange(30), [4, 5]), 6)
    for spread in (0.01, 3.0):
        times = np.sort(101.7 + 4 * scans + rng.uniform(0, spread, len(scans)))
        log = read(log_of(time=times), period=4)
        assert_array_equal(np.searchsorted(log.scan_times, log.times), scans)
        with pytest.raises(ValueError, match=r"own time stamp.* Set period"):
            read(log_of(time=times))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"scan": [5, 6, 5], "time": [1, 2, 3]}, "line 4: scan 5 follows scan 6"),
        ({"scan": [5, 6], "time": [9, 2]}, "line 3: the time goes back from 9 s to 2 s"),
        ({"scan": [5, 5.5], "time": [1, 2]}, "line 3: the scan is 5.5"),
        ({"scan": [5, 6], "time": [7, 7]}, "stamps were rounded"),
        ({"scan": [0, 10**12], "time": [1, 2]}, "line 3: 999,999,999,999 empty scans"),
    ],
)
def test_disorder_is_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        read(log_of(**columns))


def test_a_scan_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("hlmb._files.scans.grouping.MAX_SCAN_ROWS", 10)
    with pytest.raises(ValueError, match=r"line 3: .* limit of 10 rows"):
        read(log_of(time=[0] + [1] * 11))


@pytest.mark.parametrize("by", ["scan", "period", "time"])
def test_parts_hold_whole_scans_and_add_up_to_the_log(by, monkeypatch):
    rng = np.random.default_rng(1)
    scans = np.repeat(np.arange(300), rng.poisson(2.5, 300))
    times = 86000 + 4.0 * scans + (by != "time") * rng.uniform(0, 3, len(scans))
    columns = {"time": times % 86400} | ({"scan": scans} if by == "scan" else {})
    log_format = hlmb.LogFormat(period=4 if by == "period" else None)
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 100)
    whole = hlmb.read_log(log_of(**columns), format=log_format)
    assert_array_equal(np.searchsorted(whole.scan_times, whole.times), scans - scans[0])

    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 100)
    parts = list(hlmb.stream_log(log_of(**columns), format=log_format))
    assert len(parts) > 20
    for name in ("times", "measurements", "scan_times", "rows"):
        assert_array_equal(np.concatenate([getattr(part, name) for part in parts]), getattr(whole, name))


@pytest.mark.skipif(not BARCELONA.exists(), reason="the Barcelona recording is not beside the checkout")
def test_barcelona():
    scan, time, distance, azimuth, power = np.loadtxt(
        BARCELONA, delimiter=",", skiprows=1, usecols=range(5)
    ).T
    log = read(BARCELONA, bearings="compass", noise_floor_db=27)
    assert_array_equal(np.searchsorted(log.scan_times, log.times), scan)
    assert_array_equal(log.detection_times, time)
    assert_allclose(log.amplitudes**2, 2 * 10 ** ((power - 27) / 10))
    east = log.measurements[:, 0] * np.cos(log.measurements[:, 1])
    assert_allclose(east, distance * np.sin(np.radians(azimuth)), atol=1e-6)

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


@pytest.mark.parametrize("stride", [4, 2.5])
def test_a_counter_may_stride(stride):
    scans = np.delete(np.arange(40), [11, 12, 30])
    frames = np.floor(7 + stride * scans).astype(int)
    for log in (read(log_of(frame=frames, time=frames / 25)), read(log_of(frame=frames), period=0.04)):
        assert_array_equal(np.searchsorted(log.scan_times, log.times), scans)
        assert_allclose(log.times, frames / 25)


def test_a_counter_that_restarts_without_times_carries_on_aloud():
    with pytest.warns(UserWarning, match="line 5: scan 1 follows scan 902, .* restarted") as caught:
        log = read(log_of(scan=[900, 901, 902, 1, 1, 3, 9, 0]), period=0.5)
    assert len(caught) == 1
    assert_array_equal(log.times * 2, [900, 901, 902, 903, 903, 905, 911, 912])


def test_a_plot_logged_just_after_its_scan_joins_the_next():
    scans, times = [*np.repeat(range(6), 2)], [*np.arange(12) * 2 + 0.1]
    log = read(log_of(scan=[*scans[:7], 2, *scans[7:]], time=[*times[:7], 11.9, *times[7:]]))
    assert_array_equal(np.searchsorted(log.scan_times, log.times), [*scans[:7], 3, *scans[7:]])
    assert log.detection_times[7] == 11.9


@pytest.mark.parametrize(("rate", "tick"), [(10, 1), (3.3, 1), (29.97, 1), (0.25, 60)])
def test_scans_that_share_a_stamp_are_timed_by_their_numbers(rate, tick, monkeypatch):
    scans = np.repeat(np.delete(np.arange(600), [50, 51, 200]), 2)
    times = (3600.6 + 500 * (scans > 400)) * tick + scans / rate
    columns = {"scan": scans % 256, "time": times // tick * tick}
    monkeypatch.setattr("hlmb._files.scans.grouping.ROWS_JUDGED", 700)
    log = read(log_of(**columns))
    assert_array_equal(np.searchsorted(log.scan_times, log.times), scans)
    assert_allclose(log.times[scans <= 400], times[scans <= 400], rtol=0, atol=1.5 / rate)
    assert_array_equal(log.times // tick * tick, columns["time"])
    assert np.quantile(np.abs(np.diff(log.scan_times) * rate - 1), 0.9) < 0.1
    assert log.detection_times is None

    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 300)
    assert_array_equal(read(log_of(**columns)).times, log.times)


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
        ({"scan": [1, 2, 3, 4, 5, 4], "time": [1, 2, 3, 4, 5, 5.5]}, "line 7: scan 4 follows scan 5"),
        ({"scan": [7, 8, 9, 0], "time": [7, 8, 9, 0]}, "line 5: scan 0 follows scan 9"),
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

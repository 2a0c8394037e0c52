"""A long run keeps its memory flat, and Ctrl-C stops it at a whole scan."""

import copy
import os
import pickle
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from support.trackers import (
    make_tracker,
    position_sensor,
)

import hlmb


def clutter_log(first, scans, rng, each=1):
    count = scans * each
    times = np.repeat(np.arange(first, first + scans), each)
    return times, rng.uniform(0, 12e3, (count, 2)), np.sqrt(4 + rng.exponential(2, count))


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the resident size from /proc")
@pytest.mark.filterwarnings("ignore:the settings do not fit")
def test_a_million_scans_of_clutter_leave_the_table_and_the_memory_flat():
    tracker, rng = make_tracker(sensor=position_sensor(false_alarms=None)), np.random.default_rng(0)
    tracks, memory = [], []
    for first in range(0, 1_000_000, 10_000):
        tracker.run(*clutter_log(first, 10_000, rng))
        tracks.append(len(tracker.table))
        memory.append(resident_bytes())
    assert max(tracks) < 15  # the work of a scan follows this number
    assert memory[-1] - memory[10] < 4 * 900_000  # half a double for each scan
    assert tracker.false_alarms[0] == pytest.approx(1, rel=0.1)


def interrupt(call):
    """Presses Ctrl-C a moment into `call`, which must then raise KeyboardInterrupt."""
    # A test run in the background starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_long_run_at_a_whole_scan(threads):
    # Long chains make this log last for minutes.
    slow = hlmb.Amplitude(threshold=2.0, estimator=hlmb.GammaMetropolis(samples=200_000))
    rows = np.array([[2000, 3000], [9000, 4000], [5000, 9000]])
    log = np.repeat(np.arange(20_000), 3), np.tile(rows, (20_000, 1)), np.full(60_000, 10)
    tracker = make_tracker(slow, threads=threads)
    control = copy.copy(tracker)
    interrupt(lambda: tracker.run(*log))

    done = log[0] <= (-1 if tracker.time is None else tracker.time)
    assert not done.all()
    control.run(*(column[done] for column in log))
    assert pickle.dumps(tracker) == pickle.dumps(control)
    assert len(tracker.step(done.sum() / 3, rows, [10] * 3)) == 3

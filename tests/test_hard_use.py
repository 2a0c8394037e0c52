"""Long runs, several trackers, several threads and Ctrl-C."""

import copy
import hashlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from trackers import (
    AMPLITUDES,
    as_log,
    assert_identical,
    assert_sound,
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    step_through,
    three_targets,
)

import hlmb

SCANS = three_targets(range(10), false_alarms=10)


def clutter_log(first, scans, rng, each=1):
    count = scans * each
    times = np.repeat(np.arange(first, first + scans), each)
    return times, rng.uniform(0, 12e3, (count, 2)), np.sqrt(4 + rng.exponential(2, count))


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the resident size from /proc")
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


@every_estimator
def test_two_trackers_interleaved_are_each_as_if_alone(amplitude):
    logs = SCANS, three_targets(range(10), seed=1)
    alone = [step_through(make_tracker(amplitude, seed=seed), log) for seed, log in enumerate(logs)]
    trackers = [make_tracker(amplitude, seed=seed) for seed in range(2)]
    for index in range(10):
        for tracker, log, expected in zip(trackers, logs, alone, strict=True):
            assert_identical([tracker.step(*log[index])], [expected[index]])


@every_estimator
def test_trackers_on_threads_of_their_own_are_each_as_if_alone(amplitude):
    def history(seed):
        return make_tracker(amplitude, seed=seed, threads=1 + seed).run(*as_log(SCANS))

    alone = [make_tracker(amplitude, seed=seed).run(*as_log(SCANS)) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert_identical(pool.map(history, range(4)), alone)


def digest_of_every_estimator():
    digest = hashlib.sha256()
    for amplitude in AMPLITUDES.values():
        tracker = make_tracker(amplitude)
        digest.update(tracker.run(*as_log(SCANS)).tobytes() + pickle.dumps(tracker))
    return digest.hexdigest()


def test_another_process_with_another_hash_seed_gives_the_same_bytes():
    script = f"import {Path(__file__).stem} as tests; print(tests.digest_of_every_estimator())"
    environment = os.environ | {"PYTHONHASHSEED": "12345", "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True, timeout=120)
    assert output.strip() == digest_of_every_estimator()


def test_one_tracker_called_from_several_threads_takes_the_calls_in_turn():
    # Every call is the same second look, so any order of whole calls gives the same result.
    (scan,) = three_targets([7], false_alarms=200)
    shared, serial = busy_tracker(AMPLITUDES["particles"]), busy_tracker(AMPLITUDES["particles"])
    states, expected = {pickle.dumps(serial)}, []
    for _ in range(40):
        expected.append(serial.step(*scan).tobytes())
        states.add(pickle.dumps(serial))

    def step_and_read(_):
        tracks = shared.step(*scan)
        assert_sound(shared)
        assert pickle.dumps(shared) in states
        return tracks.tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(step_and_read, range(40))) == sorted(expected)
    assert pickle.dumps(shared) == pickle.dumps(serial)


def seconds_to_interrupt(call):
    """Presses Ctrl-C a moment into `call`, and returns how long it took to stop."""
    pressed = []

    def press():
        pressed.append(time.monotonic())
        signal.raise_signal(signal.SIGINT)

    # A test run in the background starts with the signal ignored.
    previous, timer = signal.signal(signal.SIGINT, signal.default_int_handler), threading.Timer(0.2, press)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            call()
        return time.monotonic() - pressed[0]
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
    assert seconds_to_interrupt(lambda: tracker.run(*log)) < 5

    done = log[0] <= (-1 if tracker.time is None else tracker.time)
    control.run(*(column[done] for column in log))
    assert pickle.dumps(tracker) == pickle.dumps(control)
    assert len(tracker.step(done.sum() / 3, rows, [10] * 3)) == 3

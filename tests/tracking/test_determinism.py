"""A tracker's results depend on neither the other trackers nor the process that it runs in."""

import hashlib
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.trackers import (
    AMPLITUDES,
    as_log,
    assert_identical,
    every_estimator,
    make_tracker,
    step_through,
    three_targets,
)

SCANS = three_targets(range(10), false_alarms=10)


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

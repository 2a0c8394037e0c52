"""Threads that share one tracker, or the work of one scan, change no result."""

import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.trackers import (
    AMPLITUDES,
    assert_identical,
    assert_sound,
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    three_targets,
)

import hlmb
from hlmb import simulation


def test_one_tracker_called_from_several_threads_takes_the_calls_in_turn():
    # Every call is the same second update, so any order of whole calls gives the same result.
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


def test_a_refused_step_gives_up_its_turn():
    tracker = busy_tracker()
    with pytest.raises(ValueError, match="amplitudes"):
        tracker.step(8.0, np.zeros((1, 2)), np.array([-1.0]))
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(tracker._lock.acquire, blocking=False).result()


@every_estimator
def test_thousands_of_tracks_do_not_depend_on_the_thread_count(amplitude):
    scene = simulation.crowd(targets=2500, scans=3, false_alarms=1000)
    sensor = position_sensor(region=scene.region, false_alarms=None)
    one, two = (make_tracker(amplitude, sensor=sensor, threads=threads) for threads in (1, 2))
    histories = [each.run(scene.times, scene.measurements, scene.amplitudes) for each in (one, two)]
    assert len(one.table) > 2000
    assert_identical(
        [histories[0], one.table.components, one.associations],
        [histories[1], two.table.components, two.associations],
    )
    fed = histories[0]["detection"][histories[0]["detection"] >= 0]
    assert len(np.unique(fed)) == len(fed)


def test_a_turning_radar_with_several_modes_does_not_depend_on_the_thread_count():
    scene = simulation.crowd(targets=1500, scans=3, false_alarms=300)
    x, y = (scene.measurements - np.mean(scene.region, axis=1)).T
    rows = np.column_stack([np.hypot(x, y), np.arctan2(y, x)])
    settings = {
        "motion": hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=2), hlmb.CoordinatedTurn(accel_std=5)]),
        "sensor": hlmb.RangeBearingSensor(range_std=20, bearing_std=2e-3, region=[(0, 3e4), (-np.pi, np.pi)]),
    }
    made = scene.times - (np.pi - rows[:, 1]) / 100
    one, two = (make_tracker(threads=threads, **settings) for threads in (1, 2))
    histories = [each.run(scene.times, rows, scene.amplitudes, detection_times=made) for each in (one, two)]
    assert len(one.table) > 1200
    assert_identical([histories[0], one.table.components], [histories[1], two.table.components])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("steps", [False, True])
def test_a_tracker_whose_threads_have_started_survives_a_fork(steps):
    scene = simulation.crowd(targets=2500, scans=3, false_alarms=1000)
    *earlier, last = scene.scans()
    held = [make_tracker(sensor=position_sensor(region=scene.region, false_alarms=None), threads=2)]
    for scan in earlier:
        held[0].step(*scan)
    expected = pickle.loads(pickle.dumps(held[0])).step(*last).tobytes()

    def in_child():
        assert not steps or held[0].step(*last).tobytes() == expected
        held.clear()  # which must not wait for the parent's threads

    child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0
    assert held[0].step(*last).tobytes() == expected

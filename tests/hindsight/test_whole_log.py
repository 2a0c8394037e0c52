"""What `run(reassociate=True)` decides, what it leaves alone, and its edges."""

import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.hindsight import (
    FADING,
    STEADY,
    assert_whole_trajectories,
    bounce,
    make_tracker,
    observe,
    random_scans,
    straight,
)
from support.paths import ROOT
from support.trackers import NO_ROWS, assert_identical, refused

import hlmb


def keeps_its_label(log, history, target=0):
    labels = log.labels_of(history, target)
    return labels[0] == labels[-1]


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_amplitude_undoes_a_swap(axes):
    paths = bounce()[..., 1:] if axes == 1 else np.pad(bounce(), [(0, 0), (0, 0), (0, axes - 2)])
    kept = {False: 0, True: 0}
    for seed in range(200):
        log = observe(paths, [17, 23], seed=seed)
        for reassociate in kept:
            history = log.run(make_tracker(10, axes=axes, amplitude=STEADY), reassociate=reassociate)
            kept[reassociate] += keeps_its_label(log, history)
    assert kept[False] <= 100
    assert kept[True] >= 180


def test_smoothing_alone_changes_no_label_and_no_snr():
    log, tracker = observe(bounce(), [17, 23]), make_tracker(10, amplitude=STEADY)
    filtered, smoothed = log.run(make_tracker(10, amplitude=STEADY)), log.run(tracker, smooth=True)
    assert not keeps_its_label(log, smoothed)
    fields = ["time", "label", "detection", "snr_db"]
    assert set(filtered[fields].tolist()) <= set(smoothed[fields].tolist())
    assert len(tracker.joins) == 0


def test_the_tracker_goes_on_from_the_filters_labels():
    log, plain, tracker = observe(bounce(), [17, 23]), *(make_tracker(10, amplitude=STEADY) for _ in "ab")
    log.run(plain)
    log.run(tracker, reassociate=True)
    assert tracker.joins[["label", "label_before", "label_after"]].tolist() == [(0, 0, 1), (1, 1, 0)]
    assert_identical([tracker.step(50, NO_ROWS, [])], [plain.step(50, NO_ROWS, [])])
    assert len(tracker.joins) == 0


def test_a_run_that_continues_a_loaded_tracker_undoes_a_swap_under_its_labels():
    log, tracker = observe(bounce(), [17, 23]), make_tracker(10, amplitude=STEADY)
    for scan in [*log.scans()][:20]:
        tracks = tracker.step(*scan)
    later = log.since(20)
    history = later.run(pickle.loads(pickle.dumps(tracker)), reassociate=True)
    assert_whole_trajectories(history, tracker.joins, later.scan_times)
    for target in (0, 1):
        (label,) = tracks["label"][tracks["detection"] == target]
        assert_array_equal(later.labels_of(history, target)[[0, -1]], label)


def test_a_departure_does_not_take_the_label_of_a_landing():
    """Each departure is just where the last landing would be, had it flown on unseen."""

    def labels(flights):
        paths = np.full((2 * flights, 60 * flights, 2), np.nan)
        for k in range(flights):
            path = straight([-900, 0], [60, 0], 55)
            paths[2 * k, 60 * k : 60 * k + 15] = path[:15]
            paths[2 * k + 1, 60 * k + 40 : 60 * k + 55] = path[40:]
        tracker = make_tracker(fading=FADING, birth=hlmb.MeasurementBirth(rate=0.03))
        return len(set(observe(paths).run(tracker, reassociate=True)["label"]))

    # One such pair is best explained as one target. Only the log's other flights show that it is a runway.
    assert labels(1) == 1
    assert labels(12) == 24


def test_a_target_that_returns_elsewhere_is_another():
    paths = [
        straight([0, 0], [30, 0], 50, hidden=range(10, 50)),
        straight([0, 3e3], [30, 0], 50, hidden=range(30)),
    ]
    tracker = make_tracker(fading=FADING)
    assert len(set(observe(paths).run(tracker, reassociate=True)["label"])) == 2
    assert len(tracker.joins) == 0


def test_a_target_keeps_its_label_over_the_radar():
    ground, height = straight([-9e3, 300], [150, 0], 120), 3e3
    slant = np.hypot(np.hypot(*ground.T), height)
    seen = height / slant < np.sin(np.radians(40))
    polar = np.column_stack([slant, np.arctan2(ground[:, 1], ground[:, 0])])[seen]
    sensor = hlmb.RangeBearingSensor(
        range_std=20,
        bearing_std=0.003,
        region=[(0, 5e4), (-np.pi, np.pi)],
        false_alarms=1,
        fading=hlmb.Fading(visible=100, faded=10),
    )
    motion, times = hlmb.ConstantVelocity(accel_std=2), np.arange(120.0)
    smoothed, history = (
        hlmb.Tracker(motion=motion, sensor=sensor).run(times[seen], polar, scan_times=times, **{how: True})
        for how in ("smooth", "reassociate")
    )
    assert (len(set(smoothed["label"])), len(set(history["label"]))) == (2, 1)
    # The states stay in the slant plane, where the target has further to go.
    assert history["state"][60, 1] > 1.2 * 150


@pytest.mark.parametrize("how", ["smooth", "reassociate"])
@pytest.mark.parametrize(("least", "kept"), [(1, [3, 4, 9]), (4, [4, 9]), (5, [9]), (10, [])])
def test_min_detections(how, least, kept):
    paths = [
        straight([0, 2e3 * k], [30, 0], 12, hidden=[1, *range(n + 1, 12)]) for k, n in enumerate([3, 4, 9])
    ]
    history = observe(paths).run(make_tracker(false_alarms=0), min_detections=least, **{how: True})
    counts = np.unique(history["label"][history["detection"] >= 0], return_counts=True)[1]
    assert counts.tolist() == kept
    assert len(history) == sum(kept) + len(kept)


def test_min_detections_counts_across_a_join():
    log = observe([straight([0, 0], [30, 0], 36, hidden=range(6, 30))])
    assert len(log.run(make_tracker(fading=FADING), smooth=True, min_detections=12)) == 0
    assert len(log.run(make_tracker(fading=FADING), reassociate=True, min_detections=12)) == 36


@pytest.mark.parametrize("how", ["smooth", "reassociate"])
def test_a_detection_that_an_older_track_took_does_not_count_for_a_newborn(how):
    """The second target starts from the first one's echo, which lay some way off its path."""
    paths = [
        straight([0, 0], [30, 0], 20),
        straight([300, -935], [0, 100], 20, hidden=[*range(11), *range(15, 20)]),
    ]
    paths[0][10, 1] = 65
    log = observe(paths, noise_std=0)
    history = log.run(make_tracker(birth=hlmb.MeasurementBirth(rate=5)), **{how: True})
    for least in range(1, 7):
        kept = log.run(make_tracker(birth=hlmb.MeasurementBirth(rate=5)), min_detections=least, **{how: True})
        assert len(set(kept["label"])) == (2 if least <= 4 else 1)
    assert len(log.labels_of(history, 1)) == 4


def test_min_detections_needs_whole_tracks():
    tracker = make_tracker()
    with refused(tracker, "min_detections needs whole tracks"):
        tracker.run([0], [[0, 0]], min_detections=2)


@pytest.mark.parametrize("scan_times", [None, [0.0], [0.0, 1.0, 2.0]])
@pytest.mark.parametrize("lag", [0, 5])
def test_a_log_without_detections(scan_times, lag):
    tracker = make_tracker(reassociation_lag=lag)
    assert len(tracker.run([], NO_ROWS, scan_times=scan_times, reassociate=True)) == len(tracker.joins) == 0


def test_a_log_of_one_scan():
    history = make_tracker(amplitude=STEADY).run([0, 0], [[0, 0], [500, 0]], [2.1, 30], reassociate=True)
    assert history[["time", "detection"]].tolist() == [(0, 1)]


def test_a_log_in_which_next_to_no_births_are_expected():
    """After the pause, the expected number of new targets is so small that a ratio to it overflows."""
    paths = [straight([0, 100 * k], [30, 0], 10, hidden=range(2 * k + 1)) for k in range(3)]
    log = observe(paths, 30)
    log.times[:] += 1020
    log.scan_times[1:] += 1020
    birth = hlmb.MeasurementBirth(rate=0, initial=5)
    tracker = make_tracker(amplitude=STEADY, birth=birth, survival=0.5)
    history = log.run(tracker, reassociate=True)
    assert_whole_trajectories(history, tracker.joins, log.scan_times)
    assert len(set(history["label"])) == 3


def test_threads_change_nothing():
    scene = hlmb.simulation.crowd(targets=400, scans=8)
    sensor = hlmb.PositionSensor(noise_std=20, region=scene.region, false_alarms=scene.false_alarms)
    results = []
    for threads in (1, 2):
        motion = hlmb.ConstantVelocity(accel_std=10)
        tracker = hlmb.Tracker(motion=motion, sensor=sensor, amplitude=STEADY, threads=threads)
        results += [
            [tracker.run(scene.times, scene.measurements, scene.amplitudes, reassociate=True), tracker.joins]
        ]
    assert len(tracker.joins) > 0
    assert_identical(*results)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.filterwarnings("ignore:the settings do not fit")
def test_any_models_give_whole_trajectories(seed):
    settings, scans = random_scans(seed)
    tracker, width = hlmb.Tracker(**settings), max(len(each.region) for each in settings["sensor"])
    for part in (scans[:8], scans[8:]):
        times, sensors, rows, amplitudes = zip(*part, strict=True)
        counts = [len(each) for each in rows]
        history = tracker.run(
            np.repeat(times, counts),
            np.vstack([np.pad(each, [(0, 0), (0, width - each.shape[1])]) for each in rows]),
            np.hstack(amplitudes),
            sensors=np.repeat(sensors, counts),
            scan_times=times,
            scan_sensors=sensors,
            reassociate=True,
        )
        assert_whole_trajectories(history, tracker.joins, times)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer of processor time")
def test_ctrl_c_while_joining_leaves_the_tracker_at_the_end_of_the_log():
    """The filter soon forgets these targets, whereas the search for their return would take seconds."""
    places = np.random.default_rng(0).uniform(-1e6, 1e6, (5000, 2))
    fading, pruning = hlmb.Fading(visible=1e4, faded=1e3), hlmb.Pruning(existence=0.4)
    tracker, plain = (make_tracker(fading=fading, pruning=pruning, false_alarms=0) for _ in "ab")
    log, scan_times = (np.zeros(5000), places), np.arange(2000.0)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            tracker.run(*log, scan_times=scan_times, reassociate=True)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    plain.run(*log, scan_times=scan_times)
    assert pickle.dumps(tracker) == pickle.dumps(plain)


# Each of 1,500 targets vanishes, and its gate grows until it holds most of 4,000 later ones.
WIDE_GATES = """
import re, numpy as np
from support.hindsight import hlmb, make_tracker

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

times = np.repeat([0, *range(200, 220)], [1500] + [200] * 20)
places = np.random.default_rng(0).uniform(-1e4, 1e4, (5500, 2))
tracker = make_tracker(fading=hlmb.Fading(visible=100, faded=20), false_alarms=0, survival=0.95)
before = peak()
history = tracker.run(times, places, scan_times=np.arange(220), reassociate=True)
print(np.count_nonzero(history["detection"] >= 0), peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_does_not_grow_with_the_product_of_ends_and_starts():
    result = subprocess.run(
        [sys.executable, "-c", WIDE_GATES], cwd=ROOT / "tests", capture_output=True, text=True, check=True
    )
    detections, growth = map(int, result.stdout.split())
    assert detections > 5000
    assert growth < 1500 * 4000 * 12  # half of what a link for each pair takes

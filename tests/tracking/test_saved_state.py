"""A saved, pickled or copied tracker continues as the original does."""

import copy
import dataclasses
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
from support.trackers import (
    AMPLITUDES,
    REGION,
    assert_identical,
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    step_through,
    three_targets,
)

import hlmb
from hlmb import simulation
from hlmb._models import serialise

LATER = three_targets(range(8, 16), seed=1)


@pytest.fixture(params=["file", "pickle", "copy", "deepcopy"])
def duplicate(request, tmp_path):
    def through_a_file(tracker):
        tracker.save(tmp_path / "tracker.hlmb")
        return hlmb.Tracker.load(tmp_path / "tracker.hlmb")

    return {
        "file": through_a_file,
        "pickle": lambda tracker: pickle.loads(pickle.dumps(tracker)),
        "copy": copy.copy,
        "deepcopy": copy.deepcopy,
    }[request.param]


@every_estimator
def test_a_duplicate_taken_at_every_half_scan_continues_bit_for_bit(amplitude, duplicate):
    settings = {"sensor": position_sensor(false_alarms=None), "seed": 2**64 - 1}
    original, relay = make_tracker(amplitude, **settings), make_tracker(amplitude, **settings)
    for time, *detections in simulation.crowd(targets=10, scans=6).scans():
        relay = duplicate(relay)
        assert_identical([relay.predict(time)], [original.predict(time)])
        relay = duplicate(relay)
        assert_identical([relay.update(*detections)], [original.update(*detections)])
    assert original.table.confirmed.sum() > 5
    assert pickle.dumps(relay) == pickle.dumps(original)


def test_a_duplicate_shares_nothing_with_the_original(duplicate):
    original = busy_tracker()
    twin = duplicate(original)
    expected = step_through(original, LATER)
    assert twin.time == 7
    assert_identical(step_through(twin, LATER), expected)


def test_a_duplicate_shows_the_same_table_but_no_associations():
    original = busy_tracker(sensor=position_sensor(false_alarms=None))
    twin = copy.copy(original)
    assert_identical(dataclasses.astuple(twin.table), dataclasses.astuple(original.table))
    assert twin.false_alarms == original.false_alarms
    assert len(twin.associations) == 0 < len(original.associations)


def test_a_removed_label_is_not_used_again_after_loading():
    tracker = make_tracker()
    label = tracker.add_track([0, 0, 0, 0], np.eye(4))
    tracker.remove_tracks([label])
    assert copy.copy(tracker).add_track([0, 0, 0, 0], np.eye(4)) > label


@pytest.mark.parametrize(
    "estimator", [hlmb.Marginalised(), hlmb.Particles(), hlmb.GammaMetropolis(samples=9)]
)
@pytest.mark.parametrize("swerling", [1, 3, None])
def test_certain_detection_does_not_round_into_a_state_that_is_refused(estimator, swerling):
    amplitude = hlmb.Amplitude(threshold=0, swerling=swerling, estimator=estimator)
    tracker = make_tracker(amplitude, sensor=position_sensor(detection_probability=1))
    for scan in LATER[:3]:
        tracker.step(*scan)
        assert copy.copy(tracker).time == tracker.time


def test_a_table_of_many_blocks_continues_bit_for_bit():
    scene = simulation.crowd(targets=1000, scans=6)
    scans = list(scene.scans())
    original = make_tracker(AMPLITUDES["particles"], sensor=position_sensor(region=scene.region), threads=2)
    step_through(original, scans[:3])
    twin = copy.copy(original)
    assert_identical(step_through(twin, scans[3:]), step_through(original, scans[3:]))


def amplitude_with(**fields):
    return {"amplitude": hlmb.Amplitude(threshold=1.9, **fields)}


PATHS = [[(0, 2000, 3000), (9, 2450, 3180)], [(0, 9000, 4000)]]
TURN = hlmb.CoordinatedTurn(accel_std=1 / 3, turn_accel_std=0.01, continuous=True)
STEP = np.kron(np.eye(2), [[1, 1], [0, 1]])
UNUSUAL = [
    {"motion": hlmb.IMM(modes=[hlmb.ConstantAcceleration(jerk_std=0.7), TURN], sojourn=[5, 50])},
    {"motion": hlmb.LinearMotion(transition=STEP, noise=STEP @ STEP.T / 7)},
    {"sensor": position_sensor(pose=hlmb.Pose(heading=0.1), fading=hlmb.Fading(visible=30, faded=2))},
    {"sensor": hlmb.LinearSensor(matrix=np.eye(4)[::2], noise=[[400, 10], [10, 400]], region=REGION)},
    {
        "sensor": [
            position_sensor(noise_std=[20, 25], field_of_view=[(0, 8e3), (0, 12e3)]),
            hlmb.RangeBearingSensor(range_std=9, bearing_std=0.01, region=[(0, 9e3), (-3, 3)], update="ukf"),
        ],
        "amplitude": [AMPLITUDES["conjugate"], None],
    },
    {"birth": hlmb.FixedBirth(states=[[2000, 50, 3000, 20]], covariances=1e4 * np.eye(4))},
    {"birth": hlmb.MeasurementBirth(initial=2, velocities=[[50, 0], [0, -50]], covariance=1e4 * np.eye(4))},
    {"pruning": hlmb.Pruning(components=2), "extraction": hlmb.Extraction(confirm=0.9, drop=0.8)},
    {"extraction": hlmb.Extraction(separation=6000)},
    {"association": hlmb.Association(method="murty", hypotheses=3), "survival": 0.9, "gate": 3.3},
    amplitude_with(estimator=hlmb.KnownSnr(snr_db=[15, 21], waypoints=PATHS)),
    amplitude_with(estimator=hlmb.Particles(transition=hlmb.NCG(scale=0.3)), clutter=hlmb.KClutter(shape=2)),
    amplitude_with(estimator=hlmb.GammaMetropolis(samples=20), clutter=hlmb.WeibullClutter(shape=1.5)),
    amplitude_with(estimator=hlmb.Marginalised(), clutter=hlmb.Swerling3Clutter(), swerling=None),
]


@pytest.mark.parametrize("settings", UNUSUAL)
def test_every_model_is_saved_whole(settings):
    original = make_tracker(**settings)
    for scan in three_targets(range(8)):
        original.step(*scan, sensor=0)
    twin = copy.copy(original)
    assert twin._settings == original._settings
    assert_identical(*([each.step(*scan, sensor=0) for scan in LATER] for each in (twin, original)))


def test_every_public_model_can_be_named_in_a_file():
    public = {
        name for name in hlmb.__all__ if getattr(getattr(hlmb, name), "__module__", "").count("._models")
    }
    assert public | {"NCG"} == serialise.MODELS.keys()


def test_a_subclass_of_a_model_is_saved_as_that_model():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Airliner(hlmb.ConstantVelocity):
        name: str = "A320"

    original = busy_tracker(motion=Airliner(accel_std=3.0))
    assert_identical(step_through(copy.copy(original), LATER), step_through(original, LATER))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_pickle_protocol_carries_the_bytes_of_the_file(protocol, tmp_path):
    tracker = busy_tracker()
    tracker.save(tmp_path / "saved")
    assert pickle.loads(pickle.dumps(tracker, protocol)).__getstate__() == (tmp_path / "saved").read_bytes()


def test_a_dash_is_a_file_name_like_any_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    busy_tracker().save("-")
    assert hlmb.Tracker.load("-").time == 7


def test_a_path_that_cannot_be_used_is_named(tmp_path):
    for call in (make_tracker().save, hlmb.Tracker.load):
        with pytest.raises(FileNotFoundError, match=r"absent.{1,2}tracker\.hlmb"):
            call(tmp_path / "absent" / "tracker.hlmb")
        with pytest.raises(TypeError, match="path is 1, but it must name a file"):
            call(1)


def test_a_failed_save_leaves_the_previous_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    busy_tracker().save(tmp_path / "saved")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        make_tracker().save(tmp_path / "saved")
    assert os.listdir(tmp_path) == ["saved"]
    assert hlmb.Tracker.load(tmp_path / "saved").time == 7


# The kernel kills the process in the middle of its write, when the file reaches this size.
KILLED_WHILE_SAVING = """
import resource, signal, sys
import hlmb

tracker = hlmb.Tracker.load(sys.argv[1])
tracker.predict(8.0)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
tracker.save(sys.argv[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of a file")
def test_a_process_killed_while_saving_leaves_the_previous_file_whole(tmp_path):
    path = tmp_path / "saved"
    busy_tracker().save(path)
    before = path.read_bytes()
    child = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, path], timeout=120)
    assert child.returncode == -signal.SIGXFSZ
    assert sorted(each.stat().st_size for each in tmp_path.iterdir()) == [1000, len(before)]
    assert path.read_bytes() == before


def drifting(growth):
    return hlmb.LinearMotion(dynamics=np.kron(np.eye(2), [[0, 1], [0, growth]]), noise=np.eye(4))


@pytest.mark.parametrize("time", [3600.0, 1e4])
def test_a_track_that_overflows_in_a_prediction_is_dropped_before_it_can_be_saved(time):
    tracker = busy_tracker(motion=drifting(0.05))
    assert len(tracker.predict(time)) == 0
    assert len(pickle.loads(pickle.dumps(tracker)).table) == 0


@pytest.mark.parametrize("made_at", [-2000, -80_000])
def test_so_is_a_newborn_that_overflows_on_the_way_to_its_scan(made_at):
    tracker = make_tracker(motion=drifting(0.1))
    tracks = tracker.step(0.0, [[1, 2], [5e3, 5e3]], [20, 20], detection_times=[made_at, 0])
    assert tracks["detection"].tolist() == [1]
    assert len(pickle.loads(pickle.dumps(tracker)).table) == 1


def test_a_variance_that_cancels_to_nothing_keeps_its_track():
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=0),
        sensor=hlmb.LinearSensor(matrix=[[1, 1]], noise=[[1e-8]], region=[(-1e4, 1e4)], false_alarms=0.01),
        birth=hlmb.MeasurementBirth(speed_std=1e4),
    )
    for time in range(4):
        tracker.predict(time)
        tracker = pickle.loads(pickle.dumps(tracker))
        assert tracker.update([[5.0]])["label"].tolist() == [0]

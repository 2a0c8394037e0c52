"""A scan that comes late gives what it would have given in its place, and labels keep their targets."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.trackers import (
    AMPLITUDES,
    NO_ROWS,
    as_log,
    assert_identical,
    assert_sound,
    busy_tracker,
    make_tracker,
    position_sensor,
    positions,
    refused,
    step_through,
    three_targets,
    true_positions,
)

import hlmb
from hlmb._tracking import saved_state

SETTINGS = {
    "plain": {},
    "no amplitude": {"amplitude": None},
    "IMM": {
        "motion": hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=1), hlmb.CoordinatedTurn(accel_std=5)])
    },
    "learning": {
        "sensor": position_sensor(false_alarms=None, clutter_map=hlmb.ClutterMap(), merge_distance=300),
        "amplitude": hlmb.Amplitude(threshold=2, clutter=hlmb.LearntClutter()),
    },
    "fixed birth": {
        "birth": hlmb.FixedBirth(
            states=np.kron(true_positions(0), [1, 0]), covariances=np.diag([200.0, 60, 200, 60]) ** 2
        )
    },
}
every_setting = pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)


def shuffled(scans, seed, share=0.4):
    rng = np.random.default_rng(seed)
    delays = np.where(rng.random(len(scans)) < share, rng.uniform(1, 3, len(scans)), 0)
    return [scans[i] for i in np.argsort([scan[0] for scan in scans] + delays)]


def assert_same_but_for_labels(first, second):
    one, other = (np.sort(each.table.tracks, order="state") for each in (first, second))
    for name in ("existence", "state", "covariance", "snr_db"):
        assert_allclose(one[name], other[name], rtol=1e-3, atol=1e-3)
    assert_allclose(first.false_alarms, second.false_alarms, rtol=1e-4)


@every_setting
@pytest.mark.parametrize("seed", range(4))
def test_the_tracks_end_as_they_would_in_order(settings, seed):
    scans = three_targets(range(20), false_alarms=20, seed=seed)
    late, prompt = make_tracker(**settings, max_delay=3), make_tracker(**settings)
    for scan in shuffled(scans, seed):
        times = scan[0] - np.linspace(0, 0.5 * (seed % 2), len(scan[1]))
        late.step(*scan, detection_times=times)
        assert_sound(late)
    for scan in scans:
        prompt.step(*scan, detection_times=scan[0] - np.linspace(0, 0.5 * (seed % 2), len(scan[1])))
    assert_same_but_for_labels(late, prompt)


@pytest.mark.parametrize("seed", range(20))
def test_each_target_keeps_one_label_although_it_is_born_again(seed):
    """Strong targets appear one after another, and each is reported from its first echo."""
    rng = np.random.default_rng(seed)
    places, births = (
        np.column_stack([np.arange(1, 12) * 1e3, rng.uniform(0, 12e3, 11)]),
        rng.uniform(0, 15, 11),
    )
    scans = []
    for time in np.arange(20.0):
        echoes = rng.normal(rng.permutation(places[births <= time]), 20)
        scans.append((time, echoes, np.full(len(echoes), 15.0)))
    tracker, pairs = make_tracker(max_delay=3, birth=hlmb.MeasurementBirth(speed_std=20, rate=1)), set()
    for tracks in step_through(tracker, shuffled(scans, seed)):
        pairs |= set(zip(tracks["label"], np.rint(tracks["state"][:, 0] / 1e3), strict=True))
    assert len(pairs) == len(dict(pairs)) == len(places)


def test_a_late_scan_is_reported_at_the_trackers_time_with_its_own_rows():
    sensors = [position_sensor(), position_sensor(merge_distance=1)]
    tracker = make_tracker(sensor=sensors, amplitude=[None, AMPLITUDES["conjugate"]], max_delay=2)
    for time, rows, _ in three_targets(range(8)):
        before = tracker.step(time, rows, sensor=0)
    tracks = tracker.step(5.5, true_positions(5.5)[[2, 0, 0]], [10, 10, 9], sensor=1)
    assert tracker.time == 7
    assert tracks["label"].tolist() == before["label"].tolist()
    assert_allclose(positions(tracks), true_positions(7), atol=60)
    assert tracks["detection"].tolist() == [1, -1, 0]
    assert np.isfinite(tracks["snr_db"]).all()
    assert tracker.merged.tolist() == [(2, 1)]
    likely = tracker.associations[tracker.associations["probability"] > 0.5]
    assert set(tracks[["label", "detection"]].tolist()) <= set(likely[["label", "detection"]].tolist())


def test_tracks_that_the_caller_added_or_removed_stay_so():
    tracker, far = busy_tracker(max_delay=3), [[11e3, 11e3]]
    old = tracker.forecast(7)["label"][0]
    young = tracker.step(8.0, far, [30.0])["label"][-1]
    added = tracker.add_track([500, 0, 500, 0], 100 * np.eye(4))
    tracker.remove_tracks([old, young])
    tracker.step(6.5, far, [30.0])
    table = tracker.table.tracks
    assert not {old, young} & set(table["label"])
    assert positions(table[table["label"] == added]).tolist() == [[500, 500]]
    assert np.linalg.norm(positions(table) - far, axis=1).min() > 100


def test_a_late_scan_may_come_before_the_first_or_between_predict_and_update():
    first, second, third = three_targets([0, 1, 2])
    late, prompt = make_tracker(max_delay=2), make_tracker()
    late.step(*second)
    late.predict(2.0)
    late.step(*first)
    late.update(*third[1:])
    step_through(prompt, [first, second, third])
    assert_same_but_for_labels(late, prompt)


def test_a_late_scan_may_follow_a_run():
    scans = three_targets(range(10))
    late, prompt = make_tracker(max_delay=2), make_tracker()
    late.run(*as_log(scans[:7] + scans[8:]))
    late.step(*scans[7])
    prompt.run(*as_log(scans))
    assert_same_but_for_labels(late, prompt)


@pytest.mark.parametrize("amplitude", [AMPLITUDES["conjugate"], AMPLITUDES["particles"]])
def test_scans_in_order_give_the_same_bits_whatever_the_delay_allowed(amplitude):
    scans = three_targets(range(10))
    assert_identical(*(step_through(make_tracker(amplitude, max_delay=each), scans) for each in (0, 3)))


def test_a_scan_that_is_later_than_allowed_is_refused():
    tracker = busy_tracker(max_delay=2)
    with refused(tracker, "more than max_delay = 2 s"):
        tracker.step(4.9, NO_ROWS, [])
    for call in (tracker.predict, tracker.forecast, lambda time: tracker.run([time], [[0, 0]], [9])):
        with refused(tracker, "already stands at 7"):
            call(6.0)
    tracker.step(5.0, NO_ROWS, [])


def test_the_journal_holds_no_more_than_the_delay():
    tracker, sizes = make_tracker(max_delay=2), []
    for scan in shuffled(three_targets(range(200), false_alarms=0), seed=0, share=0):
        tracker.step(*scan)
        sizes.append(len(pickle.dumps(tracker)))
    assert sizes[-1] < 1.2 * sizes[10]


@every_setting
def test_a_saved_tracker_takes_late_scans_as_the_original_does(settings):
    tracker, resumed = (make_tracker(**settings, max_delay=3) for _ in range(2))
    for scan in shuffled(three_targets(range(12)), seed=1):
        resumed = copy.copy(resumed)
        pose = hlmb.Pose(turn_rate=0.01, roll=0.01)
        assert_identical(*([each.step(*scan, pose=pose)] for each in (tracker, resumed)))


def test_a_forged_journal_is_refused_or_leaves_a_sound_tracker():
    tracker = busy_tracker(max_delay=2)
    tracker.remove_tracks([tracker.add_track([0, 0, 0, 0], np.eye(4))])
    snapshot, journal, refusals = tracker._core.snapshot(), tracker._core.journal(), 0
    for place in range(len(journal)):
        for value in (np.nan, -1.0, 3.0, 1e18):
            forged = journal.copy()
            forged[place] = value
            loaded = hlmb.Tracker.__new__(hlmb.Tracker)
            try:
                loaded.__setstate__(
                    saved_state.encode(
                        tracker._settings, snapshot | {"journal": forged, "echoes": np.empty(0)}
                    )
                )
                loaded.step(5.5, true_positions(5.5), [9, 9, 9])
            except ValueError:
                refusals += 1
            else:
                assert np.all(np.diff(loaded.table.tracks["label"]) > 0)
                copy.copy(loaded)
    assert refusals > len(journal)

"""Labels that are mended while the tracker runs, and the record of echoes that it keeps for that."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.hindsight import FADING, STEADY, bounce, make_tracker, observe, random_scans, straight
from support.trackers import assert_identical, assert_sound

import hlmb
from hlmb._tracking import saved_state

SWAP = observe(bounce(), [17, 23])
RETURN = observe([straight([0, 0], [30, 0], 45, hidden=range(10, 34))])


def follow(tracker, log):
    """The tracks and the joins of each scan."""
    return zip(*[(tracker.step(*scan), tracker.joins) for scan in log.scans()], strict=True)


def test_a_swap_is_undone_and_the_joins_say_so():
    unmended, _ = follow(make_tracker(10, amplitude=STEADY), SWAP)
    tracks, joins = follow(make_tracker(10, amplitude=STEADY, reassociation_lag=40), SWAP)
    assert unmended[-1]["detection"].tolist() == [1, 0]
    assert tracks[-1]["detection"].tolist() == tracks[20]["detection"].tolist() == [0, 1]
    assert tracks[-1]["snr_db"][0] < 20 < tracks[-1]["snr_db"][1]

    (change,) = [each for each in joins if len(each)]
    assert sorted(change[["label", "label_before", "label_after"]].tolist()) == [(0, 0, 1), (1, 1, 0)]
    assert_allclose(change["time_after"], 25, atol=2)
    assert (change["time_before"] == change["time_after"] - 1).all()
    assert (change["probability"] >= 0.9).all()


def test_no_label_changes_before_a_join_says_so():
    unmended, _ = follow(make_tracker(10, amplitude=STEADY), SWAP)
    tracks, joins = follow(make_tracker(10, amplitude=STEADY, reassociation_lag=40), SWAP)
    first = np.flatnonzero([len(each) for each in joins])[0]
    assert_identical(tracks[:first], unmended[:first])
    assert_identical([tracks[first]["state"]], [unmended[first]["state"][::-1]])


@pytest.mark.parametrize(("lag", "label"), [(20, 1), (35, 0)])
def test_a_label_returns_only_within_the_lag(lag, label):
    tracks, joins = follow(make_tracker(fading=FADING, reassociation_lag=lag), RETURN)
    assert len(tracks[30]) == 0
    assert tracks[-1]["label"].tolist() == [label]
    changes = np.concatenate(joins)[["label", "label_after", "time_before", "time_after"]].tolist()
    assert changes == ([] if label else [(0, 1, 9, 34)])


def test_run_and_update_mend_as_step_does():
    stepped, updated, whole = (make_tracker(10, amplitude=STEADY, reassociation_lag=40) for _ in range(3))
    tracks, joins = follow(stepped, SWAP)
    for time, *scan in SWAP.scans():
        updated.predict(time)
        last = updated.update(*scan)
    history = SWAP.run(whole)
    assert_identical([last, whole.joins], [tracks[-1], np.concatenate(joins)])
    assert_identical([history["state"]], [np.concatenate(tracks)["state"]])


def test_a_removed_label_does_not_return():
    tracker = make_tracker(fading=FADING, reassociation_lag=35)
    for scan in RETURN.scans():
        tracks = tracker.step(*scan)
        if scan[0] == 10:
            tracker.remove_tracks([0])
    assert tracks["label"].tolist() == [1]


def test_a_coasting_track_gives_way_and_leaves_no_associations():
    """The target returns just beyond the gate, so that the filter starts a second track beside the first."""
    path = straight([0, 0], [30, 0], 24, hidden=range(10, 14))
    path[14:, 1] += 90
    birth = hlmb.MeasurementBirth(rate=1e-3)
    tracker = make_tracker(fading=FADING, false_alarms=0, gate=3, birth=birth, reassociation_lag=20)
    for scan in observe([path], noise_std=0).scans():
        before = tracker.table.tracks["label"].tolist()
        tracker.step(*scan)
        if len(tracker.joins):
            break
    assert before == [0, 1]
    assert tracker.table.tracks["label"].tolist() == [0]
    assert tracker.associations[["label", "detection"]].tolist() == [(0, -1), (0, 0)]


def test_a_track_that_is_cut_from_its_past_gets_a_fresh_label():
    """A new target appears at the edge of a coasting track's gate, where that one could hardly be."""
    path = straight([0, 0], [30, 0], 30, hidden=range(10, 16))
    path[16:, 1] += 170
    tracker = make_tracker(fading=FADING, false_alarms=0.01, reassociation_lag=20)
    tracks, joins = follow(tracker, observe([path], noise_std=0))
    (change,) = np.concatenate(joins)
    assert change[["label_before", "label_after", "time_after"]].tolist() == (-1, 0, 16)
    assert np.isnan(change["time_before"])
    assert tracks[-1]["label"].tolist() == [change["label"]] != [0]


def test_the_record_stops_growing():
    rng, tracker, sizes = np.random.default_rng(0), make_tracker(amplitude=STEADY, reassociation_lag=10), []
    for time in range(600):
        # One target stays for good, and every ten scans another takes the place of the second.
        places = [[0, 0], [500 * (time // 10 % 17 + 1), 0]]
        tracker.step(time, rng.normal(places, 10), [15, 15])
        if time % 100 == 99:
            sizes.append(len(pickle.dumps(tracker)))
    assert max(sizes) < 1.1 * sizes[0]


@pytest.mark.parametrize("log", [SWAP, RETURN], ids=["swap", "return"])
def test_a_saved_tracker_continues_bit_for_bit(log, tmp_path):
    steady, resumed = (make_tracker(10, amplitude=STEADY, fading=FADING, reassociation_lag=30) for _ in "ab")
    changes = 0
    for scan in log.scans():
        resumed.save(tmp_path / "tracker.hlmb")
        resumed = hlmb.Tracker.load(tmp_path / "tracker.hlmb")
        assert_identical(*[(each.step(*scan), each.joins) for each in (steady, resumed)])
        changes += len(steady.joins)
    assert changes > 0


@pytest.mark.parametrize("seed", range(25))
def test_any_models_stay_sound_and_continue_bit_for_bit(seed):
    settings, scans = random_scans(seed)
    steady, resumed = (hlmb.Tracker(**settings, reassociation_lag=8) for _ in "ab")
    for k, (time, sensor, *scan) in enumerate(scans):
        resumed = pickle.loads(pickle.dumps(resumed)) if k % 6 == 5 else resumed
        assert_identical(*[(each.step(time, *scan, sensor=sensor), each.joins) for each in (steady, resumed)])
        pairs = steady.associations
        owners = np.unique(pairs["label"], return_inverse=True)[1]
        assert_allclose(np.bincount(owners, pairs["probability"]), 1, atol=1e-3)
    assert_sound(steady)


# The record of `saved` has 2 numbers, then 2 scans of 15, and one open track with 2 echoes of 27.
SCAN, TRACK, ECHO = 2, 33, 36


@pytest.fixture(scope="module")
def saved():
    tracker = make_tracker(amplitude=STEADY, reassociation_lag=5)
    for time in (0, 1):
        tracker.step(time, [[30 * time, 0]], [20])
    return tracker._settings, saved_state.decode(tracker.__getstate__())[1]


def load(saved, echoes):
    """The checksum is right, so only the core can tell."""
    settings, snapshot = saved
    tracker = hlmb.Tracker.__new__(hlmb.Tracker)
    tracker.__setstate__(saved_state.encode(settings, snapshot | {"echoes": np.array(echoes)}))
    return tracker


def test_the_record_has_the_layout_that_the_manual_gives(saved):
    echoes = saved[1]["echoes"]
    assert len(echoes) == ECHO + 2 * 27 + 2
    assert echoes[[1, SCAN + 15, TRACK - 1, TRACK + 2, ECHO + 27, ECHO + 29]].tolist() == [2, 1, 1, 2, 1, 30]
    assert load(saved, echoes).time == 1


DAMAGE = {
    "too many scans": (1, 1e9),
    "a scan in the future": (SCAN + 15, 2),
    "an unknown sensor": (SCAN + 1, 1),
    "a pose": (SCAN + 2, np.nan),
    "a label not yet given": (TRACK, 1),
    "an echo of no scan": (ECHO + 27, 2),
    "two echoes of one scan": (ECHO + 27, 0),
    "half a row": (ECHO + 1, 0.5),
    "a measurement": (ECHO + 2, np.nan),
    "a negative power": (ECHO + 13, -1),
    "a share above 1": (ECHO + 18, 2),
    "a position": (ECHO + 19, np.nan),
    "a negative variance": (ECHO + 22, -1),
}


@pytest.mark.parametrize(("place", "value"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_record_is_refused(saved, place, value):
    echoes = saved[1]["echoes"].copy()
    echoes[place] = value
    with pytest.raises(ValueError, match=r"Cannot load .* an unsound record of echoes"):
        load(saved, echoes)


def test_a_record_of_the_wrong_length_or_with_a_living_track_among_the_ended_is_refused(saved):
    echoes = saved[1]["echoes"].tolist()
    ended = [*echoes[: TRACK - 1], 0, *echoes[TRACK - 1 : -1]]
    for damaged in (echoes[:1], echoes[:-1], [*echoes, 0], ended):
        with pytest.raises(ValueError, match="an unsound record of echoes"):
            load(saved, damaged)

"""The bounds of benchmarks/hindsight.py, on fewer runs."""

import accuracy
import hindsight
import numpy as np
import pytest
import recorded_joins
from labelling import FALSE_ALARM, UNIDENTIFIED
from recorded_joins import FALSE, RIGHT, UNKNOWN, WRONG
from support.paths import recording


@pytest.mark.parametrize(("gap_db", "least"), [(3, 0.65), (6, 0.95)])
def test_a_few_db_undo_a_swap(gap_db, least):
    filtered, reassociated = accuracy.study(hindsight.labels_kept, 40, gap_db=gap_db, turning=True).mean(0)
    assert filtered < least <= reassociated


def test_equal_targets_that_fly_straight_on_seldom_swap():
    def kept(seed):
        scene = accuracy.meeting(seed, gap_db=0, turning=False)
        history = accuracy.track(scene, amplitude=hindsight.STEADY, reassociate=True)
        return hindsight.keeps_labels(history, scene.truth)

    # About 3% of runs swap, and 100 runs cannot tell that from 5%.
    assert accuracy.study(kept, 200).mean() >= 0.95


def test_labels_are_right_20_scans_after_the_crossing():
    shares = accuracy.study(
        hindsight.right_when_live, 20, motion=accuracy.TWO_MODES, reassociation_lag=hindsight.LAG
    ).mean(0)
    assert shares[hindsight.SCANS_AFTER.index(20)] >= 0.95


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        ([1, 1], [1], RIGHT),
        ([2, 1, 1], [FALSE_ALARM, 1, 1], RIGHT),
        ([1, 1, 1, 2, 2, 2, 2], [UNIDENTIFIED, UNIDENTIFIED, 1], RIGHT),
        ([1, 1], [2, 2], WRONG),
        ([1, 1], [FALSE_ALARM], FALSE),
        ([FALSE_ALARM], [FALSE_ALARM], FALSE),
        ([1], [UNIDENTIFIED], UNKNOWN),
    ],
)
def test_verdicts(before, after, verdict):
    assert recorded_joins.verdict(np.array(before), np.array(after)) == verdict


def test_a_join_is_judged_by_the_plots_of_its_own_trajectory():
    rows = [(0, 7, 0), (0, 8, 1), (1, 7, -1), (1, 8, 2), (2, 7, 3), (2, 8, 4)]
    history = np.array(rows, [("time", "f8"), ("label", "i8"), ("detection", "i8")])
    names = "label", "label_before", "label_after", "time_after", "probability"
    joins = np.array([(7, 7, 9, 2, 0.6), (8, 8, 8, 2, 0.7)], [(name, "f8") for name in names])
    judged = recorded_joins.judge(joins, history, identities=np.array([1, 2, 2, 3, 2]))
    assert judged == [(WRONG, True, 0.6), (RIGHT, False, 0.7)]


def assert_mended(outcome, least):
    filtered, smoothed, reassociated = outcome.idf1
    assert max(filtered, smoothed) < least <= reassociated
    verdicts = [join.verdict for join in outcome.joins if join.changed]
    assert set(verdicts) - {UNKNOWN} == {RIGHT}


def test_aircraft_get_their_labels_back():
    assert_mended(recorded_joins.aircraft(recording("barcelona_plots.csv")), 0.988)


def test_aircraft_that_pass_over_the_radar_get_their_labels_back():
    assert_mended(recorded_joins.other(recording("recordings/overflights.csv")), 0.99)


def test_the_hidden_boat_gets_its_label_back():
    files = recording("autoferry_detections.json"), recording("autoferry_truth.json")
    assert_mended(recorded_joins.boats(*files), 0.93)

"""Amplitudes up to the largest double give finite results, and start no duplicate track."""

import numpy as np
import pytest
from support.trackers import (
    assert_three_unbroken_tracks,
    every_estimator,
    make_tracker,
    position_sensor,
    three_targets,
)

import hlmb

HUGE = [40, 1e6, 1e150, np.finfo(float).max]


@every_estimator
@pytest.mark.parametrize("false_alarms", [5, 0, None])
def test_huge_amplitudes_give_finite_results_and_no_duplicates(amplitude, false_alarms):
    estimates_snr = amplitude is not None and not isinstance(amplitude.estimator, hlmb.Marginalised)
    for value in [10, *HUGE]:
        scans = [(time, rows, [value] * 3) for time, rows, _ in three_targets(range(12), false_alarms=0)]
        tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=false_alarms))
        history = assert_three_unbroken_tracks(tracker, scans)
        assert np.isfinite([history["snr_db"], history["snr_std_db"]]).all() == estimates_snr


@every_estimator
def test_one_huge_echo_from_an_ordinary_target_starts_no_duplicate(amplitude):
    for value in HUGE:
        scans = three_targets(range(16), false_alarms=0)
        scans[8][2][0] = value
        assert_three_unbroken_tracks(make_tracker(amplitude), scans)

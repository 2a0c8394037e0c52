"""Looking ahead changes nothing, and predictions in a row equal the last alone."""

import copy
import pickle

import numpy as np
import pytest
from support import reference_kalman as kalman
from support.trackers import (
    NO_ROWS,
    assert_identical,
    busy_tracker,
    every_estimator,
    make_tracker,
    position_sensor,
    three_targets,
)

import hlmb

MOTIONS = [
    hlmb.ConstantVelocity(accel_std=5),
    hlmb.ConstantAcceleration(jerk_std=2),
    hlmb.CoordinatedTurn(accel_std=5, continuous=True),
    hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=each, continuous=True) for each in (1, 10)]),
]
every_motion = pytest.mark.parametrize("motion", MOTIONS, ids=lambda motion: type(motion).__name__)


def test_a_forecast_is_a_kalman_prediction():
    prior = np.array([100.0, 5, 200, -3]), kalman.some_covariance([9, 3, 8, 2])
    tracker = kalman.lone_tracker(
        hlmb.ConstantVelocity(accel_std=2, continuous=True), position_sensor(), *prior
    )
    (track,) = tracker.forecast(3.5)
    kalman.assert_gaussian(track, *kalman.predict(*prior, *kalman.constant_velocity(2, 3.5)))


@every_estimator
@every_motion
def test_a_forecast_is_what_predict_would_give_and_changes_nothing(amplitude, motion):
    tracker = busy_tracker(amplitude, motion=motion)
    for time in (7.0, 7.5, 9.0):
        before = pickle.dumps(tracker), tracker.associations.tobytes()
        forecast = tracker.forecast(time)
        assert (pickle.dumps(tracker), tracker.associations.tobytes()) == before
        assert len(forecast) == 3
        assert_identical([forecast], [tracker.predict(time)])


def test_a_tracker_with_no_scan_yet_forecasts_nothing():
    tracker = make_tracker()
    assert len(tracker.forecast(np.datetime64("2020-01-01"))) == 0
    assert tracker.time is None


@every_motion
@pytest.mark.parametrize("max_delay", [0, 2])
def test_predictions_between_scans_change_no_result(motion, max_delay):
    watched, alone = (make_tracker(motion=motion, max_delay=max_delay) for _ in range(2))
    for time, *detections in three_targets(range(8)):
        assert_identical([watched.step(time, *detections)], [alone.step(time, *detections)])
        for later in time + np.arange(1, 5) / 5:
            watched = copy.copy(watched)
            assert_identical([watched.predict(later)], [alone.forecast(later)])


def test_a_track_that_was_added_between_predictions_is_kept():
    tracker = busy_tracker()
    tracker.predict(7.5)
    label = tracker.add_track([0, 10, 0, 0], np.eye(4))
    tracks = tracker.predict(8.0)
    assert (tracks["label"][-1], tracks["state"][-1, 0]) == (label, 5)


def test_a_track_is_not_reported_once_time_has_taken_it_below_drop():
    tracker = busy_tracker(survival=0.9)
    limit = np.log(0.1) / np.log(0.9)
    assert [len(tracker.forecast(7 + limit + margin)) for margin in (-0.5, 0.5)] == [3, 0]
    assert len(tracker.predict(7 + limit + 0.5)) == 0
    assert not tracker.table.confirmed.any()
    assert len(tracker.update(NO_ROWS, [])) == 0

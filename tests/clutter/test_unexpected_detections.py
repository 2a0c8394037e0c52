"""Detections that the clutter model rules out: outside its region, or where its rate is zero."""

import numpy as np
from support.trackers import (
    assert_sound,
    assert_three_unbroken_tracks,
    every_estimator,
    make_tracker,
    position_sensor,
    step_through,
    three_targets,
)


@every_estimator
def test_false_alarms_where_none_were_promised_do_not_disturb_the_targets(amplitude):
    tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=0))
    tracks = step_through(tracker, three_targets(range(10)))[-1]
    assert_sound(tracker)
    assert tracks["detection"][:3].tolist() == [0, 1, 2]
    assert tracks["label"][:3].tolist() == [0, 1, 2]


@every_estimator
def test_detections_outside_the_region_are_tracked_like_any_other(amplitude):
    sensor = position_sensor(region=[(-50e3, -38e3), (100e3, 112e3)])
    assert_three_unbroken_tracks(
        make_tracker(amplitude, sensor=sensor), three_targets(range(10), false_alarms=0)
    )


@every_estimator
def test_detections_at_absurd_distances_do_not_disturb_the_targets(amplitude):
    far = np.array([[1e30, -1e30], [-1e30, 0], [1e18, 1e18]])
    scans = three_targets(range(10), false_alarms=40)
    tracker = make_tracker(amplitude, sensor=position_sensor(false_alarms=40))
    tracks = step_through(tracker, [(t, np.vstack([z, far]), np.append(a, [9] * 3)) for t, z, a in scans])[-1]
    assert_sound(tracker)
    assert {0, 1, 2} <= set(tracks["detection"])

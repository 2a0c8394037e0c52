"""What a tracker says of itself."""

import concurrent.futures

import numpy as np
from support.trackers import REGION, make_tracker, position_sensor

import hlmb


def test_it_names_the_models_and_counts_the_tracks():
    tracker = make_tracker(sensor=[position_sensor()] * 2)
    models = "<Tracker of ConstantVelocity, 2 x PositionSensor, 2 x Amplitude: "
    assert repr(tracker) == models + "0 confirmed and 0 tentative tracks before the first scan>"
    tracker.predict(1_700_000_000.25)
    for existence in (1, 0.9, 0.1):
        tracker.add_track([0, 0, 0, 0], np.eye(4), existence=existence)
    assert repr(tracker) == models + "2 confirmed and 1 tentative tracks at 1700000000.25 s>"


def test_it_neither_waits_nor_fails_during_a_scan():
    seen = []

    def measure(states):
        if tracker is not None:
            seen.extend([repr(tracker), other_thread.submit(repr, tracker).result(timeout=30)])
        return states[:, ::2]

    tracker = None
    tracker = make_tracker(
        None,
        sensor=[hlmb.FunctionSensor(function=measure, noise=np.eye(2), region=REGION), position_sensor()],
    )
    tracker.predict(0.0)
    tracker.add_track([5, 0, 5, 0], np.eye(4))
    with concurrent.futures.ThreadPoolExecutor(1) as other_thread:
        tracker.step(1.0, [[5, 5]], sensor=0)
    assert set(seen) == {"<Tracker of ConstantVelocity, FunctionSensor, PositionSensor: busy>"}
    assert "Tracker object" in repr(hlmb.Tracker.__new__(hlmb.Tracker))

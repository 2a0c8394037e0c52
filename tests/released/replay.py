"""What the recorder and the tests must do alike: build models, step a tracker, and read its state."""

import dataclasses

import numpy as np

import hlmb


def build(source):
    """Evaluate recorded source, in which hlmb's names need no prefix."""
    return eval(source, {name: getattr(hlmb, name) for name in hlmb.__all__} | {"np": np})


def step_through(tracker, scans):
    """Take the rows of `scans`, a scan at a time, and return all the tracks that were reported."""
    reported = []
    for time in np.unique(scans["time"]):
        rows = scans[scans["time"] == time]
        detections, sensor = (rows["measurement"], rows["amplitude"]), int(rows["sensor"][0])
        if tracker.time == time:
            reported.append(tracker.update(*detections, sensor=sensor))
        else:
            reported.append(tracker.step(time, *detections, sensor=sensor))
    return np.concatenate(reported)


def attributes(result):
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}


def contents(tracker):
    """All that a tracker shows of itself, as arrays."""
    time = np.array([] if tracker.time is None else [tracker.time])
    return attributes(tracker.table) | {"time": time, "false_alarms": np.array(tracker.false_alarms)}


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="")

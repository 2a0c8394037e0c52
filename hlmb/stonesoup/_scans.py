"""A set of Stone Soup's detections as the arrays of a scan."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np

from hlmb.stonesoup import _models
from hlmb.stonesoup._models import Layout


def elapsed(start: datetime.datetime, end: datetime.datetime) -> float:
    """Return the seconds that passed. Python subtracts two times of one zone by the wall clock."""
    first, last = start.utcoffset(), end.utcoffset()
    if first is None and last is None:
        return (end - start).total_seconds()
    if first is None or last is None:
        raise TypeError(
            f"only one of the times {start} and {end} has a time zone. Give one to every scan and "
            "detection, or to none."
        )
    return (end.replace(tzinfo=None) - start.replace(tzinfo=None) - (last - first)).total_seconds()


def in_order(detections: Iterable[Any]) -> list[Any]:
    """A set's order changes from run to run, and the labels of new tracks would follow it."""
    return sorted(detections, key=lambda each: np.asarray(each.state_vector, dtype=float).ravel().tolist())


def arguments(
    detections: list[Any], time: datetime.datetime, usual_model: Any, layout: Layout, *, scan_seconds: float
) -> dict[str, Any]:
    """Return the keyword arguments of `Tracker.step` that say where and when each detection was made."""
    if not detections:
        return {"measurements": []}
    models = [
        usual_model if each.measurement_model is None else each.measurement_model for each in detections
    ]
    distinct = {id(model): model for model in models}
    size = len(layout.measured)
    foreign = any(_models.layout_of(model) != layout for model in distinct.values())
    if foreign or any(each.state_vector.shape != (size, 1) for each in detections):
        raise ValueError(
            f"a detection at {time} measures something other than measurement_model does. "
            "LMBTracker follows one sensor: for several, use hlmb.Tracker."
        )
    poses = {_models.pose_of(model, layout) for model in distinct.values()}
    if len(poses) > 1:
        raise ValueError(
            f"the detections at {time} were made from {len(poses)} places. Give each place a scan of its own."
        )
    vectors = np.array([each.state_vector for each in detections], dtype=float)
    scan: dict[str, Any] = {"measurements": vectors[:, layout.measured, 0], "pose": poses.pop()}

    # Both of these cost time in the gate, so they are given only where they say something.
    noises = {key: _models.noise_of(model, layout) for key, model in distinct.items()}
    usual = _models.noise_of(usual_model, layout)
    known = np.diag(np.diag(usual)) if layout.polar else usual
    if any((noise != known).any() for noise in noises.values()):
        scan["noise_covariances"] = [noises[id(model)] for model in models]
    offsets = [elapsed(time, each.timestamp or time) for each in detections]
    if any(offsets):
        scan["detection_times"] = np.add(scan_seconds, offsets)
    return scan


def amplitudes(detections: list[Any], key: str) -> list[float]:
    """Stone Soup's CSV reader delivers metadata as text."""
    values = []
    for detection in detections:
        try:
            values.append(float(detection.metadata[key]))
        except (KeyError, TypeError, ValueError):
            raise ValueError(
                f"a detection at {detection.timestamp} has no number under {key!r} in its metadata, "
                f"{detection.metadata!r:.200}. Set amplitude_key, or leave amplitude as None."
            ) from None
    return values

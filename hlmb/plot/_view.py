"""Where tracks and detections fall on a pair of axes: seen from above, or as one position against time."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlmb._amplitude.decibels import to_db
from hlmb._support import checks, trajectories
from hlmb._support.types import Floats, Records
from hlmb.plot._axes import length_unit, time_origin
from hlmb.plot._history import settled

MOST_DETECTIONS = 200_000
_LEAST_SHADED_DB = 10.0  # a narrower scale would make equal echoes look different


@dataclass(frozen=True, kw_only=True, eq=False)
class View:
    """What a picture of tracks shows, in the units of its axes.

    Attributes:
        history: One row for each track and time.
        scans: The time of every scan, s.
        names: The names of the two axes, with their units.
        against_time: Whether the first axis is time.
        points: Where each row of `history` lies.
        detections: Where each detection that is drawn lies.
        times: The time of each of those, s; None if the caller gave none.
        levels: The power of each of those, dB; None if the caller gave no amplitudes.
        stride: One detection in this many is drawn.
        downwards: Whether the second axis runs down, as range does in an echogram.
    """

    history: Records
    scans: Floats
    names: tuple[str, str]
    against_time: bool
    points: Floats
    detections: Floats
    times: Floats | None
    levels: Floats | None
    stride: int
    downwards: bool = False


def view_of(
    history: Records,
    *,
    times: ArrayLike | None,
    positions: ArrayLike | None,
    amplitudes: ArrayLike | None,
    scan_times: ArrayLike | None,
    mapping: Sequence[int] | None,
) -> View:
    history = settled(history)
    entries = np.prod(trajectories.column("history", history, "state").shape[1:])
    axes = 1 if (entries < 4 if mapping is None else np.shape(mapping) == (1,)) else 2
    points = trajectories.positions("history", history, axes, mapping, least=axes)
    detections = _positions(positions, axes)
    when = None if times is None else _one_each("times", checks.finite("times", times), detections)
    levels = None if amplitudes is None else _levels(amplitudes, detections)
    row_times = trajectories.finite_column("history", history, "time")
    scans = trajectories.all_scan_times(scan_times, row_times, *([] if when is None else [when]))
    if axes == 1:
        if when is None and len(detections):
            raise ValueError("one axis is drawn against time, so positions need their times. Give times=.")
        origin, name = time_origin(scans)
        names, points = (name, "x (m)"), np.c_[row_times - origin, points]
        detections = np.empty((0, 2)) if when is None else np.c_[when - origin, detections]
    else:
        _doubt_polar(detections, points)
        unit, metres = length_unit(np.r_[points, detections])
        names, points, detections = (f"x ({unit})", f"y ({unit})"), points / metres, detections / metres
    stride = max(1, -(-len(detections) // MOST_DETECTIONS))
    # The rows of a log often come round in a fixed order, so every n-th one could miss a target altogether.
    shuffled = np.random.default_rng(0).permutation(len(detections))
    drawn = np.sort(shuffled[::stride])
    return View(
        history=history,
        scans=scans,
        names=names,
        against_time=axes == 1,
        points=points,
        detections=detections[drawn],
        times=None if when is None else when[drawn],
        levels=None if levels is None else levels[drawn],
        stride=stride,
    )


def shaded_range(levels: Floats) -> tuple[float, float]:
    """The powers, in dB, that are drawn lightest and darkest."""
    low, high = np.quantile(levels, [0.01, 0.999]).tolist()
    spare = max(0.0, _LEAST_SHADED_DB - (high - low)) / 2
    return low - spare, high + spare


def _positions(positions: ArrayLike | None, axes: int) -> Floats:
    points = np.empty((0, axes)) if positions is None else checks.finite("positions", positions)
    if axes == 1:
        if points.ndim not in (1, 2) or points.size != len(points):
            raise ValueError(
                f"positions has shape {points.shape}, but one axis needs one number a detection."
            )
        return points.reshape(-1, 1)
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError(f"positions has shape {points.shape}, but it must have a row (x, y) a detection.")
    return points[:, :2]


def _one_each(name: str, values: Floats, detections: Floats) -> Floats:
    if values.shape != (len(detections),):
        raise ValueError(f"{name} has shape {values.shape}, but there are {len(detections)} positions.")
    return values


def _levels(amplitudes: ArrayLike, detections: Floats) -> Floats:
    values = _one_each("amplitudes", checks.non_negative("amplitudes", amplitudes), detections)
    # Amplitudes may have any scale, so one of 0 is drawn as the weakest of the others.
    weakest = values.min(where=values > 0, initial=values.max(initial=0) or 1)
    return np.asarray(to_db(values.clip(weakest)))


def _doubt_polar(detections: Floats, points: Floats) -> None:
    """Warn if the detections' y could be an angle, while the tracks' y could not."""
    if not len(detections) or detections[:, 0].min() < 0:
        return
    if np.abs(detections[:, 1]).max() <= 2 * np.pi < np.abs(points[:, 1]).max(initial=0) / 10:
        warnings.warn(
            "positions look like range and bearing, but are drawn as x and y. "
            "Give np.c_[r * np.cos(b), r * np.sin(b)].",
            stacklevel=4,
        )

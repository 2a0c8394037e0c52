"""Turns the caller's arrays into the scans that the core takes. The core checks their values, row by row."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlmb._models import fields
from hlmb._models.sensors import Pose
from hlmb._support import checks
from hlmb._support.types import Floats, Integers

Time = float | np.datetime64 | np.timedelta64 | datetime.datetime | datetime.timedelta

_DATES = (datetime.datetime, datetime.timedelta)
_EPOCH, _SECOND = np.datetime64(0, "s"), np.timedelta64(1, "s")


class Detections(NamedTuple):
    measurements: Floats
    amplitudes: Floats | None
    times: Floats | None
    noise_covariances: Floats | None
    noise_floors: Floats | None
    log_likelihood_ratios: Floats | None
    heights: Floats | None

    def in_order(self, rows: Integers) -> "Detections":
        return Detections._make(None if each is None else each[rows] for each in self)


def _date_seconds(date: datetime.datetime | datetime.timedelta) -> float:
    if isinstance(date, datetime.timedelta):
        return date.total_seconds()
    return date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp()


def seconds(name: str, times: Any) -> Floats:
    """Return times as seconds. Dates count from 1970, and are UTC unless they name a zone."""
    try:
        array = np.asarray(times)
        if array.dtype.kind == "O" and all(isinstance(each, _DATES) for each in array.flat):
            return np.array([_date_seconds(each) for each in array.flat]).reshape(array.shape)
        if array.dtype.kind in "mM":
            return np.asarray((array - _EPOCH if array.dtype.kind == "M" else array) / _SECOND)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold seconds, dates or durations: {error}") from None
    return checks.floats(name, times)


def instant(time: Time) -> float:
    if isinstance(time, float):
        return time
    value = seconds("time", time)
    if value.ndim:
        raise ValueError(f"time has shape {value.shape}, but a scan has one time. For a whole log, call run.")
    return float(value)


def per_row(name: str, values: ArrayLike, *shape: int) -> Floats:
    array = checks.floats(name, values)
    if array.shape == shape:
        return array
    if array.size == 0 == shape[0]:
        return array.reshape(shape)
    raise ValueError(
        f"{name} has shape {array.shape}, but it must be {shape}: one for each row of measurements."
    )


def as_detections(
    size: int,
    measurements: ArrayLike,
    amplitudes: ArrayLike | None,
    times: ArrayLike | None,
    noise_covariances: ArrayLike | None,
    noise_floors: ArrayLike | None,
    log_likelihood_ratios: ArrayLike | None,
    heights: ArrayLike | None,
) -> Detections:
    """Check that the arrays agree in shape, for measurements of `size` coordinates."""
    rows = checks.floats("measurements", measurements)
    if rows.ndim != 2 or rows.shape[1] != size:
        if not (rows.shape[:1] == (0,) or (size == 1 and rows.ndim == 1)):
            raise ValueError(
                f"measurements has shape {rows.shape}, but it must be (m, {size}): a row for each detection."
            )
        rows = rows.reshape(-1, size)
    count = len(rows)
    return Detections(
        rows,
        None if amplitudes is None else per_row("amplitudes", amplitudes, count),
        None if times is None else per_row("detection_times", seconds("detection_times", times), count),
        None
        if noise_covariances is None
        else per_row("noise_covariances", noise_covariances, count, size, size),
        None if noise_floors is None else per_row("noise_floors", noise_floors, count),
        None
        if log_likelihood_ratios is None
        else per_row("log_likelihood_ratios", log_likelihood_ratios, count),
        None if heights is None else per_row("heights", heights, count),
    )


def pose_numbers(name: str, pose: Pose) -> list[float]:
    return fields.instance(name, pose, Pose)._numbers()

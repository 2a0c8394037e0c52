"""Turns the caller's arrays into the scans that the core takes. The core checks their values, row by row."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb import _checks
from hlmb._checks import Floats
from hlmb._models import fields
from hlmb._models.sensors import Pose

Integers = NDArray[np.int64]
Time = float | np.datetime64 | np.timedelta64 | datetime.datetime | datetime.timedelta

_DATES = (datetime.datetime, datetime.timedelta)
_LARGEST_TIME = 1e15  # as in the core
_EPOCH, _SECOND = np.datetime64(0, "s"), np.timedelta64(1, "s")


class Detections(NamedTuple):
    measurements: Floats
    amplitudes: Floats | None
    times: Floats | None
    noise_covariances: Floats | None
    noise_floors: Floats | None
    log_likelihood_ratios: Floats | None

    def in_order(self, rows: Integers) -> "Detections":
        return Detections(
            self.measurements[rows], *(None if each is None else each[rows] for each in self[1:])
        )


class Schedule(NamedTuple):
    """Scan i holds the detections from starts[i] to starts[i + 1], taken in the order of `rows`."""

    times: Floats
    sensors: Integers
    starts: Integers
    poses: Floats | None
    rows: Integers | None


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
    return _checks.floats(name, times)


def instant(time: Time) -> float:
    if isinstance(time, float):
        return time
    value = seconds("time", time)
    if value.ndim:
        raise ValueError(f"time has shape {value.shape}, but a scan has one time. For a whole log, call run.")
    return float(value)


def _per_row(name: str, values: ArrayLike, *shape: int) -> Floats:
    array = _checks.floats(name, values)
    if array.shape == shape:
        return array
    if array.size == 0 == shape[0]:
        return array.reshape(shape)
    raise ValueError(
        f"{name} has shape {array.shape}, but it must be {shape}: one for each row of measurements."
    )


def detections(
    size: int,
    measurements: ArrayLike,
    amplitudes: ArrayLike | None,
    times: ArrayLike | None,
    noise_covariances: ArrayLike | None,
    noise_floors: ArrayLike | None,
    log_likelihood_ratios: ArrayLike | None,
) -> Detections:
    """Check that the arrays agree in shape, for measurements of `size` coordinates."""
    rows = _checks.floats("measurements", measurements)
    if rows.ndim != 2 or rows.shape[1] != size:
        if not (rows.shape[:1] == (0,) or (size == 1 and rows.ndim == 1)):
            raise ValueError(
                f"measurements has shape {rows.shape}, but it must be (m, {size}): a row for each detection."
            )
        rows = rows.reshape(-1, size)
    count = len(rows)
    return Detections(
        rows,
        None if amplitudes is None else _per_row("amplitudes", amplitudes, count),
        None if times is None else _per_row("detection_times", seconds("detection_times", times), count),
        None
        if noise_covariances is None
        else _per_row("noise_covariances", noise_covariances, count, size, size),
        None if noise_floors is None else _per_row("noise_floors", noise_floors, count),
        None
        if log_likelihood_ratios is None
        else _per_row("log_likelihood_ratios", log_likelihood_ratios, count),
    )


def ready(sizes: list[int], measurements: object, amplitudes: object) -> bool:
    """Whether these are just what a lone sensor's core takes, with nothing to convert or to refuse."""
    return (
        type(measurements) is np.ndarray
        and type(amplitudes) is np.ndarray
        and measurements.dtype is amplitudes.dtype is _checks.FLOAT64
        and measurements.shape == (*amplitudes.shape, *sizes)
        and len(sizes) == amplitudes.ndim == 1
        and measurements.flags.aligned
        and amplitudes.flags.aligned
    )


def pose_numbers(name: str, pose: Pose) -> list[float]:
    return fields.instance(name, pose, Pose)._spec()


def _sensor_numbers(name: str, values: ArrayLike | None, count: int, sensors: int) -> Integers:
    if values is None:
        if sensors > 1 and count:
            raise ValueError(
                f"{name} is missing. With {sensors} sensors, give the number of the sensor of each."
            )
        return np.zeros(count, dtype=np.int64)
    array = _checks.floats(name, values)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}, but it must be ({count},), or one number for all.")
    _checks.require(
        name, array, np.isin(array, range(sensors)), f"it must be a sensor's number, 0 to {sensors - 1}."
    )
    return np.broadcast_to(array, count).astype(np.int64)


def _sound_times(name: str, times: Floats) -> Floats:
    return _checks.require(
        name, times, np.abs(times) <= _LARGEST_TIME, "it must be a finite number of seconds within ±1e15."
    )


def _refuse_disorder(times: Floats) -> None:
    _sound_times("times", times)
    row = int(np.argmax(times[1:] < times[:-1])) + 1
    raise ValueError(
        f"times[{row}] is {times[row]:.15g}, earlier than times[{row - 1}] = {times[row - 1]:.15g}. "
        "Sort the log by time."
    )


def schedule(
    count: int,
    sensor_count: int,
    times: ArrayLike,
    sensors: ArrayLike | None,
    scan_times: ArrayLike | None,
    scan_sensors: ArrayLike | None,
    poses: Sequence[Pose] | None,
) -> Schedule:
    """Cut a log of `count` rows into scans: one for each time and sensor that a row or `scan_times` names."""
    row_times = _per_row("times", seconds("times", times), count)
    if count and not (
        -_LARGEST_TIME <= row_times[0] <= row_times[-1] <= _LARGEST_TIME
        and (row_times[1:] >= row_times[:-1]).all()
    ):
        _refuse_disorder(row_times)
    first = np.ones(count, dtype=bool)
    np.not_equal(row_times[1:], row_times[:-1], out=first[1:])

    rows, row_sensors = None, None
    if sensors is not None or sensor_count > 1:
        row_sensors = _sensor_numbers("sensors", sensors, count, sensor_count)
        rows = np.lexsort((row_sensors, row_times))
        row_sensors = row_sensors[rows]
        first[1:] |= row_sensors[1:] != row_sensors[:-1]
    starts = np.flatnonzero(first)
    # A scan's name is the complex number time + i · sensor, which NumPy sorts by time and then by sensor.
    seen: NDArray[Any] = row_times[starts] + 1j * (0 if row_sensors is None else row_sensors[starts])

    listed_times = _sound_times("scan_times", seconds("scan_times", () if scan_times is None else scan_times))
    if listed_times.ndim != 1:
        raise ValueError(f"scan_times has shape {listed_times.shape}, but it must be a list of times.")
    listed: NDArray[Any] = listed_times + 1j * _sensor_numbers(
        "scan_sensors", scan_sensors, len(listed_times), sensor_count
    )
    scans = seen if not len(listed) or np.array_equal(seen, listed) else np.union1d(seen, listed)
    starts = np.append(starts, count)
    return Schedule(
        scans.real.copy(),
        scans.imag.astype(np.int64),
        starts if scans is seen else starts[np.append(np.searchsorted(seen, scans), len(seen))],
        None if poses is None else _poses_of(scans, listed, poses),
        rows,
    )


def _poses_of(scans: NDArray[np.complex128], listed: NDArray[np.complex128], poses: Sequence[Pose]) -> Floats:
    if not isinstance(poses, (Sequence, np.ndarray)) or len(poses) != len(listed):
        raise ValueError(f"poses must be a list of one hlmb.Pose for each of the {len(listed)} scan_times.")
    unlisted = np.setdiff1d(scans, listed)
    if len(unlisted):
        raise ValueError(
            f"poses has none for the scan at time {unlisted[0].real:.15g}. List every scan in scan_times."
        )
    numbers = np.empty((len(scans), 7))
    for index, place in enumerate(np.searchsorted(scans, listed)):
        numbers[place] = pose_numbers(f"poses[{index}]", poses[index])
    return numbers

"""Cuts a whole log into the scans that `Tracker.run` takes in turn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._core import LARGEST_TIME
from hlmb._models import fields
from hlmb._models.sensors import Pose
from hlmb._support import checks
from hlmb._support.types import Floats, Integers
from hlmb._tracking.detections import per_row, pose_numbers, seconds

POSE_COLUMNS = ("x", "y", "z", "vx", "vy", "vz", "heading", "turn_rate", "pitch", "roll")


class Schedule(NamedTuple):
    """Scan i holds the detections from starts[i] to starts[i + 1], taken in the order of `rows`."""

    times: Floats
    sensors: Integers
    starts: Integers
    poses: Floats | None
    rows: Integers | None


def _sensor_numbers(name: str, values: ArrayLike | None, count: int, sensors: int) -> Integers:
    if values is None:
        if sensors > 1 and count:
            raise ValueError(
                f"{name} is missing. With {sensors} sensors, give the number of the sensor of each."
            )
        return np.zeros(count, dtype=np.int64)
    array = checks.floats(name, values)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}, but it must be ({count},), or one number for all.")
    known = np.isin(array, range(sensors))
    checks.require(name, array, known, f"it must be a sensor's number, 0 to {sensors - 1}.")
    return np.broadcast_to(array, count).astype(np.int64)


def _sound_times(name: str, times: Floats) -> Floats:
    rule = f"it must be a finite number of seconds within ±{LARGEST_TIME:g}."
    return checks.require(name, times, np.abs(times) <= LARGEST_TIME, rule)


def _refuse_disorder(times: Floats) -> None:
    _sound_times("times", times)
    row = int(np.argmax(times[1:] < times[:-1])) + 1
    raise ValueError(
        f"times[{row}] is {times[row]:.15g}, earlier than times[{row - 1}] = {times[row - 1]:.15g}. "
        "Sort the log by time."
    )


def make_schedule(
    count: int,
    sensor_count: int,
    times: ArrayLike,
    sensors: ArrayLike | None,
    scan_times: ArrayLike | None,
    scan_sensors: ArrayLike | None,
    poses: Sequence[Pose] | ArrayLike | None,
) -> Schedule:
    """Cut a log of `count` rows into scans: one for each time and sensor that a row or `scan_times` names."""
    row_times = per_row("times", seconds("times", times), count)
    first = np.empty(count + 1, dtype=bool)
    first[0] = first[-1] = True
    np.not_equal(row_times[1:], row_times[:-1], out=first[1:-1])
    starts = first.nonzero()[0]
    distinct = row_times[starts[:-1]]
    if count and not (
        -LARGEST_TIME <= distinct[0] <= distinct[-1] <= LARGEST_TIME
        and np.count_nonzero(distinct[1:] > distinct[:-1]) == len(distinct) - 1
    ):
        _refuse_disorder(row_times)
    if sensor_count == 1 and sensors is scan_times is scan_sensors is poses is None:
        return Schedule(distinct, np.zeros(len(distinct), dtype=np.int64), starts, None, None)

    rows, row_sensors = None, None
    if sensors is not None or sensor_count > 1:
        row_sensors = _sensor_numbers("sensors", sensors, count, sensor_count)
        rows = np.lexsort((row_sensors, row_times))
        row_sensors = row_sensors[rows]
        first[1:-1] |= row_sensors[1:] != row_sensors[:-1]
        starts = first.nonzero()[0]
    # A scan's name is the complex number time + i · sensor, which NumPy sorts by time and then by sensor.
    seen: NDArray[Any] = row_times[starts[:-1]] + 1j * (
        0 if row_sensors is None else row_sensors[starts[:-1]]
    )

    listed_times = _sound_times("scan_times", seconds("scan_times", () if scan_times is None else scan_times))
    if listed_times.ndim != 1:
        raise ValueError(f"scan_times has shape {listed_times.shape}, but it must be a list of times.")
    listed_sensors = _sensor_numbers("scan_sensors", scan_sensors, len(listed_times), sensor_count)
    listed: NDArray[Any] = listed_times + 1j * listed_sensors
    scans = seen if not len(listed) or np.array_equal(seen, listed) else np.union1d(seen, listed)
    return Schedule(
        scans.real.copy(),
        scans.imag.astype(np.int64),
        starts if scans is seen else starts[np.append(np.searchsorted(seen, scans), len(seen))],
        None if poses is None else _poses_of(scans, listed, poses),
        rows,
    )


def _pose_rows(poses: Any) -> Floats:
    # A log's poses are an array already, with NaN for what the sensor's own pose is to fill.
    if hasattr(poses, "numbers"):
        return np.asarray(poses.numbers)
    if not len(poses) or np.ndim(poses[0]) == 0:
        return np.reshape(
            [pose_numbers(f"poses[{at}]", pose) for at, pose in enumerate(poses)], (-1, len(POSE_COLUMNS))
        )
    meaning = f", with the columns {', '.join(POSE_COLUMNS)}"
    rows = fields.shaped("poses", poses, len(poses), range(7, 11), meaning=meaning)
    return np.pad(rows, [(0, 0), (0, len(POSE_COLUMNS) - rows.shape[1])])


def _poses_of(scans: NDArray[np.complex128], listed: NDArray[np.complex128], poses: Any) -> Floats:
    if (
        not isinstance(poses, (Sequence, np.ndarray))
        or getattr(poses, "ndim", 1) == 0
        or len(poses) != len(listed)
    ):
        raise ValueError(
            f"poses must be a list of one hlmb.Pose for each of the {len(listed)} scan_times, or an array "
            "with a row for each."
        )
    unlisted = np.setdiff1d(scans, listed)
    if len(unlisted):
        raise ValueError(
            f"poses has none for the scan at time {unlisted[0].real:.15g}. List every scan in scan_times."
        )
    numbers = np.empty((len(scans), len(POSE_COLUMNS)))
    numbers[np.searchsorted(scans, listed)] = _pose_rows(poses)
    return numbers

"""From the platform columns, which change row by row, to one pose for each scan."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np

from hlmb._files.scans.grouping import Scans
from hlmb._files.table.schema import PLATFORM
from hlmb._models.sensors import Pose
from hlmb._support.types import Floats

POSITION, VELOCITY, HEADING, TURN_RATE, PITCH, ROLL = slice(0, 3), slice(3, 6), 6, 7, 8, 9
# A fix is a pose, followed by the time of its row and that of its scan.
ROW_TIME, SCAN_TIME = len(PLATFORM), len(PLATFORM) + 1
# A scan's own rows give its rates if they span this share of the time to the nearest scan, or a second.
# Over less, the rounding of the fixes would outweigh the motion.
LEAST_SHARE, LEAST_SECONDS = 0.25, 1.0


@dataclass(frozen=True, eq=False)
class Poses(Sequence[Pose]):
    """Poses held as rows of x, y, z, vx, vy, vz, heading, turn rate, pitch and roll.

    What the log has no column for is NaN there, so that a sensor's own pose can fill it, and 0 in a `Pose`.
    """

    numbers: Floats

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self.numbers[index]
        if chosen.ndim == 2:
            return Poses(chosen)
        row = [0.0 if math.isnan(value) else value for value in chosen.tolist()]
        angles = dict(zip(("heading", "turn_rate", "pitch", "roll"), row[HEADING:], strict=True))
        return Pose(position=row[POSITION], velocity=row[VELOCITY], **angles)


def with_poses(parts: Iterable[Scans], sensors: int, *, compass: bool) -> Iterator[tuple[Scans, Poses]]:
    """A velocity needs the fixes on both sides of it, so each part waits for the next."""
    earlier = [np.empty((0, SCAN_TIME + 1))] * sensors
    with_fixes = ((scans, [_fixes(scans, sensor) for sensor in range(sensors)]) for scans in parts)
    for (scans, own), (_, later) in pairwise(chain(with_fixes, [(None, earlier.copy())])):
        assert scans is not None
        numbers = np.empty((len(scans.scan_times), len(PLATFORM)))
        for sensor in np.unique(scans.scan_sensors):
            fixes = _ends(np.concatenate([earlier[sensor], own[sensor], later[sensor]]))
            chosen = scans.scan_sensors == sensor
            times, known = scans.scan_times[chosen], fixes[1::2, SCAN_TIME]
            numbers[chosen] = np.column_stack([np.interp(times, known, values) for values in _poses(fixes).T])
            earlier[sensor] = fixes[fixes[:, SCAN_TIME] <= own[sensor][-1, SCAN_TIME]][-4:]
        if compass and not np.isnan(numbers[0, PITCH:]).all():
            _tilt_about_y(numbers)
        numbers[:, HEADING] -= math.tau * np.round(numbers[:, HEADING] / math.tau)
        yield scans, Poses(numbers)


def _fixes(scans: Scans, sensor: int) -> Floats:
    rows = np.column_stack([scans.plots.platform, scans.plots.times, scans.times])
    return _ends(rows[scans.plots.sensors == sensor])


def _ends(fixes: Floats) -> Floats:
    """Each scan's first fix and then its last: by their own times, and then by their places in the log.

    One turn rate, pitch and roll must serve a whole scan, so both fixes get the scan's means of those.
    """
    order = np.lexsort((fixes[:, ROW_TIME], fixes[:, SCAN_TIME]))
    _, starts, counts = np.unique(fixes[order, SCAN_TIME], return_index=True, return_counts=True)
    ends: Floats = fixes[order[np.column_stack([starts, starts + counts - 1]).ravel()]]
    means = np.add.reduceat(fixes[order, TURN_RATE:ROW_TIME], starts) / counts[:, None]
    ends[:, TURN_RATE:ROW_TIME] = np.repeat(means, 2, axis=0)
    return ends


def _poses(ends: Floats) -> Floats:
    """Each scan's last fix, with the rates that the log lacks: those of the arc back to its first fix."""
    path = np.column_stack([ends[:, POSITION], np.unwrap(ends[:, HEADING])])
    first, last, times = path[::2], path[1::2], ends[1::2, SCAN_TIME]
    poses = ends[1::2, :ROW_TIME].copy()
    rates = np.gradient(last, times, axis=0) if len(times) > 1 else 0 * last

    spans, gaps = np.diff(ends[:, ROW_TIME])[::2], np.diff(times, prepend=-np.inf, append=np.inf)
    swept = spans >= np.minimum(LEAST_SHARE * np.minimum(gaps[:-1], gaps[1:]), LEAST_SECONDS)
    rates[swept] = (last - first)[swept] / spans[swept, None]
    poses[:, HEADING] = last[:, 3]
    np.copyto(poses[:, TURN_RATE], rates[:, 3], where=np.isnan(poses[:, TURN_RATE]))

    # A chord is shorter than its arc, and points half the turn behind the velocity at the arc's end.
    half_turns = np.nan_to_num(poses[:, TURN_RATE] * spans * swept / 2).clip(-math.pi / 2, math.pi / 2)
    chords = np.nan_to_num(rates[:, :2]) @ np.array([1, 1j])
    tangents = chords * np.exp(1j * half_turns) / np.sinc(half_turns / math.pi)
    rates[:, :2] = np.column_stack([tangents.real, tangents.imag]) + 0 * rates[:, :2]  # a NaN stays one
    np.copyto(poses[:, VELOCITY], rates[:, :3], where=np.isnan(poses[:, VELOCITY]))
    return poses


def _tilt_about_y(numbers: Floats) -> None:
    """With the nose along the sensor's +y, the tilt is Rx(pitch) Ry(roll). Restate it in a Pose's angles."""
    pitch, roll = np.nan_to_num(numbers[:, PITCH:]).T
    numbers[:, HEADING] += np.arctan2(np.sin(pitch) * np.sin(roll), np.cos(roll))
    numbers[:, PITCH] = -np.arcsin(np.cos(pitch) * np.sin(roll))
    numbers[:, ROLL] = np.arctan2(np.sin(pitch), np.cos(pitch) * np.cos(roll))

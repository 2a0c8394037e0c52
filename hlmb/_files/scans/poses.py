"""From the platform columns, which change row by row, to one pose for each scan."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np

from hlmb._files.scans.grouping import Scans
from hlmb._models.sensors import Pose
from hlmb._support.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Poses(Sequence[Pose]):
    """Poses held as rows of x, y, z, vx, vy, vz and heading.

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
        return Pose(position=row[:3], velocity=row[3:6], heading=row[6])


def with_poses(parts: Iterable[Scans], sensors: int) -> Iterator[tuple[Scans, Poses]]:
    """A velocity needs the fixes on both sides of it, so each part waits for the next."""
    earlier = [np.empty((0, 6))] * sensors
    with_fixes = ((scans, [_fixes(scans, sensor) for sensor in range(sensors)]) for scans in parts)
    for (scans, own), (_, later) in pairwise(chain(with_fixes, [(None, earlier.copy())])):
        assert scans is not None
        numbers = np.empty((len(scans.scan_times), 7))
        for sensor in np.unique(scans.scan_sensors):
            fixes = _latest(np.concatenate([earlier[sensor], own[sensor], later[sensor]]))
            chosen = scans.scan_sensors == sensor
            numbers[chosen] = _interpolated(fixes, scans.scan_times[chosen])
            earlier[sensor] = fixes[fixes[:, 0] <= own[sensor][-1, 0]][-2:]
        yield scans, Poses(numbers)


def _fixes(scans: Scans, sensor: int) -> Floats:
    """For each of a sensor's scans that has rows: its time, its last row's time, x, y, z and heading."""
    rows = np.column_stack([scans.times, scans.plots.times, scans.plots.platform])
    return _latest(rows[scans.plots.sensors == sensor])


def _latest(fixes: Floats) -> Floats:
    """Keep each scan's last fix: by its own time, and then by its place in the log."""
    order = np.lexsort((fixes[:, 1], fixes[:, 0]))
    last: Integers = order[np.diff(fixes[order, 0], append=np.inf) > 0]
    return fixes[last]


def _interpolated(fixes: Floats, times: Floats) -> Floats:
    known, positions = fixes[:, 0], fixes[:, 2:5]
    velocities = np.gradient(positions, known, axis=0) if len(known) > 1 else 0 * positions
    columns = [*positions.T, *velocities.T, np.unwrap(fixes[:, 5])]
    numbers = np.column_stack([np.interp(times, known, values) for values in columns])
    numbers[:, 6] -= math.tau * np.round(numbers[:, 6] / math.tau)
    return numbers

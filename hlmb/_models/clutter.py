"""Where a sensor's false alarms fall."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from hlmb._core import MAX_MEASUREMENT, checked, default
from hlmb._models import fields
from hlmb._models.fields import Matrix, Vector
from hlmb._support import checks
from hlmb._support.types import Floats

_SIZES = range(1, MAX_MEASUREMENT + 1)


@dataclass(frozen=True, kw_only=True)
class ClutterMap:
    """False alarms whose density differs from place to place: a grid of cells, learnt scan by scan or given.

    Sparse clutter is smoothed over many cells, and the echoes of confirmed tracks are left out.
    `Tracker.clutter_map` reads the map back.

    Attributes:
        frame: With "sensor" the cells lie along the measured coordinates, and move with the sensor, as sea
            clutter does. With "ground", x and y take the place of the first two.
        region: (low, high) of each of those coordinates. If None, it is all that the sensor covers, wherever
            the sensor goes. A detection beyond it counts in the nearest cell, so a learnt map that leaves
            out much of the clutter is too dense along its edge and beyond.
        cells: How many lie along each coordinate. If None, they are eight standard deviations of the noise
            wide, or wider so as to keep to about a thousand in all.
        memory: The scans over which old false alarms are forgotten.
        false_alarms: A map of your own, which is then not learnt: each cell's false alarms a scan.

    >>> shore = hlmb.ClutterMap(frame="ground", memory=200)
    >>> known = hlmb.ClutterMap(false_alarms=[[40], [2], [0.1]])  # three bands of range, at all bearings
    """

    frame: Literal["sensor", "ground"] = "sensor"
    region: Matrix | None = None
    cells: Sequence[int] | None = None
    memory: float = default("ClutterMap.memory")
    false_alarms: Sequence[Any] | Floats | None = None

    def __post_init__(self) -> None:
        checks.choice("frame", self.frame, ("sensor", "ground"))
        fields.numbers(self, "ClutterMap", "memory")
        if self.region is not None:
            fields.store(self, "region", fields.intervals("region", self.region, _SIZES))
        if self.cells is not None:
            cells = fields.shaped("cells", self.cells, _SIZES)
            checks.require("cells", cells, cells % 1 == 0, "it must be a whole number.")
            fields.store(self, "cells", [int(checked("ClutterMap.cells", each, "cells")) for each in cells])
        if self.false_alarms is not None:
            given = checks.non_negative("false_alarms", self.false_alarms)
            if given.ndim == 0 or given.size == 0 or self.cells not in (None, given.shape):
                raise ValueError(
                    f"false_alarms has shape {given.shape}, but it needs a number for each cell."
                )
            fields.store(self, "false_alarms", given)


@dataclass(frozen=True, kw_only=True)
class SideLobes:
    """Keeps the weak echoes beside a strong one from starting tracks. They still update those that exist.

    It has no effect on a sensor without amplitudes, where no echo is weaker than another.

    Attributes:
        distance: How far from the strong echo they lie, in each measured coordinate: the half-axes of an
            ellipsoid. An antenna's side lobes are close in range and wide in bearing.
        below_db: How much weaker they are, at least.
    """

    distance: Vector
    below_db: float = default("SideLobes.below_db")

    def __post_init__(self) -> None:
        fields.vector(self, "SideLobes", "distance", fields.shaped("distance", self.distance, _SIZES))
        fields.numbers(self, "SideLobes", "below_db")

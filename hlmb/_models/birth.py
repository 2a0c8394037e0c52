"""Where tracks start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlmb._core import default
from hlmb._models import fields
from hlmb._models.fields import STATE_SIZES, Matrix
from hlmb._support import checks


@dataclass(frozen=True, kw_only=True)
class MeasurementBirth:
    """The default: any detection that no track explains may be a new target, in competition with clutter.

    Attributes:
        rate: New targets a second in each sensor's region.
        initial: Targets expected at the first scan. If None, that scan is used to judge.
        speed_std: Standard deviation of each velocity component of a new target, m/s.
        velocities: Mean velocities, m/s, one row for each Gaussian of a mixture. If None, there is one at
            rest.
        covariance: The whole prior covariance of the state, in place of `speed_std`. It decides whatever a
            detection does not measure.
        exclusion_zones: Polygons on the ground, each a list of (x, y) corners, in which no track starts.
            Tracks may still pass through them.
    """

    rate: float = default("MeasurementBirth.rate")
    initial: float | None = None
    speed_std: float = default("MeasurementBirth.speed_std")
    velocities: Matrix | None = None
    covariance: Matrix | None = None
    exclusion_zones: Sequence[Matrix] = ()

    def __post_init__(self) -> None:
        fields.numbers(self, "MeasurementBirth", "rate", "speed_std")
        fields.numbers(self, "MeasurementBirth", "initial", optional=True)
        if self.velocities is not None:
            velocities = fields.shaped("velocities", self.velocities, range(1, 65), range(1, 4))
            fields.store(self, "velocities", velocities)
        if self.covariance is not None:
            fields.store(self, "covariance", fields.covariance("covariance", self.covariance, STATE_SIZES))
        zones = self.exclusion_zones
        if not isinstance(zones, (list, tuple, np.ndarray)):
            raise TypeError(f"exclusion_zones is {zones!r}, but it must be a list of polygons.")
        corners, meaning = range(3, 1_000_001), ": (x, y) of each corner"
        polygons = [
            fields.shaped(f"exclusion_zones[{i}]", each, corners, 2, meaning=meaning)
            for i, each in enumerate(zones)
        ]
        fields.store(self, "exclusion_zones", [each.tolist() for each in polygons])


@dataclass(frozen=True, kw_only=True)
class FixedBirth:
    """Targets appear only at known places. Each scan starts one tentative track at each.

    Attributes:
        states: The mean state at each place, one to a row.
        covariances: One covariance for all places, or one for each.
        existence: The chance that a target appears at a place within one second, or is there at the first
            scan.
    """

    states: Matrix
    covariances: Matrix | Sequence[Sequence[Sequence[float]]]
    existence: float = default("FixedBirth.existence")

    def __post_init__(self) -> None:
        states = fields.shaped("states", self.states, range(1, 100_001), STATE_SIZES)
        count, size = states.shape
        given = checks.floats("covariances", self.covariances)
        given = np.broadcast_to(given, (count, *given.shape)) if given.ndim == 2 else given
        given = fields.shaped("covariances", given, count, size, size, meaning=", to match states")
        checked = [fields.covariance(f"covariances[{i}]", each, size) for i, each in enumerate(given)]
        fields.store(self, "states", states)
        fields.store(self, "covariances", np.array(checked))
        fields.numbers(self, "FixedBirth", "existence")


Birth = MeasurementBirth | FixedBirth

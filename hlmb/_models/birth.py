"""Where tracks start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlmb._models import fields
from hlmb._models.fields import MAX_STATE, SMALLEST, Matrix, Spec
from hlmb._support import checks

_STATE_SIZES = range(1, MAX_STATE + 1)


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
    """

    rate: float = 0.1
    initial: float | None = None
    speed_std: float = 100.0
    velocities: Matrix | None = None
    covariance: Matrix | None = None

    def __post_init__(self) -> None:
        fields.number(self, "rate", at_least=0)
        fields.optional_number(self, "initial", at_least=0)
        fields.number(self, "speed_std", at_least=SMALLEST)
        if self.velocities is not None:
            fields.store(
                self, "velocities", fields.shaped("velocities", self.velocities, range(1, 65), range(1, 4))
            )
        if self.covariance is not None:
            fields.store(self, "covariance", fields.covariance("covariance", self.covariance, _STATE_SIZES))

    def _spec(self) -> Spec:
        return {
            "rate": self.rate,
            "initial": self.initial,
            "speed_std": self.speed_std,
            "velocities": self.velocities,
            "covariance": self.covariance,
        }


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
    existence: float = 0.03

    def __post_init__(self) -> None:
        states = fields.shaped("states", self.states, range(1, 100_001), _STATE_SIZES)
        count, size = states.shape
        given = checks.floats("covariances", self.covariances)
        given = np.broadcast_to(given, (count, *given.shape)) if given.ndim == 2 else given
        given = fields.shaped("covariances", given, count, size, size, meaning=", to match states")
        checked = [fields.covariance(f"covariances[{i}]", each, size) for i, each in enumerate(given)]
        fields.store(self, "states", states)
        fields.store(self, "covariances", np.array(checked))
        fields.number(self, "existence", above=0, at_most=1)

    def _spec(self) -> Spec:
        return {
            "sites": [(self.existence, *site) for site in zip(self.states, self.covariances, strict=True)]
        }


Birth = MeasurementBirth | FixedBirth

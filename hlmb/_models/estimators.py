"""The ways to treat a target's SNR d. In dB an SNR is 10 log₁₀(1 + d)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlmb._amplitude.ncg import NCG
from hlmb._core import MAX_SHAPES, check_waypoints, checked, default
from hlmb._models import fields
from hlmb._models.fields import Matrix, Vector
from hlmb._support import checks


@dataclass(frozen=True, kw_only=True)
class Conjugate:
    """The default: a Gamma density on 1 / (1 + d), which each echo updates in closed form.

    Attributes:
        drift_db: How fast the SNR wanders, dB/√s.
        jump_rate: How often it jumps to anywhere in the range of a new target's, per second.
        shape: The Gamma shape k of an echo's power, in place of the Swerling model: echoes scatter by about
            4.3 / √k dB, and k = 1 is Swerling 1. Given a list, each track learns which of them it has. Tracks
            then report `shape`.
        range_exponent: The n by which a target's power falls as range⁻ⁿ: 4 for a radar without gain control.

    >>> ships = hlmb.Conjugate(drift_db=0.3, shape=[2, 8, 32])
    """

    drift_db: float = default("Conjugate.drift_db")
    jump_rate: float = default("Conjugate.jump_rate")
    shape: float | Vector | None = None
    range_exponent: float = default("Conjugate.range_exponent")

    def __post_init__(self) -> None:
        fields.numbers(self, "Conjugate", "drift_db", "jump_rate", "range_exponent")
        if self.shape is not None:
            shapes = np.atleast_1d(checks.floats("shape", self.shape))
            fields.vector(
                self, "Conjugate", "shape", fields.shaped("shape", shapes, range(1, MAX_SHAPES + 1))
            )


@dataclass(frozen=True, kw_only=True)
class _Autoregressive:
    transition: NCG | None = None

    def __post_init__(self) -> None:
        if self.transition is not None:
            fields.instance("transition", self.transition, NCG)
            for name in ("rho", "scale", "delta"):
                checked(f"NCG.{name}", getattr(self.transition, name), f"transition.{name}")


@dataclass(frozen=True, kw_only=True)
class GammaMetropolis(_Autoregressive):
    """The paper's GM/G-HLMB: a Gamma density on d, matched to a Metropolis-Hastings chain after each echo.

    Attributes:
        transition: How d changes in one second. None is the paper's: ρ = 0.999, c = 0.01, and δ = 1 for
            Swerling 1 or 2 for Swerling 3.
        samples: Length of each chain.
        proposal_std: The chain's step in d. None scales it to the predicted spread, since the paper's fixed 4
            does not mix above about 20 dB.
    """

    samples: int = int(default("GammaMetropolis.samples"))
    proposal_std: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        fields.integers(self, "GammaMetropolis", "samples")
        fields.numbers(self, "GammaMetropolis", "proposal_std", optional=True)


@dataclass(frozen=True, kw_only=True)
class Particles(_Autoregressive):
    """The paper's GM/SMC-HLMB: weighted samples of d, which start evenly spaced in dB.

    Attributes:
        transition: As in `GammaMetropolis`.
        count: Particles for each track.
        resample_below: Resample when the effective share of the particles falls below this.
    """

    count: int = int(default("Particles.count"))
    resample_below: float = default("Particles.resample_below")

    def __post_init__(self) -> None:
        super().__post_init__()
        fields.integers(self, "Particles", "count")
        fields.numbers(self, "Particles", "resample_below")


@dataclass(frozen=True, kw_only=True)
class Marginalised:
    """The paper's GM-LMB-M: every echo is scored against the whole SNR range, and no SNR is estimated."""


@dataclass(frozen=True, kw_only=True)
class KnownSnr:
    """The paper's GM-LMB-K: a track takes the SNR of the target nearest to it at birth, and keeps it.

    Attributes:
        snr_db: The SNR of all targets, or of each, dB.
        waypoints: For each of several targets, rows of (time, x, y) or (time, x, y, z) in order of time. It
            moves straight between them, and rests before the first and after the last.
    """

    snr_db: float | Vector
    waypoints: Sequence[Matrix] | None = None

    def __post_init__(self) -> None:
        snr = np.atleast_1d(checks.floats("snr_db", self.snr_db))
        snr = fields.shaped("snr_db", snr, range(1, 10_001))
        fields.vector(self, "KnownSnr", "snr_db", snr)
        if self.waypoints is None and len(snr) == 1:
            return
        if not isinstance(self.waypoints, (Sequence, np.ndarray)) or len(self.waypoints) != len(snr):
            raise ValueError(f"waypoints must hold one path for each of the {len(snr)} values in snr_db.")
        paths = []
        for index, rows in enumerate(self.waypoints):
            path = fields.shaped(f"waypoints[{index}]", rows, range(1, 1_000_001), range(2, 5))
            check_waypoints(f"waypoints[{index}]", path.tolist())
            paths.append(fields.frozen(path.tolist()))
        fields.store(self, "waypoints", tuple(paths))


Estimator = Conjugate | GammaMetropolis | Particles | Marginalised | KnownSnr

"""What amplitudes mean. They are normalised so that noise alone has a mean power a² / 2 of 1."""

from dataclasses import dataclass
from typing import Literal

from hlmb._core import check_snr_range, default
from hlmb._models import fields
from hlmb._models.estimators import Conjugate, Estimator
from hlmb._models.fields import Vector
from hlmb._support import checks


@dataclass(frozen=True, kw_only=True)
class RayleighClutter:
    """False alarms from receiver noise: a² / 2 is exponential."""


@dataclass(frozen=True, kw_only=True)
class KClutter:
    """Spiky false alarms, as from the sea: Rayleigh echoes whose local mean power is Gamma distributed.

    Attributes:
        shape: ν of that Gamma. Below 1 is very spiky, and above 20 nearly Rayleigh.
    """

    shape: float

    def __post_init__(self) -> None:
        fields.numbers(self, "KClutter", "shape")


@dataclass(frozen=True, kw_only=True)
class WeibullClutter:
    """False alarms with Weibull amplitudes, as from land.

    Attributes:
        shape: The exponent c in P(amplitude > a) = exp(−(a / scale)^c). 2 is Rayleigh, and less is spikier.
    """

    shape: float

    def __post_init__(self) -> None:
        fields.numbers(self, "WeibullClutter", "shape")


@dataclass(frozen=True, kw_only=True)
class Swerling3Clutter:
    """The paper's false alarms beside Swerling 3 targets: that density at d = 0, of mean power 2/3."""


@dataclass(frozen=True, kw_only=True)
class LearntClutter:
    """False alarms whose level and tail are learnt, in each cell of the sensor's `ClutterMap` if it has one.

    Amplitudes may then have any scale. The threshold is in that scale, and may be 0; SNRs are measured
    against the level that has been learnt where the target is. It needs the `Conjugate` estimator.

    >>> uncalibrated = hlmb.Amplitude(threshold=0, clutter=hlmb.LearntClutter())
    """


Clutter = RayleighClutter | KClutter | WeibullClutter | Swerling3Clutter | LearntClutter


@dataclass(frozen=True, kw_only=True)
class Amplitude:
    """How a sensor's echoes fluctuate, and how each track's SNR is estimated from them.

    Attributes:
        threshold: The amplitude τ that a detection must reach.
        swerling: 1 or 3. With None, each track estimates its own type and reports it as `swerling3`.
        estimator: How the SNR is treated.
        clutter: The amplitudes of false alarms.
        snr_range_db: A new target's SNR is uniform in dB over this range. Under the default estimator the
            edges are soft.

    >>> at_sea = hlmb.Amplitude(threshold=hlmb.from_db(6), clutter=hlmb.KClutter(shape=1.5))
    """

    threshold: float
    swerling: Literal[1, 3] | None = 1
    estimator: Estimator = Conjugate()
    clutter: Clutter = RayleighClutter()
    snr_range_db: Vector = (default("Amplitude.low_db"), default("Amplitude.high_db"))

    def __post_init__(self) -> None:
        fields.numbers(self, "Amplitude", "threshold")
        if checks.choice("swerling", self.swerling, (1, 3, None)) is not None:
            fields.store(self, "swerling", 1 if self.swerling == 1 else 3)
        fields.instance("estimator", self.estimator, Estimator)
        fields.instance("clutter", self.clutter, Clutter)
        if self.snr_range_db is not Amplitude.snr_range_db:
            low, high = fields.shaped("snr_range_db", self.snr_range_db, 2, meaning=": (low, high)").tolist()
            check_snr_range("snr_range_db", low, high)
            fields.store(self, "snr_range_db", (low, high))

"""The noncentral Gamma model of a fluctuating SNR."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _checks, _core
from hlmb._checks import Floats


@dataclass(frozen=True, kw_only=True)
class NCG:
    """The noncentral Gamma transition of an SNR d, which makes d an autoregressive Gamma process:

        d' ~ Gamma(δ + N, scale c),   N ~ Poisson(ρ d / c).

    SNRs here are linear: in dB an SNR is 10 log₁₀(1 + d). Gamma laws are given by shape α and rate β. Array
    arguments broadcast.

    Attributes:
        delta: The degrees of freedom δ > 0. The paper takes 1 for Swerling 1 and 2 for Swerling 3.
        rho: The autoregressive coefficient ρ ≥ 0.
        scale: The scale c > 0, in units of d. A step's variance is δc² + 2ρcd.
    """

    delta: float = 1.0
    rho: float = 0.999
    scale: float = 0.01

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", _checks.number("delta", self.delta, above=0))
        object.__setattr__(self, "rho", _checks.number("rho", self.rho, at_least=0))
        object.__setattr__(self, "scale", _checks.number("scale", self.scale, above=0))

    @property
    def _compiled(self) -> _core.Ncg:
        return _core.Ncg(self.delta, self.rho, self.scale)

    def sample(self, snr: ArrayLike, *, seed: int) -> Floats:
        """Draw d' for each d in `snr`, exactly. The same seed gives the same draws: change it each step."""
        return self._compiled.propagate(_checks.non_negative("snr", snr), _checks.seed(seed))[()]

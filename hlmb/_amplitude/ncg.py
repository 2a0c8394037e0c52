"""The noncentral Gamma model of a fluctuating SNR."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _core
from hlmb._amplitude import echo_checks
from hlmb._support import checks
from hlmb._support.types import Floats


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

    >>> hlmb.NCG(rho=0.5, scale=2).mean([0, 4, 100]).tolist()  # an SNR drifts towards δc / (1 − ρ) = 4
    [2.0, 4.0, 52.0]
    """

    delta: float = _core.default("NCG.delta")
    rho: float = _core.default("NCG.rho")
    scale: float = _core.default("NCG.scale")

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", checks.number("delta", self.delta, above=0))
        object.__setattr__(self, "rho", checks.number("rho", self.rho, at_least=0))
        object.__setattr__(self, "scale", checks.number("scale", self.scale, above=0))

    @property
    def _compiled(self) -> _core.Ncg:
        return _core.Ncg(self.delta, self.rho, self.scale)

    def sample(self, snr: ArrayLike, *, seed: int) -> Floats:
        """Draw d' for each d in `snr`, exactly. The same seed gives the same draws: change it each step."""
        return self._compiled.propagate(checks.non_negative("snr", snr), checks.seed(seed))[()]

    def density(self, next_snr: ArrayLike, snr: ArrayLike) -> Floats:
        """Return the density of d' given d, which is 0 unless d' > 0.

        2d'/c is χ² with 2δ degrees of freedom and noncentrality 2ρd/c.
        """
        from scipy import stats

        after, before = checks.finite("next_snr", next_snr), checks.non_negative("snr", snr)
        echo_checks.common_shape(next_snr=after, snr=before)
        x, rate = np.broadcast_arrays(after / self.scale, self.rho * before / self.scale)
        density = np.zeros(x.shape)
        near, far = (x > 0) & (rate < 1e9), (x > 0) & (rate >= 1e9)
        density[near] = 2 * stats.ncx2.pdf(2 * x[near], 2 * self.delta, 2 * rate[near])
        # SciPy's series gives out at huge rates, where the Bessel function I(δ − 1, 2ab) is at its asymptote.
        a, b, order = np.sqrt(x[far]), np.sqrt(rate[far]), self.delta - 1
        exponent = order * np.log(a / b) - (a - b) ** 2 - (order**2 - 0.25) / (4 * a * b)
        density[far] = np.exp(exponent) / np.sqrt(4 * np.pi * a * b)
        return density[()] / self.scale

    def mean(self, snr: ArrayLike) -> Floats:
        """Return E[d' | d] = δc + ρd."""
        return self._compiled.next_mean(checks.non_negative("snr", snr))

    def variance(self, snr: ArrayLike) -> Floats:
        """Return Var[d' | d] = δc² + 2ρcd."""
        return self._compiled.next_variance(checks.non_negative("snr", snr), 0.0)

    def laplace(self, s: ArrayLike, snr: ArrayLike) -> Floats:
        """Return E[exp(−s d') | d] = (1 + sc)^−δ exp(−sρd / (1 + sc)), for real s > −1/c."""
        s, before = checks.finite("s", s), checks.non_negative("snr", snr)
        checks.require("s", s, s * self.scale > -1, f"it must be above −1/scale = {-1 / self.scale:g}.")
        echo_checks.common_shape(s=s, snr=before)
        return np.exp(-self.delta * np.log1p(s * self.scale) - s * self.rho * before / (1 + s * self.scale))

    def stationary(self) -> tuple[float, float]:
        """Return the shape δ and rate (1 − ρ)/c of the Gamma law to which the process settles."""
        if self.rho >= 1:
            raise ValueError(f"rho is {self.rho:g}, but it must be below 1 for a stationary law to exist.")
        return self.delta, (1 - self.rho) / self.scale

    def predict(self, shape: ArrayLike, rate: ArrayLike) -> tuple[Floats, Floats]:
        """Return the shape and rate of the Gamma law that has the mean and variance of d', for a Gamma d.

        The mean is δc + ρα/β and the variance δc² + 2ρcα/β + ρ²α/β².
        """
        alpha, beta = checks.positive("shape", shape), checks.positive("rate", rate)
        echo_checks.common_shape(shape=alpha, rate=beta)
        mean = self._compiled.next_mean(alpha / beta)
        next_rate = mean / self._compiled.next_variance(alpha / beta, alpha / beta**2)
        return mean * next_rate, next_rate

    def predicted_density(self, next_snr: ArrayLike, shape: float, rate: float) -> Floats:
        """Return the exact density of d' for a Gamma d, which `predict` approximates; 0 unless d' > 0."""
        after = checks.finite("next_snr", next_snr)
        shape, rate = self._summable_prior(shape, rate)
        logs = [
            self._log_predicted(math.log(x), shape, rate) - math.log(x) if x > 0 else -math.inf
            for x in after.flat
        ]
        return np.exp(logs).reshape(after.shape)[()]

    def prediction_divergence(self, shape: float, rate: float) -> float:
        """Return the Kullback-Leibler divergence ∫ p log(p/q) in nats, for the true p and `predict`'s q."""
        from scipy import integrate

        shape, rate = self._summable_prior(shape, rate)
        alpha, beta = map(float, self.predict(shape, rate))

        def integrand(log_snr: float) -> float:
            log_p = self._log_predicted(log_snr, shape, rate)
            log_q = alpha * (log_snr + math.log(beta)) - beta * math.exp(log_snr) - math.lgamma(alpha)
            # The extra q − p integrates to 0. It keeps the integrand positive, so that nothing cancels.
            return math.exp(log_p) * (log_p - log_q - 1) + math.exp(log_q)

        # The integral is over log d', where no δ makes a pole at 0. The edges show the quadrature the peak.
        mean, std = alpha / beta, math.sqrt(alpha) / beta
        end = mean + 50 * (std + self.scale + self.rho / rate)
        edges = [-math.inf, math.log(mean) - 10 * math.log1p(std / mean), math.log(mean), math.log(end)]
        return sum(integrate.quad(integrand, *piece, epsabs=1e-9)[0] for piece in itertools.pairwise(edges))

    def _summable_prior(self, shape: float, rate: float) -> tuple[float, float]:
        shape = checks.number("shape", shape, above=0, at_most=1e9)
        rate = checks.number("rate", rate, above=0)
        if self.rho * shape / rate > 1e9 * self.scale:
            raise ValueError(
                f"shape / rate is {shape / rate:g}, but the exact series loses its digits beyond "
                "1e9 × scale / rho. Use predict()."
            )
        return shape, rate

    def _log_predicted(self, log_snr: float, shape: float, rate: float) -> float:
        """The log density of log d' for a Gamma d, under which N is negative binomial."""
        from scipy.special import gammaln, logsumexp, xlogy

        odds = self.rho / (rate * self.scale)
        chance, log_x = odds / (1 + odds), log_snr - math.log(self.scale)
        # The terms peak where (α + n) z = (δ + n) n. A wide peak is smooth enough to sum in strides.
        z = chance * math.exp(log_x)
        peak = (z - self.delta + math.sqrt((z - self.delta) ** 2 + 4 * shape * z)) / 2
        reach, stride = 12 * math.sqrt(peak + self.delta) + 30, max(1, math.isqrt(int(peak)) // 4)
        n = np.arange(max(0, int(peak - reach)), peak + reach, stride, dtype=float)
        log_weights = gammaln(shape + n) - gammaln(shape) - gammaln(n + 1) + xlogy(n, chance)
        log_gammas = (self.delta + n) * log_x - math.exp(log_x) - gammaln(self.delta + n)
        return float(logsumexp(log_weights + log_gammas)) - shape * math.log1p(odds) + math.log(stride)

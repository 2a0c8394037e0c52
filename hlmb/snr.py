"""The samplers behind the SNR estimators, over batches. They release the GIL.

SNRs here are linear: in dB an SNR d is 10 log₁₀(1 + d). `hlmb.NCG.sample` moves particles through time.

>>> weights, _ = hlmb.snr.weigh([3, 30, 300], weights=1, amplitude=8)  # three particles and one echo
>>> weights.round(2).tolist()
[0.01, 0.79, 0.21]
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _core
from hlmb._amplitude import echo_checks
from hlmb._support import checks
from hlmb._support.types import Floats

__all__ = ["Chains", "metropolis", "resample", "weigh", "weigh_missed"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Chains:
    """What `metropolis` found. Below, `...` is the shape to which its arguments broadcast.

    Attributes:
        mean: The mean of each chain's samples, (..., chains).
        variance: Their variance over n − 1, (..., chains). It is 0 for a chain that never moved.
        acceptance: The share of proposals taken, (..., chains). About 0.44 mixes best.
        r_hat: Gelman and Rubin's R̂ for each posterior, (...). It nears 1 as the chains agree, and is NaN for
            a single chain.
        samples: (..., chains, samples), or None unless they were kept.
    """

    mean: Floats
    variance: Floats
    acceptance: Floats
    r_hat: Floats
    samples: Floats | None


def metropolis(
    shape: ArrayLike,
    rate: ArrayLike,
    amplitude: ArrayLike,
    *,
    swerling: int = 1,
    threshold: float = 0.0,
    proposal_std: ArrayLike | None = None,
    chains: int = 16,
    samples: int = 1000,
    burn_in: int = 0,
    keep_samples: bool = False,
    seed: int,
) -> Chains:
    """Sample posteriors p(d | a) ∝ Gamma(d; α, β) p(a | d) / P_D(d) by random-walk Metropolis-Hastings.

    Args:
        shape: The shape α of each Gamma prior, from which its chains start.
        rate: The rate β of each prior.
        amplitude: Each echo a, at or above the threshold.
        proposal_std: The standard deviation of a step in d. By default 2.4 √α / β, which suits a posterior
            about as wide as its prior. The paper takes 4.
        chains: How many independent chains to run on each posterior.
        samples: How many samples each chain gives.
        burn_in: How many it drops before those.
        keep_samples: Whether to return the samples as well as their moments.
    """
    threshold = checks.number("threshold", threshold, at_least=0, at_most=1e100)
    posteriors = _posteriors(shape, rate, amplitude, proposal_std, threshold)
    batch = posteriors.shape[:-1]
    summaries, r_hat, kept = _core.metropolis(
        posteriors.reshape(-1, 4),
        echo_checks.swerling_type(swerling),
        threshold,
        checks.integer("chains", chains, at_least=1, at_most=10**9),
        checks.integer("samples", samples, at_least=2, at_most=10**7),
        checks.integer("burn_in", burn_in, at_least=0, at_most=10**7),
        bool(keep_samples),
        checks.seed(seed),
    )
    summaries = summaries.reshape(*batch, chains, 3)
    return Chains(
        mean=summaries[..., 0],
        variance=summaries[..., 1],
        acceptance=summaries[..., 2],
        r_hat=r_hat.reshape(batch)[()],
        samples=None if kept is None else kept.reshape(*batch, chains, samples),
    )


def weigh(
    snr: ArrayLike, weights: ArrayLike, amplitude: ArrayLike, *, swerling: int = 1
) -> tuple[Floats, Floats]:
    """Apply Bayes' rule for an echo to clouds of particles.

    Args:
        snr: The particles, (..., particles).
        weights: Their weights, which broadcast to that shape. Only ratios within a cloud matter.
        amplitude: Each cloud's echo, (...).

    Returns:
        The new weights, ∝ wᵢ p(a | dᵢ) and summing to 1, and each cloud's log evidence log Σ wᵢ p(a | dᵢ).
        The density is not thresholded, so the evidence includes the chance of the detection.
    """
    clouds, prior, shape = _clouds(snr, weights)
    echo = _stretch("amplitude", echo_checks.amplitudes("amplitude", amplitude), shape[:-1])
    swerling = echo_checks.swerling_type(swerling)
    posterior, evidence = _core.weigh_particles(clouds, prior, echo.ravel(), swerling)
    return posterior.reshape(shape), evidence.reshape(shape[:-1])[()]


def weigh_missed(
    snr: ArrayLike,
    weights: ArrayLike,
    *,
    swerling: int = 1,
    threshold: float,
    detection_probability: float = 1.0,
) -> tuple[Floats, Floats]:
    """Apply Bayes' rule for a miss to clouds of particles, given as for `weigh`.

    Returns:
        The new weights, ∝ wᵢ (1 − detection_probability · P(a > threshold | dᵢ)) and summing to 1, and each
        cloud's chance of the miss. Where that is 0 the weights stay as they were.
    """
    clouds, prior, shape = _clouds(snr, weights)
    posterior, chance = _core.weigh_missed_particles(
        clouds,
        prior,
        echo_checks.swerling_type(swerling),
        checks.number("threshold", threshold, at_least=0, at_most=1e100),
        checks.number("detection_probability", detection_probability, at_least=0, at_most=1),
    )
    return posterior.reshape(shape), chance.reshape(shape[:-1])[()]


def resample(snr: ArrayLike, weights: ArrayLike, *, seed: int) -> Floats:
    """Return equally weighted clouds from weighted ones, given as for `weigh`.

    Resampling is systematic: of n particles, one of weight w is copied ⌊nw⌋ or ⌈nw⌉ times, nw on average.
    """
    clouds, prior, shape = _clouds(snr, weights)
    return _core.resample_particles(clouds, prior, checks.seed(seed)).reshape(shape)


def _posteriors(
    shape: ArrayLike, rate: ArrayLike, amplitude: ArrayLike, proposal_std: ArrayLike | None, threshold: float
) -> Floats:
    """Return the first four arguments, broadcast and side by side along a last axis."""
    given = {"shape": shape, "rate": rate, "amplitude": amplitude}
    if proposal_std is not None:
        given["proposal_std"] = proposal_std
    columns = {name: checks.floats(name, values) for name, values in given.items()}
    table = np.ones((*echo_checks.common_shape(**columns), 4))
    for index, column in enumerate(columns.values()):
        table[..., index] = column
    # One glance clears ordinary arguments. The full checks take as long as sixteen chains of 1,000 samples.
    if not (table.size and table.min() > 0 and table.max() <= 1e150 and table[..., 2].min() >= threshold):
        echo = echo_checks.amplitudes("amplitude", columns.pop("amplitude"))
        checks.require("amplitude", echo, echo >= threshold, f"it must reach the threshold, {threshold:g}.")
        for name, column in columns.items():
            checks.positive(name, column)
    if proposal_std is None:
        with np.errstate(over="ignore"):
            table[..., 3] = 2.4 * np.sqrt(table[..., 0]) / table[..., 1]
    return table


def _clouds(snr: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Return the particles and their normalised weights with a row for each cloud, and the caller's shape."""
    particles = checks.non_negative("snr", snr)
    checks.require("snr", particles, particles <= 1e60, "it must be at most 1e60.")
    if particles.ndim == 0 or particles.shape[-1] == 0:
        raise ValueError(
            f"snr has shape {particles.shape}, but its last axis must hold one particle or more."
        )
    prior = _stretch("weights", checks.non_negative("weights", weights), particles.shape)
    with np.errstate(over="ignore"):
        totals = np.asarray(prior.sum(axis=-1))
    usable = (totals > 0) & (totals < math.inf)
    checks.require("the sum of weights", totals, usable, "it must be finite and above 0.")
    rows = (-1, particles.shape[-1])
    return particles.reshape(rows), (prior / totals[..., None]).reshape(rows), particles.shape


def _stretch(name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape}, but to suit snr it must broadcast to {shape}."
        ) from None

"""The Metropolis and NCG kernels against Numba and NumPy, on one thread: `python benchmarks/samplers.py`."""

import math
from functools import partial

import numba
import numpy as np

import hlmb
from hlmb._support.timing import machine, race

# The paper's two examples of a posterior, with a step that mixes well.
SHAPE, RATE, THRESHOLD, PROPOSAL_STD = 10.0, 1.0, 2.0, 7.0
AMPLITUDES = {1: 6.9, 3: 10.6}


@numba.njit(fastmath=True, error_model="numpy")
def numba_chain(
    rng: np.random.Generator, swerling: int, amplitude: float, samples: int
) -> tuple[float, float]:
    """The mean and variance of one chain. An exponential variate spares it the logarithm of a uniform one."""
    excess = swerling * (amplitude**2 - THRESHOLD**2) / 2

    def log_posterior(d: float) -> float:
        s = 1 + d
        q = s if swerling == 1 else s * (s + 1.5 * THRESHOLD**2)
        return (SHAPE - 1) * math.log(d) - RATE * d - excess / s - math.log(q)

    d = rng.gamma(SHAPE, 1 / RATE)
    level = log_posterior(d)
    total = squares = 0.0
    for _ in range(samples):
        proposal = d + PROPOSAL_STD * rng.standard_normal()
        if proposal > 0:
            proposed = log_posterior(proposal)
            if level - proposed < rng.standard_exponential():
                d, level = proposal, proposed
        total += d
        squares += d * d
    return total / samples, (squares - total**2 / samples) / (samples - 1)


def race_metropolis(swerling: int, chains: int, samples: int) -> None:
    amplitude = AMPLITUDES[swerling]
    ours = partial(
        hlmb.snr.metropolis,
        SHAPE,
        RATE,
        amplitude,
        swerling=swerling,
        threshold=THRESHOLD,
        proposal_std=PROPOSAL_STD,
        chains=chains,
        samples=samples,
        seed=0,
    )
    rivals = {"hlmb": ours, "hlmb, keeping samples": partial(ours, keep_samples=True)}
    for bits in (np.random.PCG64(0), np.random.SFC64(0)):
        theirs = partial(numba_chain, np.random.Generator(bits), swerling, amplitude, chains * samples)
        np.testing.assert_allclose(theirs()[0], ours().mean.mean(), rtol=0.05)
        rivals[f"Numba, {type(bits).__name__}"] = theirs
    print(f"Metropolis step, Swerling {swerling}, {chains} chains of {samples:,}")
    print(race(rivals, items=chains * samples).table())


def race_ncg(delta: float, count: int) -> None:
    model = hlmb.NCG(delta=delta, rho=0.999, scale=0.01)
    rng = np.random.Generator(np.random.SFC64(0))  # NumPy's fastest
    snr = rng.gamma(10, 3, count)
    gain, half = model.rho / model.scale, model.scale / 2
    rivals = {
        "hlmb": lambda: model.sample(snr, seed=int(rng.bit_generator.random_raw())),
        "NumPy, Poisson + Gamma": lambda: model.scale * rng.standard_gamma(delta + rng.poisson(gain * snr)),
        "NumPy, noncentral χ²": lambda: half * rng.noncentral_chisquare(2 * delta, 2 * gain * snr),
    }
    if delta == 1:
        rivals["NumPy, two normals"] = lambda: (
            half
            * ((rng.standard_normal(count) + np.sqrt(2 * gain * snr)) ** 2 + rng.standard_normal(count) ** 2)
        )
    print(f"NCG step, δ = {delta}, {count:,} particles")
    print(race(rivals, items=count).table())


if __name__ == "__main__":
    print(machine())
    for swerling in (1, 3):
        for chains, samples in ((16, 50_000), (1024, 1000), (16, 1000)):
            race_metropolis(swerling, chains, samples)
    for delta in (1, 2, 0.2, 0.8, 3.5):
        race_ncg(delta, 100_000)

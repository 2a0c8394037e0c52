"""The Swerling 1 and 3 laws of an echo's amplitude a.

With s = 10^(snr_db/10), which is 1 + d for a linear SNR of d:

    Swerling 1:  p(a) = (a / s) exp(−a² / 2s)
    Swerling 3:  p(a) = (9a³ / 2s²) exp(−3a² / 2s)

Amplitudes are normalised so that noise, which is Swerling 1 at 0 dB, has a²/2 ~ Exp(1). Array arguments
broadcast.

>>> hlmb.swerling.detection_probability([0, 12, 25], threshold=2).round(3).tolist()  # noise, and two targets
[0.135, 0.881, 0.994]
"""

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _ufuncs
from hlmb._amplitude import echo_checks
from hlmb._support import checks
from hlmb._support.types import Floats

__all__ = ["clutter_density", "density", "detection_probability", "sample"]


def density(
    amplitude: ArrayLike, snr_db: ArrayLike, *, swerling: int = 1, threshold: ArrayLike = 0.0
) -> Floats:
    """Return the density of an amplitude, given that it exceeds `threshold`: p(a) / P_D, and 0 below."""
    a, s, tau = echo_checks.amplitudes("amplitude", amplitude), _power_ratio(snr_db), _threshold(threshold)
    echo_checks.common_shape(amplitude=a, snr_db=s, threshold=tau)
    # The logarithm of the density is −inf at a = 0, and can overflow far out in the tail.
    with np.errstate(divide="ignore", over="ignore"):
        return _ufuncs.density(a, s, tau, echo_checks.swerling_type(swerling))


def clutter_density(amplitude: ArrayLike, *, swerling: int = 1, threshold: ArrayLike = 0.0) -> Floats:
    """Return the density of a false alarm's amplitude, which is `density` at 0 dB.

    Receiver noise is Rayleigh (`swerling=1`) whatever the target. The paper pairs Swerling 3 targets with
    `swerling=3` clutter.
    """
    return density(amplitude, 0.0, swerling=swerling, threshold=threshold)


def detection_probability(snr_db: ArrayLike, *, swerling: int = 1, threshold: ArrayLike) -> Floats:
    """Return P_D, the chance that an amplitude exceeds the threshold τ. At 0 dB it is the false-alarm rate.

    Swerling 1:  exp(−τ² / 2s)
    Swerling 3:  (1 + 3τ² / 2s) exp(−3τ² / 2s)
    """
    s, tau = _power_ratio(snr_db), _threshold(threshold)
    echo_checks.common_shape(snr_db=s, threshold=tau)
    return _ufuncs.detection_probability(s, tau, echo_checks.swerling_type(swerling))


def sample(
    snr_db: ArrayLike,
    *,
    swerling: int = 1,
    threshold: ArrayLike = 0.0,
    size: int | tuple[int, ...] | None = None,
    rng: np.random.Generator | int | None = None,
) -> Floats:
    """Draw amplitudes from `density`, exactly and without rejection, however high the threshold.

    Args:
        size: The shape of the result. By default, one draw for each `snr_db` and `threshold`.
        rng: A NumPy generator, or a seed for one.
    """
    s, tau, swerling = _power_ratio(snr_db), _threshold(threshold), echo_checks.swerling_type(swerling)
    shape = echo_checks.common_shape(snr_db=s, threshold=tau)
    if size is not None:
        try:
            shape = np.broadcast_to(np.broadcast_to(s, shape), size).shape
        except (TypeError, ValueError):
            raise ValueError(
                f"size is {size!r}, but it must be a shape to which snr_db and threshold, {shape}, broadcast."
            ) from None
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng is {rng!r}, but it must be a NumPy Generator or a seed of 0 or more."
        ) from None
    first = generator.standard_exponential(shape)
    second = generator.standard_exponential(shape) if swerling == 3 else first
    return _ufuncs.draw(first, second, s, tau, swerling)


def _power_ratio(snr_db: ArrayLike) -> Floats:
    level = checks.finite("snr_db", snr_db)
    checks.require("snr_db", level, np.abs(level) <= 600, "it must be within ±600 dB. Is it a linear SNR?")
    return np.asarray(10.0 ** (level / 10))


def _threshold(threshold: ArrayLike) -> Floats:
    tau = echo_checks.amplitudes("threshold", threshold)
    return checks.require("threshold", tau, tau <= 1e100, "it must be at most 1e100.")

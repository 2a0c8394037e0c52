"""Amplitudes to and from decibels over the noise floor."""

import numpy as np
from numpy.typing import ArrayLike

from hlmb._support import checks
from hlmb._support.types import Floats


def from_db(decibels: ArrayLike) -> Floats:
    """Return the amplitude a = √(2 · 10^(dB/10)) of an echo `decibels` over the mean noise power.

    Amplitudes are normalised so that noise has a²/2 ~ Exp(1): 0 dB is √2, and −inf dB is 0.

    >>> hlmb.from_db([0, 3, 20]).round(2).tolist()
    [1.41, 2.0, 14.14]
    """
    level = checks.floats("decibels", decibels)
    checks.require("decibels", level, level <= 3000, "it must be a number, at most 3000 dB.")
    amplitude: Floats = np.sqrt(2.0) * 10.0 ** (level / 20)
    return amplitude


def to_db(amplitude: ArrayLike) -> Floats:
    """Return 10 log₁₀(a²/2), the power of an echo in dB over the mean noise power. Inverts `from_db`."""
    with np.errstate(divide="ignore"):
        decibels: Floats = 20 * np.log10(checks.non_negative("amplitude", amplitude) / np.sqrt(2.0))
    return decibels

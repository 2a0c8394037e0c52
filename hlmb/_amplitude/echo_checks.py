"""Argument checks shared by the functions of echoes and SNRs."""

import numpy as np
from numpy.typing import ArrayLike

from hlmb._support import checks
from hlmb._support.types import Floats


def swerling_type(value: int) -> int:
    return int(checks.choice("swerling", value, (1, 3)))


def amplitudes(name: str, values: ArrayLike) -> Floats:
    array = checks.finite(name, values)
    cure = "If these are dB, convert them with hlmb.from_db()."
    checks.require(name, array, array >= 0, f"an amplitude cannot be negative. {cure}")
    return checks.require(name, array, array <= 1e150, "it must be at most 1e150. Divide by the noise level.")


def common_shape(**arrays: Floats) -> tuple[int, ...]:
    """Return the shape to which the named arrays broadcast."""
    try:
        return np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"{shapes}, but they must broadcast to one shape.") from None

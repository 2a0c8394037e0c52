"""Argument checks shared by the functions of echoes and SNRs."""

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _checks
from hlmb._checks import Floats


def swerling_type(value: int) -> int:
    return int(_checks.choice("swerling", value, (1, 3)))


def amplitudes(name: str, values: ArrayLike) -> Floats:
    array = _checks.finite(name, values)
    cure = "If these are dB, convert them with hlmb.from_db()."
    _checks.require(name, array, array >= 0, f"an amplitude cannot be negative. {cure}")
    return _checks.require(
        name, array, array <= 1e150, "it must be at most 1e150. Divide by the noise level."
    )


def common_shape(**arrays: Floats) -> tuple[int, ...]:
    """Return the shape to which the named arrays broadcast."""
    try:
        return np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"{shapes}, but they must broadcast to one shape.") from None

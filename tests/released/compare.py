"""Comparisons that let a later version add fields and keys, but not lose or change one."""

import numpy as np


def differences(released, current, place=""):
    """List where the plain value `current` departs from `released`. Its tables may have more keys."""
    if isinstance(released, dict) and isinstance(current, dict):
        lost = [f"{place}[{key!r}] is gone" for key in released if key not in current]
        kept = [key for key in released if key in current]
        return lost + [
            d for key in kept for d in differences(released[key], current[key], f"{place}[{key!r}]")
        ]
    if isinstance(released, list) and isinstance(current, list) and len(released) == len(current):
        pairs = enumerate(zip(released, current, strict=True))
        return [d for index, pair in pairs for d in differences(*pair, f"{place}[{index}]")]
    return [] if released == current else [f"{place} was {released!r}, and is {current!r}"]


def assert_same(released, current, place="", *, tolerance=0.0):
    """Compare arrays, field by field if they are structured. Only floats are given the tolerance."""
    released, current = np.asarray(released), np.asarray(current)
    assert current.shape == released.shape, place
    if released.dtype.names:
        for name in released.dtype.names:
            assert_same(released[name], current[name], f"{place} {name}", tolerance=tolerance)
    elif released.dtype.kind == "f":
        np.testing.assert_allclose(current, released, rtol=tolerance, atol=tolerance, err_msg=place)
    else:
        np.testing.assert_array_equal(current, released, err_msg=place, strict=True)

"""Argument checks. Every error names the argument, says what came, and says what would do."""

import math
import numbers
from collections.abc import Collection
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._support.types import Floats

Choice = TypeVar("Choice")

FLOAT64 = np.dtype(np.float64)


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} is {value!r}, but it must be a number.")
    try:
        x = float(value)
    except OverflowError:
        x = math.inf
    if not math.isfinite(x):
        raise ValueError(f"{name} is {x}, but it must be a finite number.")
    if (
        (above is not None and x <= above)
        or (at_least is not None and x < at_least)
        or (below is not None and x >= below)
        or (at_most is not None and x > at_most)
    ):
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
        raise ValueError(f"{name} is {x:g}, but it must be {wanted}.")
    return x


def integer(name: str, value: object, *, at_least: int, at_most: int) -> int:
    """Return `value` as an int within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} is {value!r}, but it must be a whole number.")
    if not at_least <= int(value) <= at_most:
        raise ValueError(f"{name} is {value}, but it must be from {at_least} to {at_most}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} is {value!r}, but it must be True or False.")
    return bool(value)


def seed(value: object) -> int:
    return integer("seed", value, at_least=0, at_most=2**64 - 1)


def choice(name: str, value: Choice, options: Collection[Choice]) -> Choice:
    if isinstance(value, (bool, np.ndarray)) or value not in tuple(options):
        raise ValueError(f"{name} is {value!r}, but it must be one of {', '.join(map(repr, options))}.")
    return value


def floats(name: str, values: ArrayLike) -> Floats:
    """Return `values` as a float64 array, without a copy where it already is one."""
    if type(values) is np.ndarray and values.dtype == FLOAT64 and values.flags.aligned:
        return values
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Leave them out, or fill them.")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiuO" and values is not None:
            array = array.astype(FLOAT64, copy=False)
            return array if array.flags.aligned else array.copy()
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must be an array of numbers with rows of equal length: {error}") from None
    held = "None" if values is None else array.dtype
    raise TypeError(f"{name} must hold real numbers, but it holds {held}.")


def require(name: str, values: Floats, valid: NDArray[np.bool_], rule: str) -> Floats:
    """Return `values`, or refuse the first entry that is not `valid`; `rule` ends the sentence."""
    if np.count_nonzero(valid) < valid.size:
        index = np.unravel_index(np.argmin(valid), valid.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise ValueError(f"{name}{place} is {values[index]:g}, but {rule}")
    return values


def finite(name: str, values: ArrayLike) -> Floats:
    array = floats(name, values)
    return require(name, array, np.isfinite(array), "it must be a finite number.")


def positive(name: str, values: ArrayLike) -> Floats:
    array = finite(name, values)
    return require(name, array, array > 0, "it must be above 0.")


def non_negative(name: str, values: ArrayLike) -> Floats:
    array = finite(name, values)
    return require(name, array, array >= 0, "it cannot be negative.")

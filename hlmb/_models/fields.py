"""Checks that the models share. Arrays are stored as nested tuples, so that models compare and hash.

Types and shapes are checked here. Defaults and ranges are the core's, in csrc/hlmb/support/parameters.hpp.
"""

import functools
from collections.abc import Sequence
from typing import Any, TypeVar, get_args

import numpy as np

from hlmb import _core
from hlmb._support import checks
from hlmb._support.types import Floats

Vector = Sequence[float] | Floats
Matrix = Sequence[Sequence[float]] | Floats
Model = TypeVar("Model")

STATE_SIZES = range(1, _core.MAX_STATE + 1)
ANGLE = {"angle": True}


def store(model: object, name: str, value: object) -> None:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    object.__setattr__(model, name, frozen(value) if isinstance(value, list) else value)


def frozen(rows: list[Any]) -> tuple[Any, ...]:
    return tuple(map(frozen, rows) if rows and isinstance(rows[0], list) else rows)


@functools.cache
def _limits(owner: str, name: str) -> tuple[float, float]:
    return _core.limits(f"{owner}.{name}")


def numbers(model: object, owner: str, *names: str, optional: bool = False) -> None:
    """Store these fields as floats, within the ranges that the core keeps for the class `owner`."""
    for name in names:
        value = getattr(model, name)
        low, high = _limits(owner, name)
        sound = type(value) is float and low <= value <= high
        if not sound and not (optional and value is None):
            store(model, name, _core.checked(f"{owner}.{name}", checks.number(name, value), name))


def integers(model: object, owner: str, *names: str) -> None:
    for name in names:
        value = getattr(model, name)
        low, high = _limits(owner, name)
        if not (type(value) is int and low <= value <= high):
            whole = int(_core.checked(f"{owner}.{name}", checks.number(name, value), name))
            store(model, name, checks.integer(name, value, at_least=whole, at_most=whole))


def vector(model: object, owner: str, name: str, values: Floats) -> None:
    for index, value in enumerate(values.tolist()):
        _core.checked(f"{owner}.{name}", value, f"{name}[{index}]")
    store(model, name, values)


def flag(model: object, name: str) -> None:
    store(model, name, checks.flag(name, getattr(model, name)))


def instance(name: str, value: Model, kind: Any) -> Model:
    """Return `value` if it is of `kind`, which is a class or a union of classes."""
    if not isinstance(value, kind):
        names = " or ".join(f"hlmb.{each.__name__}(...)" for each in get_args(kind) or [kind])
        raise TypeError(f"{name} is {value!r}, but it must be {names}.")
    return value


def _lengths(side: int | range) -> range:
    return side if isinstance(side, range) else range(side, side + 1)


def shaped(name: str, values: Any, *shape: int | range, meaning: str = "") -> Floats:
    """Return finite `values` of the given shape, in which a range allows any of its lengths."""
    array = checks.floats(name, values)
    allowed = list(map(_lengths, shape))
    if array.ndim != len(shape) or not all(map(range.__contains__, allowed, array.shape)):
        wanted = " × ".join(str(s[0]) if len(s) == 1 else f"({s[0]} to {s[-1]})" for s in allowed)
        raise ValueError(f"{name} has shape {array.shape}, but it must be {wanted}{meaning}.")
    # Most settings are a few numbers, which Python checks sooner than NumPy.
    if array.size <= 16 and sum(map(abs, array.ravel().tolist())) <= _core.LARGEST_NUMBER:
        return array
    in_range = np.abs(array) <= _core.LARGEST_NUMBER
    return checks.require(name, array, in_range, "it must be a finite number within ±1e30.")


def covariance(name: str, values: Any, size: int | range, *, singular: bool = False) -> Floats:
    """Return a symmetric positive definite matrix; with `singular`, a semidefinite one will do."""
    matrix = shaped(name, values, size, size)
    matrix = shaped(name, matrix, len(matrix), len(matrix))
    _core.check_covariance(name, matrix, singular)
    return (matrix + matrix.T) / 2


def _are_plain_pairs(values: Any) -> bool:
    for pair in values:
        if type(pair) not in (tuple, list) or len(pair) != 2:
            return False
        for end in pair:
            if type(end) not in (float, int) or not abs(end) <= _core.LARGEST_NUMBER:
                return False
    return True


def intervals(name: str, values: Any, count: int | range) -> tuple[tuple[float, float], ...]:
    # Every sensor has a region, and NumPy's first calls would add a quarter to building a tracker.
    if not (type(values) in (tuple, list) and len(values) in _lengths(count) and _are_plain_pairs(values)):
        meaning = ": one (low, high) for each measured coordinate"
        values = shaped(name, values, count, 2, meaning=meaning)
    pairs = tuple((float(low), float(high)) for low, high in values)
    _core.check_intervals(name, pairs)
    return pairs

"""Checks that the models share. Arrays are stored as nested tuples, so that models compare and hash."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from hlmb._support import checks
from hlmb._support.types import Floats

Vector = Sequence[float] | Floats
Matrix = Sequence[Sequence[float]] | Floats
Spec = dict[str, Any]
Model = TypeVar("Model")

MAX_STATE = 16
ANGLE = {"angle": True}

# Squares of a standard deviation, and products of those, stay far from overflow and underflow.
SMALLEST, LARGEST = 1e-30, 1e30


def store(model: object, name: str, value: object) -> None:
    object.__setattr__(model, name, frozen(value.tolist()) if isinstance(value, np.ndarray) else value)


def frozen(value: object) -> object:
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def number(model: object, name: str, **bounds: float) -> None:
    value = checks.number(name, getattr(model, name), **bounds)
    store(model, name, checks.number(name, value, at_most=LARGEST) if value > LARGEST else value)


def optional_number(model: object, name: str, **bounds: float) -> None:
    if getattr(model, name) is not None:
        number(model, name, **bounds)


def integer(model: object, name: str, low: int, high: int) -> None:
    store(model, name, checks.integer(name, getattr(model, name), at_least=low, at_most=high))


def flag(model: object, name: str) -> None:
    store(model, name, checks.flag(name, getattr(model, name)))


def instance(name: str, value: Model, *classes: type) -> Model:
    if not isinstance(value, classes):
        names = " or ".join(f"hlmb.{each.__name__}(...)" for each in classes)
        raise TypeError(f"{name} is {value!r}, but it must be {names}.")
    return value


def shaped(name: str, values: Any, *shape: int | range, meaning: str = "") -> Floats:
    """Return finite `values` of the given shape, in which a range allows any of its lengths."""
    array = checks.floats(name, values)
    allowed = [side if isinstance(side, range) else range(side, side + 1) for side in shape]
    if array.ndim != len(shape) or any(n not in side for n, side in zip(array.shape, allowed, strict=True)):
        wanted = " × ".join(str(s[0]) if len(s) == 1 else f"({s[0]} to {s[-1]})" for s in allowed)
        raise ValueError(f"{name} has shape {array.shape}, but it must be {wanted}{meaning}.")
    return checks.require(name, array, np.abs(array) <= LARGEST, "it must be a finite number within ±1e30.")


def covariance(name: str, values: Any, size: int | range, *, singular: bool = False) -> Floats:
    """Return a symmetric positive definite matrix; with `singular`, a semidefinite one will do."""
    matrix = shaped(name, values, size, size)
    matrix = shaped(name, matrix, len(matrix), len(matrix))
    scale = np.sqrt(np.maximum(np.diag(matrix), SMALLEST**2))
    correlation = matrix / np.outer(scale, scale)
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
        raise ValueError(f"{name} is not symmetric, but it must be a covariance matrix.")
    if np.linalg.eigvalsh(correlation)[0] < (-1e-8 if singular else 1e-15):
        kind = "semidefinite" if singular else "definite"
        raise ValueError(f"{name} is not positive {kind}, but it must be a covariance matrix.")
    return (matrix + matrix.T) / 2


def intervals(name: str, values: Any, count: int | range) -> Floats:
    array = shaped(name, values, count, 2, meaning=": one (low, high) for each measured coordinate")
    for index, (low, high) in enumerate(array.tolist()):
        if low >= high:
            raise ValueError(
                f"{name}[{index}] is ({low:g}, {high:g}), but its first number must be the lower."
            )
    return array

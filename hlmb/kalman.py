"""The tracker's own Kalman steps, over batches of Gaussians of any dimension. They release the GIL.

Each argument is either one vector or matrix for the whole batch, or a stack of them along a first axis. Only
the lower triangle of a covariance is read. Results are laid out in memory as `covariances` is; Fortran order,
which puts neighbouring Gaussians side by side, is the fastest.

>>> means, covariances, _ = hlmb.kalman.update([[0], [10]], [[4]], [[1]], [[4]], measurements=[2])
>>> means.round(6).tolist(), covariances.round(6).tolist()
([[1.0], [6.0]], [[[2.0]], [[2.0]]])
"""

import functools
import operator
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _core
from hlmb._support import checks
from hlmb._support.types import Floats

__all__ = ["log_likelihood", "predict", "predict_update", "update"]

_Shape = tuple[int, ...]
_SHAPE = operator.attrgetter("shape")
_INDEFINITE = "with the noise gives an innovation covariance that is not positive definite and finite."


@functools.lru_cache(maxsize=256)
def _check_shapes(model: str, names: tuple[str, ...], shapes: tuple[_Shape, ...]) -> tuple[int, int, _Shape]:
    """Return the outputs and inputs of the matrix named `model`, and the shape of the batch."""
    shape = shapes[names.index(model)]
    if len(shape) not in (2, 3) or 0 in shape[-2:]:
        raise ValueError(f"{model} has shape {shape}, but it must be a matrix or a stack of them.")
    m, n = shape[-2:]
    items = {"means": (n,), "measurements": (m,), "noise": (m, m), model: (m, n)}
    batch: _Shape = ()
    for name, shape in zip(names, shapes, strict=True):
        item = items.get(name, (n, n))
        if shape == item:
            continue
        if shape[1:] != item or batch not in ((), shape[:1]):
            stacked = ", ".join(map(str, (*(batch or ("count",)), *item)))
            raise ValueError(
                f"{name} has shape {shape}, but to fit the rest it must be {item} or ({stacked})."
            )
        batch = shape[:1]
    return m, n, batch


class _Arguments:
    """The arrays of one call, means and covariances first, checked against the matrix named `model`."""

    def __init__(self, model: str, **arguments: ArrayLike) -> None:
        self.names = tuple(arguments)
        self.arrays = tuple(map(checks.floats, self.names, arguments.values()))
        self.outputs, self.inputs, self.batch = _check_shapes(
            model, self.names, tuple(map(_SHAPE, self.arrays))
        )

    def new_gaussians(self, size: int) -> tuple[Floats, Floats]:
        given = self.arrays[1]
        if given.ndim == 2 or given.strides[0] != given.itemsize:
            return np.empty((*self.batch, size)), np.empty((*self.batch, size, size))
        return _core.gaussians_side_by_side(len(given), size)

    def refuse(self, results: Floats, cause: str) -> NoReturn:
        """The kernels only say that something was not finite, so that good input is read once. Find what."""
        for name, array in zip(self.names, self.arrays, strict=True):
            checks.finite(name, array)
        item = f"[{np.argwhere(~np.isfinite(results))[:1, 0].sum()}]" if self.batch else ""
        raise ValueError(f"covariances{item} {cause}")

    def update(self, means: Floats | None, covariances: Floats | None) -> Floats:
        log_likelihoods = np.empty(self.batch)
        if not _core.kalman_update(self.arrays, means, covariances, log_likelihoods):
            self.refuse(log_likelihoods, _INDEFINITE)
        return log_likelihoods[()]


def predict(
    means: ArrayLike, covariances: ArrayLike, transition: ArrayLike, noise: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the means F x and the covariances F P Fᵀ + Q.

    `transition` need not be square: with H and R this gives the density of the measurement.
    """
    given = _Arguments("transition", means=means, covariances=covariances, transition=transition, noise=noise)
    new_means, new_covariances = given.new_gaussians(given.outputs)
    if not _core.kalman_predict(given.arrays, new_means, new_covariances):
        given.refuse(new_covariances, "or its mean overflows under this transition. Scale the state down.")
    return new_means, new_covariances


def update(
    means: ArrayLike, covariances: ArrayLike, matrix: ArrayLike, noise: ArrayLike, measurements: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Return the posterior means and covariances given z = H x + N(0, R), and log N(z; H x, H P Hᵀ + R)."""
    given = _Arguments(
        "matrix", means=means, covariances=covariances, matrix=matrix, noise=noise, measurements=measurements
    )
    posterior = given.new_gaussians(given.inputs)
    return *posterior, given.update(*posterior)


def predict_update(
    means: ArrayLike,
    covariances: ArrayLike,
    transition: ArrayLike,
    process_noise: ArrayLike,
    matrix: ArrayLike,
    noise: ArrayLike,
    measurements: ArrayLike,
) -> tuple[Floats, Floats, Floats]:
    """Return what `update` would after `predict` with a square transition, in one pass over memory."""
    given = _Arguments(
        "matrix",
        means=means,
        covariances=covariances,
        matrix=matrix,
        noise=noise,
        measurements=measurements,
        transition=transition,
        process_noise=process_noise,
    )
    posterior = given.new_gaussians(given.inputs)
    return *posterior, given.update(*posterior)


def log_likelihood(
    means: ArrayLike, covariances: ArrayLike, matrix: ArrayLike, noise: ArrayLike, measurements: ArrayLike
) -> Floats:
    """Return only the last result of `update`."""
    given = _Arguments(
        "matrix", means=means, covariances=covariances, matrix=matrix, noise=noise, measurements=measurements
    )
    return given.update(None, None)

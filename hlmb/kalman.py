"""The tracker's own Kalman steps, over batches of Gaussians of any dimension. They release the GIL.

Each argument is either one vector or matrix for the whole batch, or a stack of them along a first axis. Only
the lower triangle of a covariance is read. Results are laid out in memory as `covariances` is; Fortran order,
which puts neighbouring Gaussians side by side, is the fastest.
"""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _checks, _core
from hlmb._checks import Floats

__all__ = ["log_likelihood", "predict", "update"]


class _Step:
    """The checked arguments of one call, for a model y = matrix · x + N(0, noise)."""

    def __init__(self, matrix_name: str, **arguments: ArrayLike) -> None:
        self.arrays = {name: _checks.floats(name, values) for name, values in arguments.items()}
        matrix = self.arrays[matrix_name]
        if matrix.ndim not in (2, 3) or 0 in matrix.shape[-2:]:
            raise ValueError(
                f"{matrix_name} has shape {matrix.shape}, but it must be a matrix or a stack of them."
            )
        m, n = matrix.shape[-2:]
        shapes = {
            "means": (n,),
            "covariances": (n, n),
            matrix_name: (m, n),
            "noise": (m, m),
            "measurements": (m,),
        }
        self.outputs, self.inputs = m, n
        self.batch: tuple[int, ...] = ()
        for name, array in self.arrays.items():
            item = shapes[name]
            if array.shape == item:
                continue
            if array.shape[1:] != item or self.batch not in ((), array.shape[:1]):
                stacked = ", ".join(map(str, (*(self.batch or ("count",)), *item)))
                raise ValueError(
                    f"{name} has shape {array.shape}, but to fit the rest it must be {item} or ({stacked})."
                )
            self.batch = array.shape[:1]

    def gaussians(self, size: int) -> tuple[Floats, Floats]:
        given = self.arrays["covariances"]
        if given.ndim == 3 and given.strides[0] == given.itemsize:
            return np.empty((*self.batch, size), order="F"), np.empty((*self.batch, size, size), order="F")
        return np.empty((*self.batch, size)), np.empty((*self.batch, size, size))

    def refuse(self, results: Floats, cause: str) -> NoReturn:
        for name, array in self.arrays.items():
            _checks.finite(name, array)
        item = f"[{np.argwhere(~np.isfinite(results))[:1, 0].sum()}]" if self.batch else ""
        raise ValueError(f"covariances{item} {cause}")

    def update(self, means: Floats | None, covariances: Floats | None) -> Floats:
        log_likelihoods = np.empty(self.batch)
        x, p, h, r, z = self.arrays.values()
        if not _core.kalman_update(x, p, h, r, z, means, covariances, log_likelihoods):
            cause = "with noise gives an innovation covariance that is not positive definite and finite."
            self.refuse(log_likelihoods, cause)
        return log_likelihoods[()]


def predict(
    means: ArrayLike, covariances: ArrayLike, transition: ArrayLike, noise: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the means F x and the covariances F P Fᵀ + Q.

    `transition` need not be square: with H and R this gives the density of the measurement.
    """
    step = _Step("transition", means=means, covariances=covariances, transition=transition, noise=noise)
    new_means, new_covariances = step.gaussians(step.outputs)
    x, p, f, q = step.arrays.values()
    if not _core.kalman_predict(x, p, f, q, new_means, new_covariances):
        step.refuse(new_covariances, "or its mean overflows under this transition. Scale the state down.")
    return new_means, new_covariances


def update(
    means: ArrayLike, covariances: ArrayLike, matrix: ArrayLike, noise: ArrayLike, measurements: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Return the posterior means and covariances given z = H x + N(0, R), and log N(z; H x, H P Hᵀ + R)."""
    step = _Step(
        "matrix", means=means, covariances=covariances, matrix=matrix, noise=noise, measurements=measurements
    )
    new_means, new_covariances = step.gaussians(step.inputs)
    return new_means, new_covariances, step.update(new_means, new_covariances)


def log_likelihood(
    means: ArrayLike, covariances: ArrayLike, matrix: ArrayLike, noise: ArrayLike, measurements: ArrayLike
) -> Floats:
    """Return only the last result of `update`."""
    step = _Step(
        "matrix", means=means, covariances=covariances, matrix=matrix, noise=noise, measurements=measurements
    )
    return step.update(None, None)

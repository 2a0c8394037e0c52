"""Textbook Kalman steps, and a tracker set up so that it should reduce to them."""

import functools

import numpy as np
from numpy.testing import assert_allclose
from scipy import linalg

import hlmb


def lone_tracker(motion, sensor, state, covariance, *, existence=1.0, **settings):
    """A tracker at time 0 with one immortal track, where no other is ever born."""
    birth = hlmb.MeasurementBirth(rate=0, initial=0)
    tracker = hlmb.Tracker(motion=motion, sensor=sensor, birth=birth, survival=1, **settings)
    tracker.predict(0.0)
    tracker.add_track(state, covariance, existence=existence)
    return tracker


def some_covariance(stds, seed=0):
    """A covariance with these standard deviations, and every coordinate correlated with every other."""
    factor = np.random.default_rng(seed).normal(size=(len(stds), 3 * len(stds)))
    return np.corrcoef(factor) * np.outer(stds, stds)


def assert_gaussian(track, mean, covariance, tolerance=1e-7):
    """Errors are measured in standard deviations, since the coordinates differ in scale."""
    stds = np.sqrt(np.diag(covariance))
    assert_allclose((track["state"] - mean) / stds, 0, atol=tolerance)
    assert_allclose((track["covariance"] - covariance) / np.outer(stds, stds), 0, atol=tolerance)


def discretise(dynamics, density, dt):
    """F and Q of dx/dt = A x + white noise, by Van Loan's method."""
    n = len(dynamics)
    whole = linalg.expm(np.block([[-dynamics, density], [np.zeros((n, n)), dynamics.T]]) * dt)
    return whole[n:, n:].T, whole[n:, n:].T @ whole[:n, n:]


@functools.cache
def constant_velocity(accel_std, dt, axes=2):
    """F and Q under white acceleration."""
    dynamics, density = np.kron(np.eye(axes), [[0, 1], [0, 0]]), np.diag([0, accel_std**2] * axes)
    return discretise(dynamics, density, dt)


def jacobian(function, point, step=1e-3):
    """Central differences of fourth order."""

    def slope(h):
        return np.transpose([function(point + d) - function(point - d) for d in h * np.eye(len(point))]) / (
            2 * h
        )

    return (4 * slope(step) - slope(2 * step)) / 3


def predict(mean, covariance, transition, noise):
    return transition @ mean, transition @ covariance @ transition.T + noise


def condition(mean, covariance, innovation, spread, cross):
    """The posterior mean and covariance, and the likelihood of the innovation."""
    gain = cross @ np.linalg.inv(spread)
    distance = innovation @ np.linalg.solve(spread, innovation)
    likelihood = np.exp(-distance / 2) / np.sqrt(np.linalg.det(2 * np.pi * spread))
    return mean + gain @ innovation, covariance - gain @ spread @ gain.T, likelihood


def linear_update(mean, covariance, measured, matrix, noise):
    cross = covariance @ matrix.T
    return condition(mean, covariance, measured - matrix @ mean, matrix @ cross + noise, cross)


def curvature(mean, covariance, measure, nominal_noise):
    """The second-order variance of a range, and of a range rate's term in position error × velocity error."""
    size, axes = len(mean), len(mean) // 2
    hessians = jacobian(lambda state: jacobian(measure, state, step=1).ravel(), mean, step=1)
    hessians = hessians.reshape(-1, size, size)
    hessians[1:] *= np.add.outer(range(size), range(size)) % 2
    products = hessians @ covariance
    distance = measure(mean)[0]
    across, coarseness = distance * np.trace(products[0]), distance**2 * np.diag(nominal_noise)[1:axes].sum()
    weight = 1 + 20 * coarseness / (coarseness + across)
    return weight * np.diag(np.trace(products @ products, axis1=1, axis2=2) / 2)


def extended_update(mean, covariance, measured, measure, noise):
    matrix = jacobian(measure, mean, step=0.1)
    return linear_update(mean, covariance, measured - measure(mean) + matrix @ mean, matrix, noise)


def radar_update(mean, covariance, measured, measure, noise):
    return extended_update(
        mean, covariance, measured, measure, noise + curvature(mean, covariance, measure, noise)
    )


def unscented_update(mean, covariance, measured, measure, noise):
    """With κ = 0: 2n sigma points of equal weight."""
    steps = np.sqrt(len(mean)) * np.linalg.cholesky(covariance).T
    steps = np.vstack([steps, -steps])
    images = np.array([measure(mean + step) for step in steps])
    gaps = images - images.mean(axis=0)
    spread, cross = gaps.T @ gaps / len(steps) + noise, steps.T @ gaps / len(steps)
    return condition(mean, covariance, measured - images.mean(axis=0), spread, cross)

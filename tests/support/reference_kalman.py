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


def second_order(mean, covariance, measure, noise):
    """The bias and the variance that the curvature of a radar's coordinates adds, and the share of the
    variance across the line of sight that a detection removes. It goes by the Hessians: the range's whole,
    the range rate's in position × velocity, and the elevation's along the level line across."""
    size, axes = len(mean), len(mean) // 2
    hessians = jacobian(lambda state: jacobian(measure, state, step=1).ravel(), mean, step=1)
    hessians = hessians.reshape(-1, size, size)
    across = jacobian(measure, mean, step=0.1)[1]
    level = np.outer(across, across) / (across @ across)
    hessians[1] = 0
    hessians[2:axes] = level @ hessians[2:axes] @ level
    hessians[axes:] *= np.add.outer(range(size), range(size)) % 2
    products = hessians @ covariance
    bias, variance = (
        np.trace(products, axis1=1, axis2=2) / 2,
        np.trace(products @ products, axis1=1, axis2=2) / 2,
    )

    distance, ground = measure(mean)[0], 1 / np.linalg.norm(across)
    spread = 2 * distance * bias[0]
    coarseness = np.array([ground, distance][: axes - 1]) ** 2 @ np.diag(noise)[1:axes]
    # hlmb divides by RMS distances, which differ from the plain ones only beside the sensor.
    rms, level_rms = np.sqrt([distance**2 + spread, ground**2 + np.trace(level @ covariance)])
    elevation = np.full(axes - 2, 2 * ground / (ground + level_rms))
    bias[0] *= 2 * distance / (distance + rms)
    bias[2:axes] *= elevation
    variance[2:axes] *= elevation**2
    bias[axes:] *= distance / rms
    return bias, variance, spread / (spread + coarseness)


def curvature(mean, covariance, measure, noise):
    """The bias that an extended filter takes from a measurement, and the noise that either filter adds."""
    bias, variance, gain = second_order(mean, covariance, measure, noise)
    repeats = (len(noise) - len(mean) // 2 + 1) * (2 / gain - 1)
    return np.where(bias**2 > np.diag(noise) / 100, bias, 0), repeats * np.diag(variance)


def turn_product(covariance, dt):
    """The noise that an estimated turn adds for the product of its errors in rate and velocity."""
    size, velocity, position = len(covariance), [1, 3], [0, 2]
    reach = np.zeros((size, 2))
    reach[position], reach[velocity] = dt / 2 * np.eye(2), np.eye(2)
    (narrow, wide), directions = np.linalg.eigh(covariance[np.ix_(velocity, velocity)])
    short = directions[:, 0]
    memory = np.sqrt(3 * short @ covariance[np.ix_(position, position)] @ short / narrow)
    variance = (wide - narrow) * min(covariance[-1, -1] * dt * (dt + 2 * memory), 1)
    return variance * np.outer(reach @ short, reach @ short)


def extended_update(mean, covariance, measured, measure, noise):
    matrix = jacobian(measure, mean, step=0.1)
    return linear_update(mean, covariance, measured - measure(mean) + matrix @ mean, matrix, noise)


def radar_update(mean, covariance, measured, measure, noise, update="ekf"):
    bias, added = curvature(mean, covariance, measure, noise)
    if update == "ukf":
        return unscented_update(mean, covariance, measured, measure, noise + added)
    return extended_update(mean, covariance, measured - bias, measure, noise + added)


def unscented_update(mean, covariance, measured, measure, noise):
    """With κ = 0: 2n sigma points of equal weight."""
    steps = np.sqrt(len(mean)) * np.linalg.cholesky(covariance).T
    steps = np.vstack([steps, -steps])
    images = np.array([measure(mean + step) for step in steps])
    gaps = images - images.mean(axis=0)
    spread, cross = gaps.T @ gaps / len(steps) + noise, steps.T @ gaps / len(steps)
    return condition(mean, covariance, measured - images.mean(axis=0), spread, cross)

"""Each motion model, through the tracker, against its differential equation."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import reference_kalman as kalman
from support.reference_kalman import assert_gaussian, lone_tracker, some_covariance
from support.reference_lmb import Gaussian, H, collapse

import hlmb

STEPS = [0.01, 1.0, 7.3]
NOISE_STD = 5.0


def position_sensor(axes=2):
    return hlmb.PositionSensor(noise_std=NOISE_STD, region=[(-1e4, 1e4)] * axes, false_alarms=0)


def integrators(axes, order):
    """A, and where the noise enters, for the state [x, vx, y, vy, ...] followed by any accelerations."""
    dynamics, entry = np.zeros((order * axes, order * axes)), np.zeros((order * axes, axes))
    for axis in range(axes):
        chain = [2 * axis, 2 * axis + 1, 2 * axes + axis][:order]
        dynamics[chain[:-1], chain[1:]] = entry[chain[-1], axis] = 1
    return dynamics, entry


def process_noise(dynamics, entry, dt, continuous):
    if continuous:
        return kalman.discretise(dynamics, entry @ entry.T, dt)[1]
    # An input that holds over the step is a state that does not change.
    n, inputs = entry.shape
    response = linalg.expm(np.block([[dynamics, entry], [np.zeros((inputs, n + inputs))]]) * dt)[:n, n:]
    return response @ response.T


def turning(rate, axes):
    dynamics, _ = integrators(axes, 2)
    dynamics[1, 3], dynamics[3, 1] = -rate, rate
    return dynamics


def assert_predicts(motion, sensor, dt, transition, noise):
    size = len(transition)
    mean, covariance = np.linspace(-30, 50, size), some_covariance(np.linspace(9, 2, size))
    (track,) = lone_tracker(motion, sensor, mean, covariance).predict(dt)
    assert_gaussian(track, *kalman.predict(mean, covariance, transition, noise))


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("order", [2, 3])
def test_constant_velocity_and_acceleration(order, axes, continuous):
    motion = {
        2: hlmb.ConstantVelocity(accel_std=1.7, continuous=continuous),
        3: hlmb.ConstantAcceleration(jerk_std=1.7, continuous=continuous),
    }[order]
    dynamics, entry = integrators(axes, order)
    for dt in STEPS:
        noise = process_noise(dynamics, 1.7 * entry, dt, continuous)
        assert_predicts(motion, position_sensor(axes), dt, linalg.expm(dynamics * dt), noise)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("rate", [0, 1e-9, 9e-5, -0.2, 3])
def test_a_known_turn(rate, axes):
    motion = hlmb.CoordinatedTurn(accel_std=1.7, turn_rate=rate)
    dynamics, entry = integrators(axes, 2)
    for dt in STEPS:
        noise = process_noise(dynamics, 1.7 * entry, dt, continuous=False)
        assert_predicts(motion, position_sensor(axes), dt, linalg.expm(turning(rate, axes) * dt), noise)


@pytest.mark.parametrize(("axes", "continuous"), [(2, False), (3, True)])
@pytest.mark.parametrize("rate", [0, 9e-5, 1.1e-4, -0.2, 3])
def test_an_estimated_turn_is_an_extended_kalman_prediction_with_a_product_term(rate, axes, continuous):
    motion = hlmb.CoordinatedTurn(accel_std=1.7, turn_accel_std=0.02, continuous=continuous)
    mean = np.append(np.linspace(-90, 150, 2 * axes), rate)
    covariance = some_covariance([9, 3] * axes + [0.05])
    dynamics, entry = integrators(axes, 2)
    for dt in STEPS:

        def move(state, dt=dt):
            return np.append(linalg.expm(turning(state[-1], axes) * dt) @ state[:-1], state[-1])

        slope = kalman.jacobian(move, mean)
        noise = process_noise(
            linalg.block_diag(dynamics, 0), linalg.block_diag(1.7 * entry, 0.02), dt, continuous
        )
        (track,) = lone_tracker(motion, position_sensor(axes), mean, covariance).predict(dt)
        product = kalman.turn_product(covariance, dt)
        assert_gaussian(track, move(mean), slope @ covariance @ slope.T + noise + product, 1e-6)


@pytest.mark.parametrize("size", [1, 3, 4, 7, 16])
def test_linear_motion(size):
    dynamics = np.random.default_rng(size).normal(size=(size, size)) / (2 * np.sqrt(size))
    density = np.diag(np.arange(1.0, size + 1) % 3)
    sensor = hlmb.LinearSensor(matrix=np.eye(1, size), noise=[[1]], region=[(0, 1)])
    for dt in STEPS:
        motion = hlmb.LinearMotion(dynamics=dynamics, noise=density)
        assert_predicts(motion, sensor, dt, *kalman.discretise(dynamics, density, dt))

    transition, noise = kalman.discretise(dynamics, density, 0.4)
    motion = hlmb.LinearMotion(transition=transition, noise=noise, period=0.4)
    for periods in (1, 2, 11):
        assert_predicts(motion, sensor, 0.4 * periods, *kalman.discretise(dynamics, density, 0.4 * periods))


ACCEL_STDS, SOJOURN = (0.3, 3.0, 12.0), np.array([30.0, 10, 5])
SWITCHING_RATES = (1 - 3 * np.eye(3)) / (2 * SOJOURN[:, None])  # from the row's mode to the column's
START = np.array([0.0, 30, 0, 0]), np.diag([25.0, 9, 25, 9])


def three_modes(**pruning):
    modes = [hlmb.ConstantVelocity(accel_std=std, continuous=True) for std in ACCEL_STDS]
    motion = hlmb.IMM(modes=modes, sojourn=SOJOURN)
    return lone_tracker(motion, position_sensor(), *START, gate=100, pruning=hlmb.Pruning(**pruning))


def path(time):
    """Every 40 s, the target dodges sideways by 200 m."""
    return np.array(
        [30 * time, 200 * (time // 40 + np.sin(np.pi / 2 * np.clip(time % 40 / 12 - 1, 0, 1)) ** 2)]
    )


def swerve(times):
    """Each time, the step to it, and a measurement."""
    measurements = np.random.default_rng(0).normal(path(times).T, NOISE_STD)
    return zip(times, np.diff(times, prepend=0), measurements, strict=True)


def filtered(gaussian, mode, dt, measured):
    predicted = kalman.predict(*gaussian[1:], *kalman.constant_velocity(ACCEL_STDS[mode], dt))
    mean, covariance, likelihood = kalman.linear_update(*predicted, measured, H, NOISE_STD**2 * np.eye(2))
    return Gaussian(gaussian.weight * likelihood, mean, covariance)


def normalised(mixture):
    total = sum(each.weight for each in mixture)
    return [each._replace(weight=each.weight / total) for each in mixture]


@functools.cache
def switching_over(dt):
    return linalg.expm(SWITCHING_RATES * dt)


def sources(mixture, modes, mode, dt):
    """Each Gaussian, weighted by its chance of being in `mode` after the step."""
    switching = switching_over(dt)
    return [
        each._replace(weight=each.weight * switching[i, mode]) for i, each in zip(modes, mixture, strict=True)
    ]


def test_unmerged_modes_are_the_exact_filter_over_all_mode_sequences():
    tracker = three_modes(weight=0, merge_distance=0, components=1000)
    mixture, modes = [Gaussian(share, *START) for share in SOJOURN / SOJOURN.sum()], range(3)
    for time, dt, measured in swerve(np.array([5.0, 11, 14.5])):
        (track,) = tracker.step(time, [measured])
        children = [[filtered(g, j, dt, measured) for g in sources(mixture, modes, j, dt)] for j in range(3)]
        mixture, modes = normalised(list(itertools.chain(*children))), np.repeat(range(3), len(mixture))
        assert_gaussian(track, *collapse(mixture)[1:])
        assert_allclose(track["modes"], np.bincount(modes, [each.weight for each in mixture]), atol=1e-8)


def plain_imm(times):
    """Each measurement, and the Gaussian of each mode after it."""
    mixture = [Gaussian(share, *START) for share in SOJOURN / SOJOURN.sum()]
    for time, dt, measured in swerve(times):
        mixed = [collapse(sources(mixture, range(3), j, dt)) for j in range(3)]
        mixture = normalised([filtered(each, j, dt, measured) for j, each in enumerate(mixed)])
        yield time, measured, mixture


def test_merged_modes_are_a_plain_imm():
    tracker = three_modes(merge_distance=1e6)
    for time, measured, mixture in plain_imm(np.cumsum([0.5, 1.7] * 12)):
        (track,) = tracker.step(time, [measured])
        assert_gaussian(track, *collapse(mixture)[1:])
        assert_allclose(track["modes"], [each.weight for each in mixture], atol=1e-8)


def test_the_defaults_are_as_accurate_as_a_plain_imm():
    tracker, errors = three_modes(), []
    for time, measured, mixture in plain_imm(np.arange(1.0, 200)):
        (track,) = tracker.step(time, [measured])
        errors.append([H @ state - path(time) for state in (track["state"], collapse(mixture).mean)])
    ours, plain = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert ours < 1.02 * plain < NOISE_STD


@pytest.mark.parametrize("interval", [1.0, 0.1, 0.01])
def test_pruning_starves_no_mode_however_short_the_step(interval):
    times, _, measurements = zip(*swerve(np.arange(interval, 16, interval)), strict=True)
    pruned, whole = (three_modes(**pruning).run(times, measurements) for pruning in ({}, {"weight": 0}))
    assert pruned["modes"].min() > 0
    assert np.abs(pruned["modes"] - whole["modes"]).mean() < 0.01


def test_a_mode_holds_the_states_that_it_lacks_at_their_priors():
    modes = [
        hlmb.ConstantVelocity(accel_std=1),
        hlmb.ConstantAcceleration(jerk_std=1, initial_accel_std=4),
        hlmb.CoordinatedTurn(accel_std=1, initial_turn_rate_std=0.1),
    ]
    mean = np.array([0, 30, 0, 10, 2, -3, 0.2])
    tracker = lone_tracker(hlmb.IMM(modes=modes), position_sensor(), mean, np.eye(7) * 1e-4)
    tracker.predict(2.0)
    straight = linalg.expm(integrators(2, 2)[0] * 2) @ mean[:4]
    expected = [
        [*straight, 0, 0, 0],
        [*linalg.expm(integrators(2, 3)[0] * 2) @ mean[:6], 0],
        [*linalg.expm(turning(0.2, 2) * 2) @ mean[:4], 0, 0, 0.2],
    ]
    components = tracker.table.components
    assert_allclose(components["state"], np.array(expected)[components["mode"]], atol=1e-9)
    assert_allclose(components["covariance"][components["mode"] != 1, 4, 4], 4**2)
    assert_allclose(components["covariance"][components["mode"] != 2, 6, 6], 0.1**2)

"""Stone Soup's transition and measurement models in our terms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from stonesoup.models.measurement import nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.models.transition.base import CombinedGaussianTransitionModel

from hlmb._models import fields
from hlmb._models.birth import Birth, FixedBirth, MeasurementBirth
from hlmb._models.motion import LinearMotion, Motion
from hlmb._models.sensors import LinearSensor, Pose, RangeBearingSensor, Sensor
from hlmb._support.types import Floats

_POLAR = {
    nonlinear.CartesianToBearingRange: ("bearing", "range"),
    nonlinear.CartesianToBearingRangeRate2D: ("bearing", "range", "range_rate"),
    nonlinear.CartesianToElevationBearingRange: ("elevation", "bearing", "range"),
    nonlinear.CartesianToElevationBearingRangeRate: ("elevation", "bearing", "range", "range_rate"),
}
_OUR_POLAR_ORDER = ("range", "bearing", "elevation", "range_rate")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a model measures. Our i-th coordinate and state are Stone Soup's `measured[i]` and `states[i]`."""

    polar: tuple[str, ...]  # the names of our coordinates; empty if the model is linear
    mapping: tuple[int | None, ...]
    measured: tuple[int, ...]
    states: tuple[int, ...]

    @property
    def axes(self) -> int:
        return 2 + ("elevation" in self.polar)


def layout_of(model: Any) -> Layout:
    if isinstance(model, LinearGaussian):
        measured, states = tuple(range(model.ndim_meas)), tuple(range(model.ndim_state))
        return Layout(polar=(), mapping=tuple(model.mapping), measured=measured, states=states)
    theirs = next((names for kind, names in _POLAR.items() if isinstance(model, kind)), None)
    if theirs is None:
        known = ", ".join(kind.__name__ for kind in (LinearGaussian, *_POLAR))
        raise TypeError(f"measurement_model is a {type(model).__name__}, but it must be one of {known}.")
    ours = tuple(name for name in _OUR_POLAR_ORDER if name in theirs)

    # Our polar sensor wants [x, vx, y, vy, ...]. In Stone Soup's models a velocity follows its position.
    positions = tuple(model.mapping)[: 2 + ("elevation" in ours)]
    velocities = getattr(model, "velocity_mapping", [index + 1 for index in positions])
    leading = [index for pair in zip(positions, velocities, strict=False) for index in pair]
    states = (*leading, *(index for index in range(model.ndim_state) if index not in leading))
    if sorted(states) != list(range(model.ndim_state)):
        raise ValueError(
            f"measurement_model maps positions to {positions} in a state of {model.ndim_state}, "
            "which leaves no room for their velocities. Give each axis a position and a velocity."
        )
    return Layout(polar=ours, mapping=positions, measured=tuple(map(theirs.index, ours)), states=states)


def noise_of(model: Any, layout: Layout) -> Floats:
    return _reordered(model.covar(), layout.measured)


def pose_of(model: Any, layout: Layout) -> Pose | None:
    if not layout.polar:
        return None
    roll, pitch, heading = _numbers(model.rotation_offset)
    # Stone Soup's plane models would shorten the range, which no tilted sensor does.
    if (roll or pitch) and layout.axes == 2:
        raise ValueError(
            f"measurement_model has a roll of {roll:g} and a pitch of {pitch:g} in its rotation_offset, "
            "but a sensor without elevation must be level. Rotate the detections into a level frame first."
        )
    return Pose(
        position=_numbers(model.translation_offset)[: layout.axes],
        heading=heading,
        pitch=pitch,
        roll=roll,
        velocity=_numbers(getattr(model, "velocity", [0, 0]))[: layout.axes],
    )


def sensor_of(model: Any, layout: Layout, region: Any, **common: Any) -> Sensor:
    """A polar sensor takes the diagonal of the noise. Each scan brings the rest, and the pose."""
    region = np.array(fields.intervals("region", region, len(layout.measured)))[list(layout.measured)]
    noise = fields.covariance("measurement_model.noise_covar", noise_of(model, layout), len(region))
    if not layout.polar:
        return LinearSensor(matrix=model.matrix(), noise=noise, region=region, **common)
    stds = {f"{name}_std": std for name, std in zip(layout.polar, np.sqrt(np.diag(noise)), strict=True)}
    return RangeBearingSensor(region=region, pose=pose_of(model, layout) or Pose(), **stds, **common)


def motion_of(model: Any, layout: Layout) -> Motion:
    order = layout.states
    if isinstance(model, Motion):
        if order != tuple(range(len(order))):
            raise ValueError(
                f"measurement_model maps positions to {layout.mapping}, but under hlmb's motion models "
                "the state begins [x, vx, y, vy]. Map them to (0, 2) or (0, 2, 4)."
            )
        return model
    dynamics, density = _continuous(model)
    require_same_state(len(dynamics), layout)
    return LinearMotion(dynamics=_reordered(dynamics, order), noise=_reordered(density, order))


def require_same_state(size: int, layout: Layout) -> None:
    if size != len(layout.states):
        raise ValueError(
            f"transition_model has a state of {size} numbers, but measurement_model.ndim_state is "
            f"{len(layout.states)}. Give both the same state."
        )


def birth_of(birth: Birth, layout: Layout) -> Birth:
    """Reorder a birth from Stone Soup's state. One of the wrong size is left for the tracker to refuse."""
    order = layout.states
    if isinstance(birth, FixedBirth) and len(birth.states[0]) == len(order):
        states = np.array(birth.states)[:, order]
        return replace(birth, states=states, covariances=_reordered(birth.covariances, order))
    if isinstance(birth, MeasurementBirth) and np.shape(birth.covariance or ()) == (len(order), len(order)):
        return replace(birth, covariance=_reordered(birth.covariance, order))
    return birth


def _continuous(model: Any) -> tuple[Floats, Floats]:
    """Return A and the spectral density in dx/dt = A x + white noise."""
    if isinstance(model, CombinedGaussianTransitionModel):
        dynamics, densities = zip(*map(_continuous, model.model_list), strict=True)
        return block_diag(*dynamics), block_diag(*densities)
    if isinstance(model, (linear.ConstantNthDerivative, linear.NthDerivativeDecay)):
        chain, density = np.eye(model.ndim_state, k=1), np.zeros((model.ndim_state, model.ndim_state))
        chain[-1, -1] -= getattr(model, "damping_coeff", 0)
        density[-1, -1] = model.noise_diff_coeff
        return chain, density
    if isinstance(model, linear.KnownTurnRate):
        rate, (along_x, along_y) = model.turn_rate, model.turn_noise_diff_coeffs
        turn = [[0, 1, 0, 0], [0, 0, 0, -rate], [0, 0, 0, 1], [0, rate, 0, 0]]
        return np.array(turn, dtype=float), np.diag([0.0, along_x, 0.0, along_y])
    raise TypeError(
        f"transition_model holds a {type(model).__name__}, which hlmb cannot follow. Use "
        "ConstantNthDerivative, NthDerivativeDecay, KnownTurnRate, their subclasses or a motion of hlmb's."
    )


def _reordered(matrices: Any, order: tuple[int, ...]) -> Floats:
    return np.asarray(matrices, dtype=float)[..., order, :][..., order]


def _numbers(vector: Any) -> list[float]:
    return [float(each) for each in np.ravel(vector)]

"""How targets move.

The state is [x, vx, y, vy], or [x, vx, y, vy, z, vz] if a sensor measures three dimensions. One acceleration
per axis follows if any mode has them, and then a turn rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hlmb._core import MAX_MODES, default
from hlmb._models import fields
from hlmb._models.fields import ANGLE, STATE_SIZES, Matrix, Vector
from hlmb._support import checks


@dataclass(frozen=True, kw_only=True)
class ConstantVelocity:
    """Straight motion, disturbed by random acceleration.

    Attributes:
        accel_std: Standard deviation σ of the acceleration on each axis, m/s². One value holds over each step
            Δ, so Q = σ² [[Δ⁴/4, Δ³/2], [Δ³/2, Δ²]].
        continuous: Take white noise of density σ² · 1 s instead, Q = σ² [[Δ³/3, Δ²/2], [Δ²/2, Δ]]. Two short
            steps then equal one long one: choose this for irregular times or several sensors.

    >>> airliner = hlmb.ConstantVelocity(accel_std=2.0, continuous=True)
    """

    accel_std: float
    continuous: bool = False

    def __post_init__(self) -> None:
        fields.numbers(self, "ConstantVelocity", "accel_std")
        fields.flag(self, "continuous")


@dataclass(frozen=True, kw_only=True)
class ConstantAcceleration:
    """Motion with an acceleration that is part of the state, disturbed by random jerk.

    Attributes:
        jerk_std: Standard deviation of the jerk on each axis, m/s³.
        initial_accel_std: That of the acceleration when a track, or a spell in this mode, begins, m/s².
        continuous: As in `ConstantVelocity`.
    """

    jerk_std: float
    initial_accel_std: float = default("ConstantAcceleration.initial_accel_std")
    continuous: bool = False

    def __post_init__(self) -> None:
        fields.numbers(self, "ConstantAcceleration", "jerk_std", "initial_accel_std")
        fields.flag(self, "continuous")


@dataclass(frozen=True, kw_only=True)
class CoordinatedTurn:
    """Motion along an arc in the x-y plane, at a turn rate that is known or part of the state.

    Attributes:
        accel_std: As in `ConstantVelocity`, m/s².
        turn_rate: A known rate, rad/s anticlockwise. If None, it is estimated by an extended Kalman filter.
        turn_accel_std: Standard deviation of the change in an estimated rate, rad/s².
        initial_turn_rate_std: That of the rate when a track, or a spell in this mode, begins, rad/s.
        continuous: As in `ConstantVelocity`.
    """

    accel_std: float
    turn_rate: float | None = field(default=None, metadata=ANGLE)
    turn_accel_std: float = field(default=default("CoordinatedTurn.turn_accel_std"), metadata=ANGLE)
    initial_turn_rate_std: float = field(
        default=default("CoordinatedTurn.initial_turn_rate_std"), metadata=ANGLE
    )
    continuous: bool = False

    def __post_init__(self) -> None:
        fields.numbers(self, "ConstantVelocity", "accel_std")
        fields.numbers(self, "CoordinatedTurn", "turn_accel_std", "initial_turn_rate_std")
        fields.numbers(self, "CoordinatedTurn", "turn_rate", optional=True)
        fields.flag(self, "continuous")


@dataclass(frozen=True, kw_only=True)
class LinearMotion:
    """Any linear model of up to 16 states. Give either `transition` or `dynamics`.

    `PositionSensor` and `RangeBearingSensor` expect the state to begin [x, vx, y, vy]; for another order, use
    `LinearSensor`.

    Attributes:
        transition: F in x' = F x + N(0, noise) over one `period`. Scans must lie whole periods apart.
        dynamics: A in dx/dt = A x + white noise of spectral density `noise`. Scans may lie at any times.
        noise: Q, or the spectral density.
        period: The step of `transition`, s.
    """

    noise: Matrix
    transition: Matrix | None = None
    dynamics: Matrix | None = None
    period: float = default("LinearMotion.period")

    def __post_init__(self) -> None:
        if (self.transition is None) == (self.dynamics is None):
            raise ValueError("LinearMotion takes exactly one of transition and dynamics.")
        noise = fields.covariance("noise", self.noise, STATE_SIZES, singular=True)
        name = "dynamics" if self.transition is None else "transition"
        matrix = fields.shaped(name, getattr(self, name), len(noise), len(noise), meaning=", as noise is")
        fields.store(self, name, matrix)
        fields.store(self, "noise", noise)
        fields.numbers(self, "LinearMotion", "period")


Mode = ConstantVelocity | ConstantAcceleration | CoordinatedTurn | LinearMotion


@dataclass(frozen=True, kw_only=True)
class IMM:
    """Interacting multiple models: a target switches at random between motion modes.

    Tracks then report `modes`, the probability of each.

    Attributes:
        modes: Two to eight motion models.
        sojourn: Mean seconds in a mode before a switch, for all or for each. A switch goes to any other mode
            with equal odds.

    >>> straight, turning = hlmb.ConstantVelocity(accel_std=1.0), hlmb.CoordinatedTurn(accel_std=3.0)
    >>> aircraft = hlmb.IMM(modes=[straight, turning], sojourn=[120, 30])
    """

    modes: Sequence[Mode]
    sojourn: float | Vector = default("IMM.sojourn")

    def __post_init__(self) -> None:
        if not isinstance(self.modes, Sequence) or not 2 <= len(self.modes) <= MAX_MODES:
            raise ValueError(
                f"modes is {self.modes!r}, but it must be a list of 2 to {MAX_MODES} motion models."
            )
        modes = tuple(fields.instance(f"modes[{i}]", mode, Mode) for i, mode in enumerate(self.modes))
        sojourn = checks.floats("sojourn", self.sojourn)
        sojourn = np.full(len(modes), sojourn) if sojourn.ndim == 0 else sojourn
        sojourn = fields.shaped("sojourn", sojourn, len(modes), meaning=": one time for each mode")
        fields.store(self, "modes", modes)
        fields.vector(self, "IMM", "sojourn", sojourn)


Motion = Mode | IMM

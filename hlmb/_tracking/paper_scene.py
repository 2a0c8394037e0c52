"""The paper's sensor and motion, which the simulated scenes follow, and the tracker that is told of them."""

from functools import partial
from typing import Any

from hlmb._models.amplitude import Amplitude
from hlmb._models.motion import ConstantVelocity
from hlmb._models.sensors import PositionSensor
from hlmb._tracking.tracker import Tracker

SIDE, NOISE_STD = 12e3, 20.0  # m: of the square that the sensor watches, and of its error on each axis
THRESHOLD, FALSE_ALARMS = 2.0, 20
MOTION = ConstantVelocity(accel_std=10.0)
_AMPLITUDE = Amplitude(threshold=THRESHOLD)


def sensor(scene: Any = None, **changes: Any) -> PositionSensor:
    """The sensor of a `simulation.Scene`, by default of `crossing()`."""
    region, rate = (scene.region, scene.false_alarms) if scene else ([(0, SIDE)] * 2, FALSE_ALARMS)
    return partial(PositionSensor, noise_std=NOISE_STD, region=region, false_alarms=rate)(**changes)


def amplitude(**changes: Any) -> Amplitude:
    return Amplitude(threshold=THRESHOLD, **changes)


def tracker(scene: Any = None, **changes: Any) -> Tracker:
    """The tracker that knows these three models, and otherwise has the defaults."""
    chosen = changes.pop("sensor", None) or sensor(scene)
    return partial(Tracker, motion=MOTION, sensor=chosen, amplitude=_AMPLITUDE)(**changes)

"""What a sensor on a moving platform measures, from the equations of motion and SciPy's rotations."""

import functools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import hlmb

POLAR = {
    "range_std": (0, 2e4),
    "bearing_std": (-np.pi, np.pi),
    "elevation_std": (-1.6, 1.6),
    "range_rate_std": (-400, 400),
}


def radar(**options):
    """A radar whose region suits the coordinates that it is given a noise for."""
    options = {"range_std": 5.0, "bearing_std": 0.004, "false_alarms": 1} | options
    return hlmb.RangeBearingSensor(
        **{"region": [side for name, side in POLAR.items() if name in options]} | options
    )


def noise_of(sensor):
    if isinstance(sensor, hlmb.PositionSensor):
        return np.eye(len(sensor.region)) * sensor.noise_std**2
    return np.diag([std for name in POLAR if (std := getattr(sensor, name, None))]) ** 2


def axes_of(sensor):
    return len(sensor.region) if isinstance(sensor, hlmb.PositionSensor) else 2 + bool(sensor.elevation_std)


class Platform:
    """Has this pose at time 0, and keeps its speed and its rate of turn until `end`, which may be earlier."""

    def __init__(self, pose, end):
        def slope(_, state):
            return [*state[3:6], -pose.turn_rate * state[4], pose.turn_rate * state[3], 0, pose.turn_rate]

        start = [*[*pose.position, 0][:3], *[*pose.velocity, 0][:3], pose.heading]
        self.first = pose
        self.path = solve_ivp(slope, (0, end), start, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12).sol

    def pose(self, time):
        state, first = self.path(time), self.first
        angles = {"turn_rate": first.turn_rate, "pitch": first.pitch, "roll": first.roll}
        return hlmb.Pose(position=state[:3], velocity=state[3:6], heading=state[6], **angles)

    def measure(self, sensor, times, states, heights=None):
        """The exact measurements of one state or of many. A state of two axes is at `heights`, or level."""
        axes, own = axes_of(sensor), self.path(times).T
        offset = np.zeros((*np.shape(states)[:-1], 3))
        velocity = offset.copy()
        offset[..., :axes], velocity[..., :axes] = (
            states[..., 0 : 2 * axes : 2],
            states[..., 1 : 2 * axes : 2],
        )
        if axes == 2:
            offset[..., 2] = own[..., 2] if heights is None else heights
        offset, velocity = offset - own[..., :3], velocity - own[..., 3:6]
        angles = np.stack(np.broadcast_arrays(own[..., 6], -self.first.pitch, self.first.roll), axis=-1)
        x, y, z = Rotation.from_euler("ZYX", angles).inv().apply(offset).T
        if isinstance(sensor, hlmb.PositionSensor):
            return np.stack([x, y, z][:axes], axis=-1)
        distance = np.linalg.norm(offset, axis=-1)
        columns = (
            distance,
            np.arctan2(y, x),
            np.arcsin(z / distance),
            np.sum(offset * velocity, -1) / distance,
        )
        return np.stack(
            [c for name, c in zip(POLAR, columns, strict=True) if getattr(sensor, name, None)], -1
        )

    def function(self, sensor, time, height=None):
        return functools.partial(self.measure, sensor, time, heights=height)


def coasted(states, seconds):
    """States [x, vx, y, vy, …] after some seconds at constant velocity."""
    moved = np.array(states, dtype=float)
    moved[..., ::2] += np.asarray(seconds)[..., None] * moved[..., 1::2]
    return moved


def nees(tracks, states):
    errors = tracks["state"] - states
    return np.einsum("ti,tij,tj->t", errors, np.linalg.inv(tracks["covariance"]), errors) / errors.shape[1]

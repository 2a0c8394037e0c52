"""Where a log's detections lie on the ground, for pictures and for guessing settings."""

import math

import numpy as np

from hlmb._files.log import Log
from hlmb._files.scans.poses import HEADING, PITCH, POSITION, ROLL, TURN_RATE, VELOCITY
from hlmb._support.types import Floats


def ground_positions(log: Log) -> tuple[Floats, Floats]:
    """x and y of each of one sensor's detections, and of that sensor when it made them."""
    poses = np.zeros((len(log.times), ROLL + 1))
    if log.poses is not None:
        poses = np.nan_to_num(log.poses.numbers)[np.searchsorted(log.scan_times, log.times)]
    lags = 0.0 * log.times if log.detection_times is None else log.detection_times - log.times
    turns = poses[:, TURN_RATE] * lags
    x, y, z = (poses[:, POSITION] + poses[:, VELOCITY] * lags[:, None] * [0, 0, 1]).T
    arcs = lags * np.exp(0.5j * turns) * np.sinc(turns / math.tau)
    origins = x + 1j * y + poses[:, VELOCITY] @ np.array([1, 1j, 0]) * arcs
    rises = 0 * z if log.heights is None else np.nan_to_num(log.heights - z)
    offsets = _level_offsets(log, poses[:, PITCH], poses[:, ROLL], rises)
    positions = origins + offsets * np.exp(1j * (poses[:, HEADING] + turns))
    return np.column_stack([positions.real, positions.imag]), np.column_stack([origins.real, origins.imag])


def _level_offsets(log: Log, pitch: Floats, roll: Floats, rises: Floats) -> Floats:
    """x + iy with the tilt undone. What the sensor does not measure follows from the rise to the target."""
    values = dict(zip(log.quantities, log.measurements.T, strict=True))
    # How far each of the sensor's axes points up.
    up_x, up_y, up_z = np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)
    if "range" in values and "bearing" in values:
        distance, cos, sin = values["range"], np.cos(values["bearing"]), np.sin(values["bearing"])
        slope = up_x * cos + up_y * sin
        sine = rises / np.maximum(distance * np.hypot(slope, up_z), 1e-30)
        elevation = values.get("elevation", np.arcsin(sine.clip(-1, 1)) - np.arctan(slope / up_z))
        x, y, z = distance * [cos * np.cos(elevation), sin * np.cos(elevation), np.sin(elevation)]
    else:
        x, y, *_ = *log.measurements.T, 0 * rises
        z = values.get("z", -(up_x * x + up_y * y) / up_z)
    ahead = x * np.cos(pitch) - (y * np.sin(roll) + z * np.cos(roll)) * np.sin(pitch)
    return np.asarray(ahead + 1j * (y * np.cos(roll) - z * np.sin(roll)))

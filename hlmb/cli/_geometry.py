"""What a sensor model asks of a log, and where its detections lie."""

from collections.abc import Sequence

import numpy as np

from hlmb._checks import Floats
from hlmb._models.sensors import LinearSensor, RangeBearingSensor, Sensor
from hlmb.files._log import Log
from hlmb.files._schema import CARTESIAN, POLAR


def quantities(sensor: Sensor, stated: Sequence[str] | None) -> Sequence[str]:
    """The columns that make one of this sensor's measurements."""
    if isinstance(sensor, RangeBearingSensor):
        usual = [name for name in POLAR if getattr(sensor, f"{name}_std") is not None]
    else:
        usual = list(CARTESIAN[: len(sensor.region)])
    if len(stated or usual) != len(sensor.region):
        raise ValueError(
            f"the sensor measures {len(sensor.region)} coordinates. "
            "List as many columns under [log], as in measurement = [...]."
        )
    return stated or usual


def dimensions(sensor: Sensor) -> int:
    """How many pairs of position and velocity start the state; 0 if only the user knows."""
    if isinstance(sensor, RangeBearingSensor):
        return 2 if sensor.elevation_std is None else 3
    return 0 if isinstance(sensor, LinearSensor) else len(sensor.region)


def ground_positions(log: Log) -> Floats:
    """x and y of each detection, in the sensor's frame."""
    values = dict(zip(log.quantities, log.measurements.T, strict=True))
    if "range" not in values or "bearing" not in values:
        return log.measurements[:, :2]
    ground = values["range"] * np.cos(values.get("elevation", 0.0))
    return np.column_stack([ground * np.cos(values["bearing"]), ground * np.sin(values["bearing"])])


def world_positions(log: Log, sensor: Sensor) -> Floats:
    """x and y of each detection, in the frame of the tracks."""
    if isinstance(sensor, LinearSensor):
        return ground_positions(log)
    cos, sin = np.cos(sensor.pose.heading), np.sin(sensor.pose.heading)
    return np.asarray(ground_positions(log) @ [[cos, sin], [-sin, cos]] + [*sensor.pose.position, 0.0][:2])

"""What a sensor model asks of a log, and where its detections lie."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlmb._files.log import Log, ground_positions
from hlmb._files.scans.poses import Poses
from hlmb._files.table.schema import CARTESIAN, POLAR
from hlmb._models.sensors import LinearSensor, RangeBearingSensor, Sensor
from hlmb._support.types import Floats


def quantities(sensors: Sequence[Sensor], stated: Sequence[str] | None) -> Sequence[str]:
    """The columns that make one measurement, of any of these sensors."""
    usual, size = _usual_quantities(sensors[0]), len(sensors[0].region)
    for at, other in enumerate(sensors):
        if (_usual_quantities(other), len(other.region)) != (usual, size):
            raise ValueError(
                f"sensor[{at}] does not measure the same quantities as sensor[0], but the sensors of one log "
                "must. Convert the log, or read each sensor's on its own and call Tracker.step from Python."
            )
    if len(stated or usual) != size:
        raise ValueError(
            f"the sensor measures {size} coordinates. "
            "List as many columns under [log], as in measurement = [...]."
        )
    return stated or usual


def _usual_quantities(sensor: Sensor) -> list[str]:
    if isinstance(sensor, RangeBearingSensor):
        return [name for name in POLAR if getattr(sensor, f"{name}_std") is not None]
    return list(CARTESIAN[: len(sensor.region)])


def dimensions(sensors: Sequence[Sensor]) -> int:
    """How many pairs of position and velocity start the state; 0 if only the user knows."""
    if any(isinstance(sensor, LinearSensor) for sensor in sensors):
        return 0
    if isinstance(sensors[0], RangeBearingSensor):
        return 2 if sensors[0].elevation_std is None else 3
    return len(sensors[0].region)


def scan_poses(log: Log, sensors: Sequence[Sensor]) -> Poses:
    """Each scan's pose: the log's, and its sensor's own for what the log has no column for."""
    stated = [sensor.pose._numbers()[:7] for sensor in sensors if hasattr(sensor, "pose")]
    if len(stated) < len(sensors):
        raise ValueError(
            "there are platform columns, but a LinearSensor has no pose. Use a PositionSensor or a "
            "RangeBearingSensor, or ignore each such column under [log], as in columns.platform_x = false."
        )
    own = np.array(stated)[
        np.zeros(len(log.scan_times), int) if log.scan_sensors is None else log.scan_sensors
    ]
    return Poses(own if log.poses is None else np.where(np.isnan(log.poses.numbers), own, log.poses.numbers))


def world_positions(log: Log, sensors: Sequence[Sensor]) -> Floats:
    """x and y of each detection, in the frame of the tracks."""
    return ground_positions(replace(log, poses=scan_poses(log, sensors)))[0]

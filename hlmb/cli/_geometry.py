"""What a sensor model asks of a log, and where its detections lie."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlmb._files.ground import ground_positions
from hlmb._files.log import Log, of_sensor
from hlmb._files.scans.poses import Poses
from hlmb._files.table.format import LogFormat, measurements
from hlmb._files.table.schema import CARTESIAN, POLAR
from hlmb._models.sensors import BearingSensor, PositionSensor, RangeBearingSensor, Sensor
from hlmb._support.types import Floats

Placed = PositionSensor | RangeBearingSensor | BearingSensor  # those that have a pose


def quantities(sensors: Sequence[Sensor], log_format: LogFormat) -> Sequence[Sequence[str]]:
    """The columns that make a measurement: one list if the sensors agree, or else one for each."""
    usual = [_usual_quantities(sensor) for sensor in sensors]
    if isinstance((log_format.measurement or [()])[0], str) and len(set(usual)) > 1:
        raise ValueError(
            "the sensors do not measure the same quantities, so measurement under [log] must hold a list for "
            "each, or be left out."
        )
    chosen = [stated or own for stated, own in zip(measurements(log_format), usual, strict=True)]
    for at, (names, sensor) in enumerate(zip(chosen, sensors, strict=True)):
        if len(names) != len(sensor.region):
            which = f"sensor[{at}]" if len(sensors) > 1 else "the sensor"
            raise ValueError(
                f"{which} measures {len(sensor.region)} coordinates. "
                "List as many columns under [log], as in measurement = [...]."
            )
    return chosen if len(set(chosen)) > 1 else chosen[0]


def _usual_quantities(sensor: Sensor) -> tuple[str, ...]:
    if isinstance(sensor, (RangeBearingSensor, BearingSensor)):
        return tuple(name for name in POLAR if getattr(sensor, f"{name}_std", None) is not None)
    return CARTESIAN[: len(sensor.region)]


def dimensions(sensors: Sequence[Sensor]) -> int:
    """How many pairs of position and velocity start the state; 0 if only the user knows."""
    return max(map(_axes, sensors)) if all(isinstance(sensor, Placed) for sensor in sensors) else 0


def _axes(sensor: Sensor) -> int:
    if isinstance(sensor, (RangeBearingSensor, BearingSensor)):
        return 2 if sensor.elevation_std is None else 3
    return len(sensor.region)


def scan_poses(log: Log, sensors: Sequence[Sensor]) -> Poses:
    """Each scan's pose: the log's, and its sensor's own for what the log has no column for."""
    stated = [sensor.pose._numbers() for sensor in sensors if isinstance(sensor, Placed)]
    if len(stated) < len(sensors):
        raise ValueError(
            "there are platform columns, but a LinearSensor has no pose. Use a PositionSensor or a "
            "RangeBearingSensor, or ignore each such column under [log], as in columns.platform_x = false."
        )
    own = np.array(stated)[
        np.zeros(len(log.scan_times), int) if log.scan_sensors is None else log.scan_sensors
    ]
    return Poses(own if log.poses is None else np.where(np.isnan(log.poses.numbers), own, log.poses.numbers))


def heights(log: Log, sensors: Sequence[Sensor]) -> Floats | None:
    """The log's heights, with NaN in the rows of the sensors that take none."""
    if log.heights is None:
        return None
    takes = np.array(
        [isinstance(each, RangeBearingSensor) and each.elevation_std is None for each in sensors]
    )
    if not takes.any():
        raise ValueError(
            "a target's height or depth serves only a RangeBearingSensor without elevation. "
            "Remove that column from columns under [log]."
        )
    return log.heights if log.sensors is None else np.where(takes[log.sensors], log.heights, np.nan)


def world_positions(log: Log, sensors: Sequence[Sensor]) -> Floats:
    """x and y of each detection, in the frame of the tracks. A bearing alone has NaN."""
    log = replace(log, poses=scan_poses(log, sensors))
    positions = np.full((len(log.times), 2), np.nan)
    for at, sensor in enumerate(sensors):
        if isinstance(sensor, BearingSensor) or _axes(sensor) < 2:
            continue
        # The log may call its columns anything.
        share = replace(of_sensor(log, at), quantities=_usual_quantities(sensor))
        if isinstance(sensor, RangeBearingSensor) and sensor.height is not None:
            given = np.full(len(share.times), np.nan) if share.heights is None else share.heights
            share = replace(share, heights=np.nan_to_num(given, nan=sensor.height))
        positions[slice(None) if log.sensors is None else log.sensors == at] = ground_positions(share)[0]
    return positions

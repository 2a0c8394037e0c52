"""What a sensor model asks of a log, and where its detections lie."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlmb._files.ground import ground_positions
from hlmb._files.log import Log, of_sensor
from hlmb._files.scans.poses import POSITION, Poses
from hlmb._files.table.format import LogFormat, measurements
from hlmb._files.table.schema import CARTESIAN, POLAR
from hlmb._models.sensors import BearingSensor, Placed, RangeBearingSensor, Sensor, axes_of, dimensions
from hlmb._support.types import Floats, Records

# Echosounders have beams of 7° to 18°, and report echoes a little outside them.
WIDEST_OFF_AXIS = np.radians(15)
LEAST_IN_BEAM = 0.99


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


def require_poses(sensors: Sequence[Sensor]) -> None:
    if not all(isinstance(sensor, Placed) for sensor in sensors):
        raise ValueError(
            "there are platform columns, but a LinearSensor has no pose. Use a PositionSensor or a "
            "RangeBearingSensor, or ignore each such column under [log], as in columns.platform_x = false."
        )


def _scan_poses(log: Log, sensors: Sequence[Sensor]) -> Poses:
    """Each scan's pose: the log's, and its sensor's own for what the log has no column for."""
    require_poses(sensors)
    stated = [sensor.pose._numbers() for sensor in sensors if isinstance(sensor, Placed)]
    own = np.array(stated)[
        np.zeros(len(log.scan_times), int) if log.scan_sensors is None else log.scan_sensors
    ]
    return Poses(own if log.poses is None else np.where(np.isnan(log.poses.numbers), own, log.poses.numbers))


def world_positions(log: Log, sensors: Sequence[Sensor]) -> Floats:
    """x and y of each detection, in the frame of the tracks. NaN where its sensor measures too little."""
    log = replace(log, poses=_scan_poses(log, sensors))
    positions = np.full((len(log.times), 2), np.nan)
    for at, sensor in enumerate(sensors):
        if isinstance(sensor, BearingSensor) or axes_of(sensor) < min(2, dimensions(sensors)):
            continue
        # The log may call its columns anything.
        share = replace(of_sensor(log, at), quantities=_usual_quantities(sensor))
        if isinstance(sensor, RangeBearingSensor) and sensor.height is not None:
            given = np.full(len(share.times), np.nan) if share.heights is None else share.heights
            share = replace(share, heights=np.nan_to_num(given, nan=sensor.height))
        positions[slice(None) if log.sensors is None else log.sensors == at] = ground_positions(share)[0]
    return positions


def echosounder_ranges(log: Log, history: Records, sensors: Sequence[Sensor]) -> tuple[Floats, Floats] | None:
    """The range of each detection and of each row of the history; None unless this is an echosounder.

    That is a lone sensor of three axes whose detections lie in a narrow beam: about its z axis if it measures
    x, y and z, and about its boresight if it measures angles.
    """
    if len(sensors) > 1 or dimensions(sensors) < 3 or not len(log.times):
        return None
    if isinstance(sensors[0], RangeBearingSensor):
        ranges, bearings, elevations = log.measurements[:, :3].T
        along = ranges * np.cos(bearings) * np.cos(elevations)
    else:
        ranges, z = np.linalg.norm(log.measurements, axis=1), log.measurements[:, -1]
        along = z * np.sign(np.median(z))
    if np.mean(along > ranges * np.cos(WIDEST_OFF_AXIS)) < LEAST_IN_BEAM:
        return None
    origins = _scan_poses(log, sensors).numbers[np.searchsorted(log.scan_times, history["time"]), POSITION]
    return ranges, np.linalg.norm(history["state"][:, :6:2] - origins, axis=1)

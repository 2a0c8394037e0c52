"""Giving a tracker a whole log, or one part of it."""

import warnings
from typing import Any

import numpy as np

from hlmb._files.log import Log
from hlmb._models.sensors import RangeBearingSensor
from hlmb._support.types import Floats, Records
from hlmb._tracking.tracker import Tracker


def track_log(tracker: Tracker, log: Log, *, quiet: bool = False, **options: Any) -> Records:
    """`quiet` leaves the warnings to a caller that judges the whole log, and not each part."""
    with warnings.catch_warnings():
        if quiet:
            warnings.filterwarnings("ignore", ".*(threshold|do not fit)", UserWarning)
        return tracker.run(
            log.times,
            log.measurements,
            log.amplitudes,
            scan_times=log.scan_times,
            sensors=log.sensors,
            scan_sensors=log.scan_sensors,
            poses=log.poses,
            detection_times=log.detection_times,
            heights=_heights(tracker, log),
            **options,
        )


def _heights(tracker: Tracker, log: Log) -> Floats | None:
    """The log's heights, with NaN in the rows of the sensors that take none."""
    if log.heights is None:
        return None
    sensors = tracker._settings.sensors
    takes = np.array(
        [isinstance(each, RangeBearingSensor) and each.elevation_std is None for each in sensors]
    )
    if not takes.any():
        raise ValueError(
            "a target's height or depth serves only a RangeBearingSensor without elevation. "
            "Remove that column from columns under [log]."
        )
    return log.heights if log.sensors is None else np.where(takes[log.sensors], log.heights, np.nan)

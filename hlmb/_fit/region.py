"""Guessing the region that a sensor watches from where its detections lie."""

import math

import numpy as np

from hlmb._files.log import Log
from hlmb._support.types import Floats


def region_of(log: Log) -> list[list[float]]:
    region = [_bounds(values) for values in log.measurements.T]
    if log.quantities[0] != "x":
        region[0][0] = max(region[0][0], 0)
        region[1] = _sector(log.measurements[:, 1])
    return region


def _sector(bearings: Floats) -> list[float]:
    ordered = np.sort(bearings)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    widest = np.argmax(gaps)
    if gaps[widest] < 1:
        return [-math.pi, math.pi]
    start = ordered[(widest + 1) % len(ordered)]
    return _bounds(np.array([start, start + math.tau - gaps[widest]]))


def _bounds(values: Floats) -> list[float]:
    """Round numbers that enclose the values."""
    digits = 1 - math.floor(math.log10(np.ptp(values) or 1.0))
    step = 10.0**-digits
    low, high = math.floor(values.min() / step), math.ceil(values.max() / step)
    return [round(low * step, digits), round(max(high, low + 1) * step, digits)]

"""The part of the measurement space that a sensor's detections cover."""

import math

import numpy as np

from hlmb._files.log import Log
from hlmb._support.types import Floats


def region_of(log: Log) -> list[list[float]]:
    region = []
    for quantity, values in zip(log.quantities, log.measurements.T, strict=True):
        if quantity == "range_rate":  # The region must hold for either sign, since the fit may flip them.
            values = np.r_[values, -values]
        low, high = _sector(values) if quantity == "bearing" else _bounds(known(values))
        region.append([max(low, 0.0) if quantity == "range" and high > 0 else low, high])
    return region


def known(values: Floats) -> Floats:
    """A range rate may be missing, even from every row."""
    known = values[~np.isnan(values)]
    return known if len(known) else np.zeros(1)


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

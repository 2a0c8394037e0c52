"""Guessing the settings of the sensor, motion, birth and amplitude models."""

import math
from collections.abc import Sequence

import numpy as np

from hlmb._files.ground import ground_positions
from hlmb._files.log import Log
from hlmb._fit.straight_lines import spread, straight_lines
from hlmb._support.types import Floats

GENTLE_TURN = math.radians(1)  # a second
DEATHS_A_SCAN, BIRTHS_A_SCAN = 0.01, 0.1  # the tracker's defaults, at one scan a second


class SensorGuess:
    """What one sensor's detections show of it and of the targets. Without `lines`, the noise is a default."""

    def __init__(self, log: Log) -> None:
        positions, origins = ground_positions(log)
        self._offsets = positions - origins
        extent = float(np.ptp(positions, axis=0).max()) or 1.0
        self.log = log
        self.interval = float(np.median(np.diff(log.scan_times))) if len(log.scan_times) > 1 else 1.0
        self.lines = lines = straight_lines(log.times, positions)
        self.noise = max(spread(lines.errors), 1e-5 * extent) if lines else extent / 500
        self.speed = max(float(np.median(lines.speeds)), self.noise / self.interval) if lines else 0.0
        self.acceleration = max(self.speed * GENTLE_TURN, self.noise / self.interval**2 / 2)
        self.false_alarms = len(log.times) / len(log.scan_times)  # at most
        self.fading = {"visible": 100 * self.interval, "faded": 10 * self.interval}

    def polar_noise(self) -> dict[str, float]:
        """The σ of each polar quantity, in metres, radians and m/s."""
        measurements = self.log.measurements
        along, across = self.noise, self.noise / (float(np.median(measurements[:, 0])) or 1.0)
        if self.lines:
            (x, y), (dx, dy) = self._offsets[self.lines.rows].T, self.lines.errors.T
            distance = np.hypot(x, y).clip(self.noise)
            along = max(spread((x * dx + y * dy) / distance), along / 10)
            across = max(spread((x * dy - y * dx) / distance**2), across / 10)
        rate = np.ptp(_known(measurements[:, -1])) / 100 or 1.0
        return {"range": along, "bearing": across, "elevation": 2 * across, "range_rate": rate}


class TargetGuess:
    """What all the sensors together show of how targets move, appear and vanish."""

    def __init__(self, sensors: Sequence[SensorGuess]) -> None:
        # Too much process noise only makes tracks rougher, while too little breaks them.
        best = max(sensors, key=lambda each: (each.lines is not None, each.acceleration))
        self.acceleration, self.speed = best.acceleration, best.speed if best.lines else None
        # Rates are per second. Unscaled, they would have a slow sensor's targets come and go every few scans.
        interval = max(1.0, *(each.interval for each in sensors))
        self.death_rate, self.birth_rate = DEATHS_A_SCAN / interval, BIRTHS_A_SCAN / interval


def least_amplitude(log: Log) -> float | None:
    """The guess of the threshold, rounded down to three places. None if no amplitude was seen."""
    if log.amplitudes is None or np.isnan(log.amplitudes).all():
        return None
    return float(math.floor(np.nanmin(log.amplitudes) * 1000) / 1000)


def region_of(log: Log) -> list[list[float]]:
    region = [_bounds(_known(values)) for values in log.measurements.T]
    if log.quantities[0] == "bearing":
        region[0] = _sector(log.measurements[:, 0])
    elif log.quantities[0] != "x":
        region[0][0] = max(region[0][0], 0)
        region[1] = _sector(log.measurements[:, 1])
    return region


def _known(values: Floats) -> Floats:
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

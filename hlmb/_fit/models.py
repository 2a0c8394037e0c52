"""The models among which a fit chooses, with the prior of each number and the reason for it.

A prior counts time in scans and length in the size of the region, so it holds at any scale.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hlmb._files.log import Log
from hlmb._fit.candidate import Candidate, Estimate, rounded
from hlmb._fit.region import known, region_of
from hlmb._support.types import Floats

CONFIRM = 0.9
NOISE = ("range_std", "bearing_std", "elevation_std", "range_rate_std", "noise_std")
# A thing that lasts fewer scans, or is missed in most, cannot be told from false alarms that line up.
SHORTEST_LIFE, LARGEST_ODDS_OF_MISS = 20, 1.0
LEAST_DETECTIONS_FOR_MAP = 300


class Sensor:
    """What one sensor's detections show before any tracking."""

    def __init__(self, number: int, log: Log) -> None:
        self.number, self.log, self.key = number, log, f"sensor.{number}"
        self.region = region_of(log)
        self.sides: list[float] = np.ptp(self.region, axis=1).tolist()
        self.interval = float(np.median(np.diff(log.scan_times))) if len(log.scan_times) > 1 else 1.0
        self.detections_a_scan = len(log.times) / len(log.scan_times)
        quantities = log.quantities
        self.metres = [1.0] * len(quantities)  # in a unit of each quantity
        if "bearing" in quantities:
            self.type = "RangeBearingSensor" if "range" in quantities else "BearingSensor"
            self.noise_keys = [f"{self.key}.{name}_std" for name in quantities]
            self.size = 0.0
            if "range" in quantities:
                usual_range = float(np.median(np.abs(log.measurements[:, 0]))) or 1.0
                self.metres = [
                    usual_range if name in ("bearing", "elevation") else 1.0 for name in quantities
                ]
                self.size = max(self.sides[0], min(self.sides[1], 1) * usual_range)
        elif "range_rate" in quantities or len(quantities) > 3:
            raise ValueError(
                f"the log measures {', '.join(quantities)}, which no sensor that can be fitted does. Keep "
                f'only a position, as with measurement = ["{quantities[0]}"], or describe a LinearSensor.'
            )
        else:
            self.type = "PositionSensor"
            self.noise_keys = [f"{self.key}.noise_std.{axis}" for axis in range(len(quantities))]
            self.size = max(self.sides)


def describe(shares: Sequence[Log]) -> list[Sensor]:
    """A sensor that has no detections is taken to be like the busiest."""
    busiest = max(shares, key=lambda share: len(share.times))
    return [Sensor(at, share if len(share.times) else busiest) for at, share in enumerate(shares)]


def _vague(value: float, low: float, high: float) -> Estimate:
    """For a scale, of which nothing is known beforehand."""
    return Estimate(value, value, 5.0, low, high).at(value)


def _in_scans(scans: float, interval: float, low: float, high: float) -> Estimate:
    return Estimate(scans * interval, scans * interval, 1.5, low * interval, high * interval)


def first_candidate(sensors: Sequence[Sensor], fixed: Mapping[str, Any]) -> Candidate:
    interval, size = target_scales(sensors)
    detections = max(each.detections_a_scan for each in sensors)
    life = _in_scans(200, interval, SHORTEST_LIFE, 1e6)
    entries: dict[str, Any] = {
        "survival": replace(life, setting=_survival),
        "motion.type": "ConstantVelocity",
        "motion.accel_std": _vague(
            size / 1e3 / interval**1.5, 1e-9 * size / interval**1.5, size / interval**1.5
        ),
        "motion.continuous": True,
    }
    for sensor in sensors:
        entries |= _sensor(sensor)
    if any(each.log.amplitudes is not None for each in sensors) or any("amplitude" in key for key in fixed):
        for sensor in sensors:
            entries |= _amplitude(sensor)
    entries |= {
        "birth.rate": _vague(0.01 * detections / interval, 1e-7 / interval, detections / interval),
        "birth.speed_std": _vague(size / 100 / interval, 1e-7 * size / interval, size / interval),
        "pruning.existence": 1e-3,
        "pruning.components": 4,
        "extraction.confirm": CONFIRM,
    }
    return _agreeing_with_fixed(Candidate(entries, fixed), sensors)


def target_scales(sensors: Sequence[Sensor]) -> tuple[float, float]:
    """The time and the length in which the priors of the targets count."""
    placing = [each for each in sensors if each.size]
    if not placing:
        raise ValueError("the log has bearings alone, which start no track and give nothing to fit.")
    return max(each.interval for each in placing), max(each.size for each in placing)


def _sensor(sensor: Sensor) -> dict[str, Any]:
    entries: dict[str, Any] = {f"{sensor.key}.type": sensor.type}
    for key, side, values in zip(sensor.noise_keys, sensor.sides, sensor.log.measurements.T, strict=True):
        # Rounding is noise too. Without this floor, a value that repeats would have unbounded evidence.
        rounding = _resolution(known(values), side) / math.sqrt(12)
        start = side / 20 if "range_rate" in key else side / 300
        entries[key] = _vague(start, max(rounding, 1e-7 * side, 1e-8), max(side / 4, 1e-8))
        if key.endswith(("bearing_std", "elevation_std")):
            entries[key] = replace(entries[key], setting=_angle)
    misses = Estimate(0.15, 0.1, 1.5, 0.002, LARGEST_ODDS_OF_MISS, lambda odds: round(1 / (1 + odds), 4))
    entries |= {f"{sensor.key}.region": sensor.region, f"{sensor.key}.detection_probability": misses}
    slant = sensor.type == "RangeBearingSensor" and "elevation" not in sensor.log.quantities
    if slant and sensor.log.heights is not None and np.isnan(sensor.log.heights).any():
        entries[f"{sensor.key}.height"] = rounded(float(np.median(known(sensor.log.heights))))
    if len(sensor.log.times) >= LEAST_DETECTIONS_FOR_MAP and sensor.detections_a_scan > 3:
        entries[f"{sensor.key}.clutter_map.frame"] = "sensor"
    return entries


def _resolution(values: Floats, side: float) -> float:
    """The least gap between two values. A wide one may just lie between targets, unless it recurs."""
    gaps = np.diff(np.unique(values))
    least = float(gaps.min(initial=side))
    in_steps = np.count_nonzero(gaps < 1.01 * least) >= 3 and 2 * len(gaps) < len(values)
    return least if in_steps else min(least, side / 100)


def _amplitude(sensor: Sensor) -> dict[str, Any]:
    key = f"amplitude.{sensor.number}"
    amplitudes = known(np.zeros(0) if sensor.log.amplitudes is None else sensor.log.amplitudes)
    if np.ptp(amplitudes) == 0:
        return {f"{key}.type": "none"}
    least, per_scan = 0.99 * float(amplitudes.min()), 1 / math.sqrt(sensor.interval)
    return {
        f"{key}.threshold": rounded(least) if 0 < least < 1e6 else 0.0,
        f"{key}.clutter": "LearntClutter",
        # A target is taken to stand at least a little above the clutter, or nothing would mark it.
        f"{key}.snr_range_db.0": Estimate(2, 4, 2, 1.5, 1e6, _decibels),
        f"{key}.snr_range_db.1": Estimate(1e3, 1e3, 2, 4, 1e12, _decibels),
        f"{key}.estimator.shape": Estimate(1, 2, 1.5, 0.5, 100),
        # With more drift, an SNR would be forgotten from one scan to the next, and would identify nothing.
        f"{key}.estimator.drift_db": Estimate(
            0.5 * per_scan, 0.5 * per_scan, 1.5, 0.01 * per_scan, 2 * per_scan
        ),
    }


def _decibels(ratio: float) -> float:
    return round(10 * math.log10(max(ratio, 1)), 1)


def _survival(seconds: float) -> float:
    chance = math.exp(-1 / seconds)
    return max(rounded(chance), 1e-300) if chance < 0.5 else round(1 - rounded(1 - chance), 15)


def _angle(radians: float) -> float:
    return math.radians(rounded(math.degrees(radians)))


def _agreeing_with_fixed(candidate: Candidate, sensors: Sequence[Sensor]) -> Candidate:
    """Leave out what the user's choices rule out, and complete what they ask for."""
    fixed = candidate.fixed
    for key, value in fixed.items():
        table, _, name = key.rpartition(".")
        usual = {"birth": "MeasurementBirth", "estimator": "Conjugate"}.get(table.rpartition(".")[2])
        if name == "type" and value != candidate.entries.get(key, usual):
            candidate = candidate.without(table)
    for sensor in sensors:
        if f"{sensor.key}.false_alarms" in fixed:
            candidate = candidate.without(f"{sensor.key}.clutter_map")
        if f"amplitude.{sensor.number}.swerling" in fixed:
            candidate = candidate.without(f"amplitude.{sensor.number}.estimator.shape")
        if candidate.touches(f"{sensor.key}.fading"):
            candidate = _with_fading(candidate, sensor)
    return candidate


def _with_fading(candidate: Candidate, sensor: Sensor) -> Candidate:
    # A target that is hidden for most of the time would let any two tracks be joined.
    visible, faded = _in_scans(100, sensor.interval, 20, 1e6), _in_scans(5, sensor.interval, 1, 20)
    return candidate.plus({f"{sensor.key}.fading.visible": visible, f"{sensor.key}.fading.faded": faded})


def calibrated(candidate: Candidate, sensor: Sensor) -> Candidate | None:
    """With false alarms that are noise of the stated floor, if the threshold is of that scale."""
    key = f"amplitude.{sensor.number}"
    if f"{key}.clutter" in candidate and 0.5 < candidate.entries[f"{key}.threshold"] < 8:
        return candidate.plus({f"{key}.clutter": "RayleighClutter"})
    return None


def without_map(candidate: Candidate, sensor: Sensor) -> Candidate | None:
    key = f"{sensor.key}.clutter_map"
    return candidate.without(key) if f"{key}.frame" in candidate and not candidate.touches(key) else None


def with_fading(candidate: Candidate, sensor: Sensor) -> Candidate | None:
    if candidate.touches(f"{sensor.key}.fading"):
        return None
    return with_fewer_misses(_with_fading(candidate, sensor), sensor)


def with_fewer_misses(candidate: Candidate, sensor: Sensor) -> Candidate:
    return candidate.scaled(dict.fromkeys(candidate.keys(f"{sensor.key}.detection_probability"), 0.5))


def with_field_of_view(candidate: Candidate, sensor: Sensor) -> Candidate | None:
    key = f"{sensor.key}.field_of_view"
    return None if candidate.touches(key) else candidate.plus({key: sensor.region})


def with_two_modes(candidate: Candidate, interval: float) -> Candidate | None:
    if candidate.touches("motion"):
        return None
    acceleration = candidate.entries["motion.accel_std"]
    entries: dict[str, Any] = {"motion.type": "IMM"}
    for mode, (factor, scans) in enumerate([(0.3, 40), (2.5, 10)]):
        entries |= {
            f"motion.sojourn.{mode}": _in_scans(scans, interval, 2, 1e4),
            f"motion.modes.{mode}.type": "ConstantVelocity",
            f"motion.modes.{mode}.accel_std": acceleration.at(factor * acceleration.value),
            f"motion.modes.{mode}.continuous": True,
        }
    return candidate.without("motion").plus(entries)


def with_damping(candidate: Candidate, sensor: Sensor) -> Candidate | None:
    """With a noise for each axis, and a velocity that decays, as that of a fish or a swaying body does."""
    if candidate.touches("motion") or sensor.type != "PositionSensor" or candidate.is_fixed(sensor.key):
        return None
    size, interval = 2 * len(sensor.sides), sensor.interval
    entries: dict[str, Any] = {"motion.type": "LinearMotion"}
    for name, row, column in itertools.product(("dynamics", "noise"), range(size), range(size)):
        entries[f"motion.{name}.{row}.{column}"] = float(
            name == "dynamics" and row % 2 == 0 and column == row + 1
        )
    for velocity in range(1, size, 2):
        memory = replace(
            _in_scans(10, interval, 1, 1e4), spread=3.0, setting=lambda seconds: rounded(-1 / seconds)
        )
        entries[f"motion.dynamics.{velocity}.{velocity}"] = memory
        entries[f"motion.noise.{velocity}.{velocity}"] = replace(
            candidate.entries["motion.accel_std"], setting=lambda std: rounded(std**2)
        )
    return candidate.without("motion").plus(entries)


def with_cells(candidate: Candidate, sensor: Sensor, *, to_suit_noise: bool) -> Candidate:
    """By default a map's cells follow the noise, and the evidence of one would pass for the other's."""
    key = f"{sensor.key}.clutter_map"
    if f"{key}.frame" not in candidate:
        return candidate
    most, estimates = min(128, int(1025 ** (1 / len(sensor.sides)))), candidate.estimates
    cells = [
        int(np.clip(side / (8 * estimates[name].value), 1, most))
        if to_suit_noise and name in estimates
        else most
        for name, side in zip(sensor.noise_keys, sensor.sides, strict=True)
    ]
    return candidate.plus({f"{key}.cells": cells})


def is_crowded(candidate: Candidate, sensor: Sensor) -> bool:
    """Whether a track would often find a detection within its noise by chance.

    Such tracks follow no target, but may gain evidence as a better law of the clutter's amplitudes.
    """
    return sensor.detections_a_scan > 10 and crowding(candidate, sensor) > 0.1


def crowding(candidate: Candidate, sensor: Sensor) -> float:
    """How many of a scan's detections lie within the noise of a given place, if they are uniform."""
    estimates = candidate.estimates
    shares = [
        math.sqrt(math.tau) * estimates[key].value / side if key in estimates else 0.0
        for key, side in zip(sensor.noise_keys, sensor.sides, strict=True)
    ]
    return sensor.detections_a_scan * math.prod(shares)


def with_stepwise_noise(candidate: Candidate, interval: float) -> Candidate | None:
    """With an acceleration that holds through each step, and changes the velocity as much as before."""
    if "motion.accel_std" not in candidate or "motion.continuous" not in candidate:
        return None
    old, by = candidate.entries["motion.accel_std"], 1 / math.sqrt(interval)
    new = replace(old, value=old.value * by, median=old.median * by, low=old.low * by, high=old.high * by)
    return candidate.plus({"motion.accel_std": new, "motion.continuous": False})

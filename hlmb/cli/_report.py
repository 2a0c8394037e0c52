"""The summary of a run, and the signs that its settings do not suit its log."""

import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hlmb._checks import Floats
from hlmb._models.amplitude import Amplitude
from hlmb._models.sensors import Sensor
from hlmb._trajectories import Table
from hlmb.cli._options import counted
from hlmb.files._log import Log

AMPLITUDES_JUDGED = 100_000


class Report:
    def __init__(self, sensor: Sensor, amplitude: Amplitude | None) -> None:
        self._sensor, self._amplitude = sensor, amplitude
        self._started = time.monotonic()
        self._scans = self._detections = self._claimed = self._weak = self._outside = 0
        self._first_time, self._last_time = math.inf, -math.inf
        self._labels = np.empty(0, np.int64)
        self._amplitudes: Floats = np.empty(0)

    def add(self, log: Log, history: Table) -> None:
        self._scans += len(log.scan_times)
        self._detections += len(log.times)
        self._first_time, self._last_time = min(self._first_time, log.scan_times[0]), log.scan_times[-1]
        self._claimed += int(np.count_nonzero(history["detection"] >= 0))
        self._labels = np.union1d(self._labels, history["label"])
        self._outside += int(np.count_nonzero(_outside(log, np.asarray(self._sensor.region))))
        if self._amplitude is not None and log.amplitudes is not None:
            self._weak += int(np.count_nonzero(log.amplitudes < self._amplitude.threshold))
            room = AMPLITUDES_JUDGED - len(self._amplitudes)
            self._amplitudes = np.append(self._amplitudes, log.amplitudes[:room])

    def summary(self) -> str:
        share = f"{self._claimed / max(self._detections, 1):.0%}"
        return (
            f"{counted(len(self._labels), 'track')} from {counted(self._detections, 'detection')} in "
            f"{counted(self._scans, 'scan')} over {self._last_time - self._first_time:,.6g} s; "
            f"{share} of the detections are on a track. Took {time.monotonic() - self._started:.1f} s."
        )

    def doubts(self) -> Iterator[str]:
        yield from self._threshold_doubts()
        if self._outside > 0.05 * self._detections:
            yield (
                f"{self._outside:,} of {self._detections:,} detections lie outside the sensor's region. "
                "Check region under [sensor], which is in metres and radians, and the log's units."
            )
        yield from self._false_alarm_doubts()
        if not len(self._labels):
            yield (
                f"no track was ever confirmed in {counted(self._scans, 'scan')}. Check the log's units and "
                "scans, and that the sensor's noise and the targets' speed are not set too low."
            )

    def _threshold_doubts(self) -> Iterator[str]:
        if self._amplitude is None or not len(self._amplitudes):
            return
        threshold = self._amplitude.threshold
        if self._weak:
            yield (
                f"{self._weak:,} of {self._detections:,} detections are below the threshold, {threshold:g}, "
                "and were ignored."
                + " Check threshold, and noise_floor_db and the amplitude's unit under [log]."
                * (self._weak > 0.2 * self._detections)
            )
        # False alarms crowd just above the true threshold, so a sharp lower edge gives it away.
        least, tenth = np.quantile(self._amplitudes, [0, 0.1])
        edge = least > 1.3 * threshold and tenth < 1.25 * least
        if len(self._amplitudes) >= 100 and (edge or least > 5 * max(threshold, 1)):
            yield (
                f"the amplitudes start at {least:.3g}, well above the threshold, {threshold:g}. If they "
                'are dB, set units.amplitude = "dB" under [log]; if not, check noise_floor_db and threshold.'
            )

    def _false_alarm_doubts(self) -> Iterator[str]:
        stated = self._sensor.false_alarms
        spare = (self._detections - self._weak - self._claimed) / self._scans
        if stated is None or self._scans < 5:
            return
        if 0 < stated < 0.01 and spare > 0.5 and self._detections - self._claimed > 20:
            yield (
                f"false_alarms is {stated:g}, which looks like a density. It is the mean number a scan; "
                f"this log has about {(self._detections - self._weak) / self._scans:.3g} detections a scan. "
                "Leave it out to have it learnt."
            )
        elif max(spare, stated) > 10 * max(min(spare, stated), 0.5):
            yield (
                f"false_alarms is {stated:g}, but about {spare:.3g} detections a scan are on no track. "
                "Leave it out to have it learnt."
            )


def _outside(log: Log, region: Floats) -> NDArray[np.bool_]:
    outside = np.zeros(len(log.times), dtype=np.bool_)
    for quantity, values, (low, high) in zip(log.quantities, log.measurements.T, region, strict=False):
        offsets = (values - low) % math.tau if quantity == "bearing" else values - low
        outside |= (offsets < 0) | (offsets > high - low)
    return outside

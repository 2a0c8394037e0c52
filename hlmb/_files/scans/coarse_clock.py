"""Times for numbered scans that share a stamp, as when ten scans a second are stamped in whole seconds."""

import numpy as np

from hlmb._files.scans.detections import DetectionRows
from hlmb._support.types import Floats


class CoarseClock:
    """Scans follow one another at a steady rate, and are moved only as far as keeps them within their stamp.

    A stamp T stands for the times from T to T + `tick`. `interval` is the seconds a scan number.
    """

    def __init__(self, tick: float, interval: float) -> None:
        self._tick, self._interval = tick, interval
        self._time, self._number = -np.inf, 0.0  # of the latest scan

    @staticmethod
    def find(opening: DetectionRows) -> "CoarseClock | None":
        """Return None unless the numbers are finer than the stamps."""
        if np.isnan(opening.scans[0]) or np.isnan(opening.times[0]):
            return None
        starts = np.flatnonzero(np.diff(opening.scans, prepend=np.inf))
        numbers, stamps = opening.scans[starts], np.maximum.reduceat(opening.times, starts)
        gaps = np.diff(stamps)
        ticks = np.flatnonzero(gaps > 0) + 1
        if not len(ticks) or np.count_nonzero(gaps == 0) < max(2, 0.01 * len(gaps)):
            return None
        tick = gaps[ticks - 1].min()
        # The first and the last stamp may be cut short, so they count only where there is no other.
        counts = np.diff(numbers[ticks])[np.diff(stamps[ticks]) < 1.5 * tick]
        if (counts > 0).any():
            usual = np.median(counts[counts > 0])
            a_tick = counts[(counts > 0) & (counts <= 2 * usual)].mean()
        else:
            a_tick = (np.abs(numbers[np.r_[ticks - 1, -1]] - numbers[np.r_[0, ticks]]) + 1).max()
        return CoarseClock(float(tick), float(tick / a_tick))

    def times(self, numbers: Floats, stamps: Floats) -> Floats:
        """The times of consecutive scans, which must include all those that share a stamp with them."""
        times = np.empty(len(stamps))
        for run in np.split(np.arange(len(stamps)), np.flatnonzero(np.diff(stamps)) + 1):
            stamp, ahead = stamps[run[0]], numbers[run] - numbers[run[0]]
            interval = min(self._interval, self._tick / (ahead[-1] + 0.5))
            room = self._tick - (ahead[-1] + 0.25) * interval
            start = self._time + (numbers[run[0]] - self._number) * self._interval
            if start < stamp - self._tick:
                # At the start of the log, or after a pause, the first scans are the last of their stamp.
                start = stamp + room - 0.75 * interval
            times[run] = stamp + np.clip(start - stamp, 0, room) + ahead * interval
            self._time, self._number = times[run[-1]], numbers[run[-1]]
        return times

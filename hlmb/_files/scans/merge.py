"""Forming the scans of several sensors, each on its own, and merging them in order of time.

A scan is known to be whole only when its sensor's next one starts, and a sensor may fall silent. So a scan
is closed once it is MAX_SPREAD rows old, and twice as many of the latest rows wait for those that come late.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hlmb._files.scans.counters import Warn
from hlmb._files.scans.detections import DetectionRows
from hlmb._files.scans.grouping import Grouper, Scans
from hlmb._files.table.blocks import RowError
from hlmb._support.types import Floats

MAX_SPREAD = 250_000


def merge(blocks: Iterable[DetectionRows], periods: Sequence[float | None], warn: Warn) -> Iterator[Scans]:
    """Yield parts in order of time, then of sensor. No empty scan is restored.

    A gap in one sensor's plots may mean that it was off, and a skipped number may be another sensor's scan.
    """
    groupers = [Grouper(period, warn, restoring=False) for period in periods]
    queue = _Queue()
    for plots in blocks:
        if not len(plots.rows):
            continue
        for sensor, grouper in enumerate(groupers):
            queue.extend(grouper.add(plots.take(plots.sensors == sensor)))
            queue.extend(grouper.close(before=plots.rows[-1] - MAX_SPREAD))
        if queue.rows > 3 * MAX_SPREAD:
            yield from queue.release(2 * MAX_SPREAD, min(grouper.first_held for grouper in groupers))
    for grouper in groupers:
        queue.extend(grouper.close())
    if queue.rows:
        yield from queue.release(0, 0)


class _Queue:
    """Whole scans that wait for their turn."""

    def __init__(self) -> None:
        self.rows = 0
        self._waiting: list[tuple[DetectionRows, Floats]] = []  # with the time of each plot's scan
        self._released = -np.inf

    def extend(self, parts: Iterable[Scans]) -> None:
        for scans in parts:
            if scans.times[0] <= self._released:
                raise RowError(
                    scans.plots.lines[0],
                    f"this scan, at {scans.times[0]:.15g} s, comes too long after another sensor's at "
                    f"{self._released:.15g} s. Sort the log by time, and check the sensors' clocks.",
                )
            self._waiting.append((scans.plots, scans.times))
            self.rows += len(scans.times)

    def release(self, kept: int, first_held: int) -> Iterator[Scans]:
        """Yield all but the scans of the latest `kept` rows. No grouper holds a row before `first_held`."""
        plots = DetectionRows.join([plots for plots, _ in self._waiting])
        times = np.concatenate([times for _, times in self._waiting])
        order = np.lexsort((plots.sensors, times))
        times = times[order]
        cut = int(np.searchsorted(times, times[-kept])) if kept else len(times)
        self._waiting, self.rows = [(plots.take(order[cut:]), times[cut:])], len(times) - cut
        if cut:
            plots, times, self._released = plots.take(order[:cut]), times[:cut], times[cut - 1]
            starts = np.r_[True, (np.diff(times) != 0) | (np.diff(plots.sensors) != 0)]
            settled = int(self._waiting[0][0].rows.min(initial=first_held))
            yield Scans(plots, times, times[starts], plots.sensors[starts], settled)

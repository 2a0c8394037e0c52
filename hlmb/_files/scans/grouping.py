"""Grouping plots into scans, and restoring the empty scans that a log leaves out."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hlmb._files.scans.coarse_clock import CoarseClock
from hlmb._files.scans.counters import GOES_BACK, Counter, Warn, choose_counter
from hlmb._files.scans.detections import DetectionRows
from hlmb._files.table.blocks import RowError, refuse_rows
from hlmb._support.types import Floats, Integers

MAX_SCAN_ROWS = 10_000_000
MAX_RESTORED_SCANS = 10_000_000
ROWS_JUDGED = 10_000


class Scans(NamedTuple):
    plots: DetectionRows
    times: Floats  # of each plot's scan
    scan_times: Floats  # of every scan, restored ones included
    scan_sensors: Integers
    settled: int  # no later part holds a row before this one


def group(blocks: Iterable[DetectionRows], period: float | None, warn: Warn) -> Iterator[Scans]:
    """Regroup one sensor's blocks of plots so that each part ends with a whole scan."""
    grouper = Grouper(period, warn, restoring=period != 0)
    for plots in blocks:
        yield from grouper.add(plots)
    yield from grouper.close()


class Grouper:
    """Holds one sensor's plots until they make whole scans."""

    def __init__(self, period: float | None, warn: Warn, *, restoring: bool) -> None:
        self._period, self._warn, self._restoring = period, warn, restoring
        self._timer = _Timer(period)
        self._counter: Counter | None = None
        self._opening: list[DetectionRows] = []  # until there are enough to judge
        self._open_scan: list[tuple[DetectionRows, Floats]] = []  # with their steps
        self._closed = False

    @property
    def first_held(self) -> int:
        held = self._opening or [plots for plots, _ in self._open_scan]
        return int(held[0].rows[0]) if held else sys.maxsize

    def add(self, plots: DetectionRows) -> Iterator[Scans]:
        if len(plots.rows):
            self._opening.append(plots)
            if self._counter or sum(len(plots.rows) for plots in self._opening) >= ROWS_JUDGED:
                yield from self._cut()

    def close(self, before: int = sys.maxsize) -> Iterator[Scans]:
        """Give up every scan that starts before this row, as it stands."""
        if self._opening and self.first_held < before:
            yield from self._cut()
        if self.first_held < before:
            self._closed = True
            yield self._whole_scans()

    def _cut(self) -> Iterator[Scans]:
        blocks, self._opening = self._opening, []
        if self._counter is None:
            opening = DetectionRows.join(blocks).take(slice(ROWS_JUDGED))
            self._counter = choose_counter(opening, self._period, self._warn)
            self._timer.clock = CoarseClock.find(opening)
        for block in blocks:
            plots, steps = self._counter.count(block)
            steps = steps if self._restoring else np.minimum(steps, 1)
            if self._closed and not steps[0]:
                raise RowError(
                    plots.lines[0],
                    "this row is too far from the start of its scan. Sort the log by time, and check the "
                    "time and scan columns.",
                )
            self._closed = False
            cuts = steps > 0
            if self._timer.clock:  # It needs all the scans of a stamp at once.
                before = self._open_scan[-1][0].times[-1] if self._open_scan else -np.inf
                cuts &= np.diff(plots.times, prepend=before) > 0
            if len(starts := np.flatnonzero(cuts)):
                cut = starts[-1]
                if cut:
                    self._open_scan.append((plots.take(slice(cut)), steps[:cut]))
                if self._open_scan:
                    yield self._whole_scans()
                plots, steps = plots.take(slice(cut, None)), steps[cut:]
            self._open_scan.append((plots, steps))
            if sum(len(steps) for _, steps in self._open_scan) > MAX_SCAN_ROWS:
                raise RowError(
                    self._open_scan[0][0].lines[0],
                    f"the scan that starts here has more than the limit of {MAX_SCAN_ROWS:,} rows. "
                    "Check the time and scan columns.",
                )

    def _whole_scans(self) -> Scans:
        plots, steps = zip(*self._open_scan, strict=True)
        self._open_scan = []
        return self._timer.scans(DetectionRows.join(plots), np.concatenate(steps))


class _Timer:
    """Gives each scan one time: not before its last plot, nor before the scan before."""

    def __init__(self, period: float | None) -> None:
        self.period = period or 0.0
        self.last_time = self.last_start = -np.inf
        self.restored = 0.0
        self.clock: CoarseClock | None = None

    def scans(self, plots: DetectionRows, steps: Floats) -> Scans:
        if np.isnan(plots.times[0]):
            plots = plots._replace(times=plots.scans * self.period)
        starts = np.flatnonzero(np.r_[True, steps[1:] > 0])
        first, last = np.minimum.reduceat(plots.times, starts), np.maximum.reduceat(plots.times, starts)
        earlier = np.r_[self.last_start, first[:-1]]
        refuse_rows(last < earlier, plots.lines[starts], GOES_BACK, earlier, last)
        counts = np.diff(starts, append=len(steps))
        if self.clock:
            last = self.clock.times(plots.scans[starts], np.maximum.accumulate(last))
            plots = plots._replace(times=np.repeat(last, counts))
        times = np.maximum.accumulate(np.r_[self.last_time, last])
        self.last_time, self.last_start = times[-1], first[-1]
        empty = self._empty_scans(times, np.maximum(steps[starts], 1), plots.lines[starts])
        scan_times = np.union1d(times[1:], empty)
        plot_times = np.repeat(times[1:], counts)
        scan_sensors = np.full(len(scan_times), plots.sensors[0])
        return Scans(plots, plot_times, scan_times, scan_sensors, settled=int(plots.rows[-1]) + 1)

    def _empty_scans(self, times: Floats, steps: Floats, lines: Integers) -> Floats:
        """Space `steps[i] - 1` scans evenly between `times[i]` and `times[i + 1]`."""
        restored = self.restored + np.cumsum(steps - 1)
        complaint = (
            "{:,.0f} empty scans would come before this row, which passes the limit of "
            f"{MAX_RESTORED_SCANS:,}. Correct the row, or set period = 0 under [log] to restore none."
        )
        refuse_rows(restored > MAX_RESTORED_SCANS, lines, complaint, steps - 1)
        self.restored = restored[-1]
        counts = steps.astype(np.int64) - 1
        gap = np.repeat(np.arange(len(steps)), counts)
        place = 1 + np.arange(len(gap)) - (np.cumsum(counts) - counts)[gap]
        return np.asarray(times[gap] + (times[gap + 1] - times[gap]) * place / steps[gap])

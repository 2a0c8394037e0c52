"""Grouping plots into scans, and restoring the empty scans that a log leaves out."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hlmb._files.scans.detections import DetectionRows
from hlmb._files.table.blocks import RowError, refuse_rows
from hlmb._support.types import Floats, Integers

MAX_SCAN_ROWS = 10_000_000
MAX_RESTORED_SCANS = 10_000_000
ROWS_JUDGED = 10_000
COARSE_SECONDS = 1000.0
GOES_BACK = (
    "the time goes back from {:.15g} s to {:.15g} s. Sort the log by time; "
    "or, if each plot has its own time stamp, set period under [log]."
)


class Scans(NamedTuple):
    plots: DetectionRows
    times: Floats  # of each plot's scan
    scan_times: Floats  # of every scan, restored ones included
    scan_sensors: Integers
    settled: int  # no later part holds a row before this one


def group(blocks: Iterable[DetectionRows], period: float | None) -> Iterator[Scans]:
    """Regroup one sensor's blocks of plots so that each part ends with a whole scan."""
    grouper = Grouper(period, restoring=period != 0)
    for plots in blocks:
        yield from grouper.add(plots)
    yield from grouper.close()


class Grouper:
    """Holds one sensor's plots until they make whole scans."""

    def __init__(self, period: float | None, *, restoring: bool) -> None:
        self._period, self._restoring = period, restoring
        self._timer = _Timer(period)
        self._counter: _Counter | None = None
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
            self._counter = _Counter(DetectionRows.join(blocks).take(slice(ROWS_JUDGED)), self._period)
        for plots in blocks:
            steps = self._counter.steps(plots)
            steps = steps if self._restoring else np.minimum(steps, 1)
            if self._closed and not steps[0]:
                raise RowError(
                    plots.lines[0],
                    "this row is too far from the start of its scan. Sort the log by time, and check the "
                    "time and scan columns.",
                )
            self._closed = False
            if len(starts := np.flatnonzero(steps > 0)):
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


def regular_interval(times: Floats) -> float | None:
    """Return the usual gap between these distinct times, if every gap is about a multiple of it."""
    gaps = np.diff(times)
    if len(gaps) < 3:
        return None
    usual = np.quantile(gaps, 0.25, method="lower")
    single = np.abs(gaps - usual) < 0.2 * usual
    interval = gaps[single].mean()
    with np.errstate(over="ignore", invalid="ignore"):
        multiples = np.maximum(np.round(gaps / interval), 1)
        whole = np.abs(gaps / interval - multiples) < 0.15 + 0.001 * multiples
    return float(interval) if whole.all() and 2 * single.sum() >= len(gaps) else None


def _quietest_phase(times: Floats, period: float) -> float:
    """Return a time in the middle of the longest part of the period that has no plot."""
    phases = np.sort((times - times[0]) % period)
    gaps = np.diff(phases, append=period)
    widest = np.argmax(gaps)
    return float(times[0] + phases[widest] + gaps[widest] / 2)


def _comes_in_bursts(times: Floats, period: float) -> bool:
    """Whether each scan's stamps lie close together, and far from the next scan's."""
    times = np.maximum.accumulate(times)
    breaks = np.flatnonzero(np.diff(times) > period / 2)
    return len(breaks) > 3 and bool(
        np.quantile(times[breaks] - times[np.r_[0, breaks[:-1] + 1]], 0.99) < period / 4
    )


class _Counter:
    """Says by how many scans each row is ahead of the one before."""

    def __init__(self, opening: DetectionRows, period: float | None) -> None:
        self.numbered = not np.isnan(opening.scans[0])
        self.period = period or 0.0
        self.last_key: float | None = None
        self.last_time = float(opening.times[0])
        self.origin, self.interval, self.bursts = 0.0, None, False
        if not np.isnan(opening.times[0]):
            _refuse_rounded_times(opening)
        if not self.numbered and period:
            self.bursts = _comes_in_bursts(opening.times, period)
            self.origin = self.latest = self.last_time
            if not self.bursts:
                self.origin = _quietest_phase(opening.times, period)
        elif not self.numbered and period is None:
            self.interval = _scan_interval(opening)

    def steps(self, plots: DetectionRows) -> Floats:
        earlier = np.r_[self.last_time, plots.times[:-1]]
        self.last_time = plots.times[-1]
        if self.numbered:
            return self._by_number(plots, earlier)
        # Within a revolution, plots need not be logged in the order of their times.
        refuse_rows(plots.times < earlier - self.period, plots.lines, GOES_BACK, earlier, plots.times)
        if self.bursts:
            return self._by_bursts(plots.times)
        return self._by_period(plots.times) if self.period else self._by_time(plots.times - earlier)

    def _differences(self, keys: Floats) -> Floats:
        steps = np.diff(keys, prepend=keys[0] if self.last_key is None else self.last_key)
        self.last_key = keys[-1]
        return steps

    def _by_number(self, plots: DetectionRows, earlier: Floats) -> Floats:
        scans = plots.scans
        broken = (scans != np.floor(scans)) | (np.abs(scans) > 2**53)
        refuse_rows(broken, plots.lines, "the scan is {:g}, but it must be a whole number.", scans)
        steps = self._differences(scans)
        restarted = (steps < -1) & (scans < -steps) & (plots.times > earlier)
        complaint = "scan {:.0f} follows scan {:.0f}. Sort the log by scan, or set columns.scan = false"
        refuse_rows((steps < 0) & ~restarted, plots.lines, f"{complaint} under [log].", scans, scans - steps)
        return np.where(restarted, 1.0, steps)

    def _by_period(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            turns = np.floor(np.clip((times - self.origin) / self.period, -1e18, 1e18))
        turns[0] = turns[0] if self.last_key is None else max(turns[0], self.last_key)
        return self._differences(np.maximum.accumulate(turns))

    def _by_bursts(self, times: Floats) -> Floats:
        """Count periods from the start of each burst, so that neither drift nor a pause shifts the phase."""
        times = np.maximum.accumulate(np.r_[self.latest, times])
        fresh = np.diff(times) > self.period / 2
        origins = np.maximum.accumulate(np.r_[self.origin, np.where(fresh, times[1:], -np.inf)])
        self.origin, self.latest = origins[-1], times[-1]
        with np.errstate(over="ignore"):
            before, after = (
                np.floor(np.minimum((each - origins[:-1]) / self.period, 1e18) + 0.5)
                for each in (times[:-1], times[1:])
            )
        return np.asarray(np.maximum(after - before, fresh))

    def _by_time(self, gaps: Floats) -> Floats:
        steps, starts = np.zeros(len(gaps)), np.flatnonzero(gaps > 0)
        with np.errstate(over="ignore"):
            steps[starts] = np.maximum(np.round(gaps[starts] / self.interval), 1) if self.interval else 1.0
        return steps


def has_plot_stamps(times: Floats) -> bool:
    """Whether these look like the times of plots within scans, rather than those of scans."""
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) < 20 or np.median(counts) > 1:
        return False
    interval = regular_interval(distinct)
    return interval is None or bool(np.ptp(distinct) > 2 * interval * len(distinct))


def _scan_interval(opening: DetectionRows) -> float | None:
    if has_plot_stamps(opening.times):
        raise RowError(
            opening.lines[0],
            "from here on nearly every row has its own time stamp, and there is no scan number. Set period, "
            "in seconds a scan, under [log]; or period = 0 if every time stamp really is a scan.",
        )
    return regular_interval(np.unique(opening.times))


def _refuse_rounded_times(opening: DetectionRows) -> None:
    times = opening.times
    coarse = ((np.abs(times) > 1e8) & (times % COARSE_SECONDS == 0)).all()
    # Hourly or daily scans may be coarse too, but they do not all share one stamp.
    frozen = len(np.unique(times)) <= 2 and len(times) > 2 and coarse
    if frozen or (np.ptp(times) == 0 and np.ptp(opening.scans) > 0):
        raise RowError(
            opening.lines[0],
            f"row after row has the time {times[0]:.10g}: the stamps were rounded, and their digits are "
            "lost. Export them in full; or, if there are scan numbers, set period and columns.time = false "
            "under [log].",
        )


class _Timer:
    """Gives each scan one time: not before its last plot, nor before the scan before."""

    def __init__(self, period: float | None) -> None:
        self.period = period or 0.0
        self.last_time = self.last_start = -np.inf
        self.restored = 0.0

    def scans(self, plots: DetectionRows, steps: Floats) -> Scans:
        if np.isnan(plots.times[0]):
            plots = plots._replace(times=plots.scans * self.period)
        starts = np.flatnonzero(np.r_[True, steps[1:] > 0])
        first, last = np.minimum.reduceat(plots.times, starts), np.maximum.reduceat(plots.times, starts)
        earlier = np.r_[self.last_start, first[:-1]]
        refuse_rows(last < earlier, plots.lines[starts], GOES_BACK, earlier, last)
        times = np.maximum.accumulate(np.r_[self.last_time, last])
        self.last_time, self.last_start = times[-1], first[-1]
        empty = self._empty_scans(times, np.maximum(steps[starts], 1), plots.lines[starts])
        scan_times = np.union1d(times[1:], empty)
        plot_times = np.repeat(times[1:], np.diff(starts, append=len(steps)))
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

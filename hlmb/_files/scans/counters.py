"""Saying by how many scans each row of one sensor is ahead of the row before, block by block."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from hlmb._files.scans.detections import DetectionRows
from hlmb._files.table.blocks import RowError, refuse_rows
from hlmb._support.types import Floats

COARSE_SECONDS = 1000.0
GOES_BACK = (
    "the time goes back from {:.15g} s to {:.15g} s. Sort the log by time; "
    "or, if each plot has its own time stamp, set period under [log]."
)
Warn = Callable[[int, str], None]  # takes a line, and what is doubtful about it


class Counter(Protocol):
    def count(self, plots: DetectionRows) -> tuple[DetectionRows, Floats]:
        """Return the plots, with scan numbers that never go back, and their steps."""


def choose_counter(opening: DetectionRows, period: float | None, warn: Warn) -> Counter:
    if not np.isnan(opening.times[0]):
        _refuse_rounded_times(opening)
    if not np.isnan(opening.scans[0]):
        return _ByNumber(opening, warn)
    if not period:
        return _ByStamp(opening, restoring=period is None)
    return (_ByBurst if _comes_in_bursts(opening.times, period) else _ByPhase)(opening, period)


class _ByNumber:
    """Follows a counter, which may stride, wrap or restart."""

    def __init__(self, opening: DetectionRows, warn: Warn) -> None:
        self._warn: Warn | None = warn if np.isnan(opening.times[0]) else None
        numbers = np.maximum.accumulate(opening.scans.clip(-(2**53), 2**53))
        starts = np.flatnonzero(np.diff(numbers)) + 1
        self._stride = _stride(numbers[starts] - numbers[starts - 1])
        self._lateness = np.median(np.diff(opening.times[starts])) / 4 if len(starts) > 3 else 0.0
        # Of the last row: its number as written, as carried on past restarts, and its time.
        self._written = self._number = opening.scans[0]
        self._time = opening.times[0]
        # Of the latest scan.
        self._latest, self._start = self._number, self._time

    def count(self, plots: DetectionRows) -> tuple[DetectionRows, Floats]:
        scans, times = plots.scans, plots.times
        broken = (scans != np.floor(scans)) | (np.abs(scans) > 2**53)
        refuse_rows(broken, plots.lines, "the scan is {:g}, but it must be a whole number.", scans)
        changes = np.diff(scans, prepend=self._written)
        restarted = (changes < -1) & (scans < -changes) & ~(np.diff(times, prepend=self._time) < 0)
        numbers = self._number + np.cumsum(np.where(restarted, self._stride, changes))
        latest = np.maximum.accumulate(np.r_[self._latest, numbers])
        steps, latest = np.diff(latest), latest[1:]
        starts = np.r_[self._start, times[steps > 0]][np.cumsum(steps > 0)]
        # Where two scans meet, a plot of the first may be logged among those of the second. It joins them.
        late = (latest - numbers < 1.5 * self._stride) & (np.abs(times - starts) < self._lateness)
        complaint = (
            "scan {:.0f} follows scan {:.0f}. Sort the log by scan, or set columns.scan = false under [log]."
        )
        refuse_rows((numbers < latest) & ~late, plots.lines, complaint, scans, scans + latest - numbers)
        if self._warn and restarted.any():
            row = np.argmax(restarted)
            self._warn(
                plots.lines[row],
                f"scan {scans[row]:.0f} follows scan {scans[row] - changes[row]:.0f}, so the counter is "
                "taken to have restarted, with no time lost. If rows are out of order, sort them by scan.",
            )
            self._warn = None
        self._written, self._number, self._time = scans[-1], numbers[-1], times[-1]
        self._latest, self._start = latest[-1], starts[-1]
        return plots._replace(scans=latest), np.maximum(np.round(steps / self._stride), steps > 0)


def _stride(steps: Floats) -> float:
    """The counter's usual step: 3 if a detector ran on every third frame, and 2.5 if on two in five."""
    if len(steps) < 8 or (least := np.quantile(steps, 0.02, method="lower")) < 2:
        return 1.0
    single = steps[steps <= 1.5 * least]
    return float(single.mean()) if 2 * len(single) > len(steps) else 1.0


class _ByTime:
    def __init__(self, opening: DetectionRows, period: float) -> None:
        self._period, self._time = period, opening.times[0]
        self._latest = self._time

    def _advance(self, plots: DetectionRows) -> Floats:
        """Return the latest time before these rows, and then the latest after each."""
        earlier = np.r_[self._time, plots.times[:-1]]
        # Within a revolution, plots need not be logged in the order of their times.
        refuse_rows(plots.times < earlier - self._period, plots.lines, GOES_BACK, earlier, plots.times)
        latest: Floats = np.maximum.accumulate(np.r_[self._latest, plots.times])
        self._time, self._latest = plots.times[-1], latest[-1]
        return latest

    def _periods(self, spans: Floats, offset: float = 0.0) -> Floats:
        with np.errstate(over="ignore"):
            return np.floor(np.clip(spans / self._period + offset, -1e18, 1e18))


class _ByStamp(_ByTime):
    """Each time stamp is a scan."""

    def __init__(self, opening: DetectionRows, *, restoring: bool) -> None:
        super().__init__(opening, 0.0)
        if restoring and has_plot_stamps(opening.times):
            raise RowError(
                opening.lines[0],
                "from here on nearly every row has its own time stamp, and there is no scan number. Set "
                "period, in seconds a scan, under [log]; or period = 0 if every time stamp really is a scan.",
            )
        self._interval = regular_interval(np.unique(opening.times)) if restoring else None

    def count(self, plots: DetectionRows) -> tuple[DetectionRows, Floats]:
        gaps = np.diff(self._advance(plots))
        with np.errstate(over="ignore"):
            return plots, np.maximum(np.round(gaps / self._interval) if self._interval else 0.0, gaps > 0)


class _ByPhase(_ByTime):
    """Scans start at a fixed point of the period: the middle of its longest part that has no plot."""

    def __init__(self, opening: DetectionRows, period: float) -> None:
        super().__init__(opening, period)
        phases = np.sort((opening.times - self._time) % period)
        gaps = np.diff(phases, append=period)
        widest = np.argmax(gaps)
        self._origin = self._time + phases[widest] + gaps[widest] / 2

    def count(self, plots: DetectionRows) -> tuple[DetectionRows, Floats]:
        return plots, np.diff(self._periods(self._advance(plots) - self._origin))


class _ByBurst(_ByTime):
    """Periods are counted from the start of each burst, so that neither drift nor a pause splits one."""

    def __init__(self, opening: DetectionRows, period: float) -> None:
        super().__init__(opening, period)
        self._origin = self._time

    def count(self, plots: DetectionRows) -> tuple[DetectionRows, Floats]:
        times = self._advance(plots)
        fresh = np.diff(times) > self._period / 2
        origins = np.maximum.accumulate(np.r_[self._origin, np.where(fresh, times[1:], -np.inf)])
        self._origin = origins[-1]
        before, after = (self._periods(each - origins[:-1], 0.5) for each in (times[:-1], times[1:]))
        return plots, np.maximum(after - before, fresh)


def _comes_in_bursts(times: Floats, period: float) -> bool:
    """Whether each scan's stamps lie close together, and far from the next scan's."""
    times = np.maximum.accumulate(times)
    ends = np.flatnonzero(np.diff(times) > period / 2)
    if len(ends) < 4:
        return False
    spans = times[np.r_[ends, -1]] - times[np.r_[0, ends + 1]]
    return bool(np.quantile(spans, 0.99) < period / 4)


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


def has_plot_stamps(times: Floats) -> bool:
    """Whether these look like the times of plots within scans, rather than those of scans."""
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) < 20 or np.median(counts) > 1:
        return False
    interval = regular_interval(distinct)
    return interval is None or bool(np.ptp(distinct) > 2 * interval * len(distinct))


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

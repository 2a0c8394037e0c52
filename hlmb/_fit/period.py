"""Guessing a sensor's scan period from the time stamps of its detections."""

import math
from collections.abc import Sequence

import numpy as np

from hlmb._files.scans.detections import DetectionRows
from hlmb._files.scans.grouping import has_plot_stamps, regular_interval
from hlmb._support.types import Floats


def scan_period(plots: DetectionRows, quantities: Sequence[str]) -> float:
    """One sensor's seconds a scan; 0 if its time stamps are to be taken as they are."""
    if not has_plot_stamps(plots.times):
        return 0.0
    if "bearing" in quantities:
        return _repetition(plots.times, plots.measurements[:, quantities.index("bearing")]) or 0.0
    first, second = plots.measurements.T[:2]
    return _repetition(plots.times, np.arctan2(second, first)) or 0.0


def _repetition(times: Floats, bearings: Floats) -> float | None:
    """The period of plots that have their own time stamps: that of a turning antenna, or of their bursts."""
    order = np.argsort(times, kind="stable")
    times, bearings = times[order] - times.min(), bearings[order]
    for direction in (-1, 1):
        turned = np.sum((direction * np.diff(bearings) + 0.3) % math.tau - 0.3)
        if turned > 3 * math.tau and times[-1] > 0:
            # A gap in the plots may hide a turn, so the rates near the counted one are tried too.
            rates = (turned + np.arange(0, min(0.1 * turned, 300) + 1, 0.5)) / times[-1]
            sample = slice(None, None, len(times) // 1000 + 1)
            phases = direction * bearings[sample] - np.outer(rates, times[sample])
            coherence = np.abs(np.exp(1j * phases).mean(axis=1))
            if coherence.max() > 0.8:
                return float(math.tau / rates[np.argmax(coherence)])
    gaps = np.diff(times)
    bursts = times[1:][gaps > 0.3 * np.quantile(gaps, 0.995)]
    return regular_interval(bursts) if 2 * len(bursts) < len(times) else None

"""Estimating, from detections alone, what `hlmb init` needs to know of a sensor."""

import math
from typing import NamedTuple

import numpy as np

from hlmb._checks import Floats
from hlmb._files.scans import regular_interval

MOST_TRIPLES = 200


def scan_period(times: Floats, bearings: Floats) -> float | None:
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


class Motion(NamedTuple):
    """Detections that lie on straight lines through three scans."""

    positions: Floats
    errors: Floats  # each has the spread of one measurement's error
    speeds: Floats


def straight_lines(times: Floats, positions: Floats) -> Motion | None:
    """Find targets as the lines that three successive scans hold more often than three unrelated ones do."""
    from scipy.spatial import KDTree

    scan_times, starts = np.unique(times, return_index=True)
    scans = np.split(positions, starts)[1:]
    if len(scans) < 8:
        return None
    found, by_chance = [], []
    for at in np.unique(np.linspace(1, len(scans) - 2, MOST_TRIPLES).astype(int)):
        middle = scans[at][:2000]
        before, after = np.diff(scan_times[at - 1 : at + 2])
        velocities = (middle - scans[at - 1][KDTree(scans[at - 1]).query(middle)[1]]) / before
        ahead = middle + velocities * after
        misses = scans[at + 1][KDTree(scans[at + 1]).query(ahead)[1]] - ahead
        ratio = after / before
        found.append(np.c_[middle, misses, misses / math.hypot(1, 1 + ratio, ratio), velocities])
        by_chance.append(KDTree(scans[(at + len(scans) // 2) % len(scans)]).query(ahead)[0])
    middle, misses, errors, velocities = np.hsplit(np.concatenate(found), 4)
    distances = np.hypot(*misses.T)
    radii = np.sort(distances)
    chance = np.searchsorted(np.sort(np.concatenate(by_chance)), radii, side="right")
    excess = np.arange(1, len(radii) + 1) - 2 * chance
    if excess.max() < 15:
        return None
    real = distances <= radii[np.argmax(excess)]
    return Motion(middle[real], errors[real], np.hypot(*velocities[real].T))


def spread(errors: Floats) -> float:
    """The σ of a Gaussian that covers 97% of the errors: real ones have tails, and a few pairs are wrong."""
    return float(np.quantile(np.abs(errors), 0.97) / 2.17)

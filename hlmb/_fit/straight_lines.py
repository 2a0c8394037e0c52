"""Finding targets in a log without tracking them, as detections that lie on straight lines."""

import math
from typing import NamedTuple

import numpy as np

from hlmb._support.types import Floats, Integers

MOST_TRIPLES = 200


class Lines(NamedTuple):
    """Detections that lie on straight lines through three scans."""

    rows: Integers  # of the middle detections
    errors: Floats  # each has the spread of one measurement's error
    speeds: Floats


def straight_lines(times: Floats, positions: Floats) -> Lines | None:
    """Find targets as the lines that three successive scans hold more often than three unrelated ones do."""
    from scipy.spatial import KDTree

    scan_times, starts = np.unique(times, return_index=True)
    scans = np.split(positions, starts)[1:]
    if len(scans) < 8:
        return None
    rows, found, by_chance = [], [], []
    for at in np.unique(np.linspace(1, len(scans) - 2, MOST_TRIPLES).astype(int)):
        middle = scans[at][:2000]
        before, after = np.diff(scan_times[at - 1 : at + 2])
        velocities = (middle - scans[at - 1][KDTree(scans[at - 1]).query(middle)[1]]) / before
        ahead = middle + velocities * after
        misses = scans[at + 1][KDTree(scans[at + 1]).query(ahead)[1]] - ahead
        ratio = after / before
        rows.append(starts[at] + np.arange(len(middle)))
        found.append(np.c_[misses, misses / math.hypot(1, 1 + ratio, ratio), velocities])
        by_chance.append(KDTree(scans[(at + len(scans) // 2) % len(scans)]).query(ahead)[0])
    misses, errors, velocities = np.hsplit(np.concatenate(found), 3)
    distances = np.hypot(*misses.T)
    radii = np.sort(distances)
    chance = np.searchsorted(np.sort(np.concatenate(by_chance)), radii, side="right")
    excess = np.arange(1, len(radii) + 1) - 2 * chance
    if excess.max() < 15:
        return None
    real = distances <= radii[np.argmax(excess)]
    return Lines(np.concatenate(rows)[real], errors[real], np.hypot(*velocities[real].T))


def spread(errors: Floats) -> float:
    """The σ of a Gaussian that covers 97% of the errors: real ones have tails, and a few pairs are wrong."""
    return float(np.quantile(np.abs(errors), 0.97) / 2.17)

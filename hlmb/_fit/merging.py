"""Telling whether a sensor gives each target as a cloud of detections, and how far apart those lie.

Evidence cannot say, since merging changes the data that it is a density of. But the pieces of a cloud have a
mark of their own. They are much nearer to one another than to the detections of an unrelated scan, which is
not so of clutter. And they are no nearer to those of the next scan, which is not so of resolved targets.
"""

import math

import numpy as np

from hlmb._files.log import Log
from hlmb._support.types import Floats

SCANS_LOOKED_AT, LARGEST_SCAN = 100, 1000
BUNCHED, FLEETING = 2.0, 0.6  # the least distances to an unrelated scan and to the next, over that within one
PLATEAU = 0.1  # the share of plots that a distance √2 times as long may still remove


def cloud_distance(log: Log) -> list[float] | None:
    """The `merge_distance` that one sensor's detections seem to need, if any."""
    from scipy.spatial import KDTree

    units = _units(log)
    rows = np.nan_to_num(log.measurements) / units
    scans = np.split(rows, np.unique(log.times, return_index=True)[1][1:])
    count = len(scans)
    if count < 8 or len(rows) < 1.5 * count:
        return None
    places = np.unique(np.linspace(0, count - 2, SCANS_LOOKED_AT).astype(int))
    places = places[[1 < len(scans[at]) <= LARGEST_SCAN for at in places]]
    if not len(places):
        return None

    def distance_to(others: list[Floats] | None) -> float:
        """The median from a detection to its nearest in the other scan, or else in its own."""
        pairs = zip(own, others or own, strict=True)
        rank = [2 if others is None else 1]
        return float(np.median(np.concatenate([KDTree(other).query(scan, rank)[0] for scan, other in pairs])))

    own = [scans[at] for at in places]
    # Other lags than half the log keep a motion that repeats from hiding.
    unrelated = [scans[(at + count // 3 + 7 * k % (count // 3)) % count] for k, at in enumerate(places)]
    within, following = distance_to(None), distance_to([scans[at + 1] for at in places])
    if distance_to(unrelated) <= BUNCHED * within or following < FLEETING * within:
        return None
    distance = _plateau(own, max(within, following / 10, 1e-9)) * units
    limits = [math.pi if name in ("bearing", "elevation") else math.inf for name in log.quantities]
    return [float(f"{each:.2g}") for each in np.minimum(distance, limits)]


def _units(log: Log) -> Floats:
    """How much of each quantity counts as a metre. The span of range rates counts as that of the ranges."""
    spans = np.ptp(np.nan_to_num(log.measurements), axis=0)
    spans[spans == 0] = 1
    metre = {"range_rate": spans[-1] / spans[0]}
    if log.quantities[0] == "range":
        metre |= dict.fromkeys(("bearing", "elevation"), 1 / (np.median(log.measurements[:, 0]) or 1.0))
    return np.array([metre.get(name, 1.0) for name in log.quantities])


def _plateau(scans: list[Floats], shortest: float) -> float:
    """The distance at which the clouds are whole, so that a longer one hardly lowers the number of plots."""
    from scipy.cluster.hierarchy import linkage

    links = np.sort(np.concatenate([linkage(scan, "single")[:, 2] for scan in scans]))
    distances = shortest * np.sqrt(2) ** np.arange(1, 12)
    plots = sum(map(len, scans)) - np.searchsorted(links, distances)
    falls = np.maximum(1 - plots[1:] / plots[:-1], PLATEAU)
    return float(distances[1 + np.argmin(falls)])

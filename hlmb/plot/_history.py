"""A history as every picture reads it: each track's rows and colour, and where it coasts."""

import itertools

import numpy as np
from numpy.typing import NDArray

from hlmb._support import trajectories
from hlmb._support.types import Floats, Integers, Records

# Grey is left to the detections.
COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#a5a614", "#17becf")
# A sensor that has been silent for this many of its usual periods no longer counts as seeing a track.
_PERIODS_HELD = 1.5


def by_label(history: Records) -> dict[int, tuple[Integers, str]]:
    """The rows and colour of each track, longest first, so that those that matter most differ in colour."""
    labels = trajectories.labels("history", history)
    order = np.lexsort((trajectories.column("history", history, "time"), labels))
    distinct, starts, lengths = np.unique(labels[order], return_index=True, return_counts=True)
    rows = np.split(order, starts)[1:]
    ranked = zip(np.argsort(-lengths, kind="stable"), itertools.cycle(COLOURS))
    return {int(distinct[at]): (rows[at], colour) for at, colour in ranked}


def latest(history: Records, among: NDArray[np.bool_]) -> Integers:
    """For each row, its track's latest row so far that is `among` those given; −1 if there is none."""
    order = np.lexsort((history["time"], history["label"]))
    last = order[np.maximum.accumulate(np.where(among[order], np.arange(len(order)), 0))]
    rows = np.empty(len(order), np.int64)
    rows[order] = np.where(among[last] & (history["label"][last] == history["label"][order]), last, -1)
    return rows


def settled(history: Records) -> Records:
    """One row for each track and time, which has a `detection` if any sensor's latest scan gave it one.

    Otherwise a track that one sensor follows would seem to coast through every scan of the others.
    """
    times = trajectories.column("history", history, "time")
    if {"label", "detection", "sensor"} <= set(history.dtype.names or ()):
        own, history = history["detection"], history.copy()
        for sensor in np.unique(history["sensor"]):
            scanned = history["sensor"] == sensor
            periods, rows = np.diff(np.unique(times[scanned])), latest(history, scanned)
            held = _PERIODS_HELD * np.median(periods) if len(periods) else 0
            recent = (rows >= 0) & (times - times[rows] <= held)
            history["detection"] = np.maximum(history["detection"], np.where(recent, own[rows], -1))
    return trajectories.settled(history)


def has_snr(history: Records) -> bool:
    return "snr_db" in (history.dtype.names or ()) and bool(np.isfinite(history["snr_db"]).any())


def coasting(history: Records) -> NDArray[np.bool_]:
    """The rows without a detection. A truth has none of those."""
    tracked = "detection" in (history.dtype.names or ())
    return np.asarray(history["detection"] < 0) if tracked else np.zeros(len(history), bool)


def coasted_steps(history: Records, scans: Floats) -> NDArray[np.bool_]:
    """Whether the step to each row coasts: either end lacks a detection, or it passes over a scan."""
    steps = np.zeros(len(history), bool)
    if "detection" in (history.dtype.names or ()):
        order = np.lexsort((history["time"], history["label"]))
        missed, at = coasting(history)[order], np.searchsorted(scans, history["time"][order])
        steps[order[1:]] = (np.diff(history["label"][order]) == 0) & (
            missed[1:] | missed[:-1] | (np.diff(at) > 1)
        )
    return steps

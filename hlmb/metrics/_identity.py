"""How well labels stay with their targets."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hlmb._support.frames import Frame
from hlmb.metrics._comparison import Comparison
from hlmb.metrics._matching import heaviest_matching


def match_labels(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    mapping: Sequence[int] | None = None,
    scan_times: ArrayLike | None = None,
    max_gap: float | None = None,
) -> dict[int, int]:
    """Map the label of each track that stands for a target to that target's label.

    One assignment for the whole run maximises Σ max(0, cutoff − distance) over the scans.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap)
    tracks = np.flatnonzero(run.target_of_track >= 0)
    targets = run.target_of_track[tracks]
    return dict(zip(run.tracks.labels[tracks].tolist(), run.targets.labels[targets].tolist(), strict=True))


def idf1(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    mapping: Sequence[int] | None = None,
    scan_times: ArrayLike | None = None,
    max_gap: float | None = None,
) -> float:
    """The identity F1 score, from 0 to 1: 2 · hits / (rows of the history + rows of the truth).

    Each target is given at most one track for the whole run, so as to have the most hits: scans in which the
    two are within the cut-off. Two empty tables score 1.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap)
    tracks, targets, hits = run.sum_by_trajectories(run.close, np.ones(len(run.close.track)))
    rows = len(run.history) + len(run.truth)
    return float(2 * hits[heaviest_matching(tracks, targets, hits)].sum() / rows) if rows else 1.0


def identity_switches(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    mapping: Sequence[int] | None = None,
    scan_times: ArrayLike | None = None,
    max_gap: float | None = None,
) -> int:
    """The CLEAR MOT count of the times that a target is paired with another track than it last was.

    A target keeps its last track whenever that is within the cut-off; of two targets with the same last
    track, the lower label has it. The rest form as many pairs as they can, and among those the nearest.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap)
    order = np.lexsort((run.targets.trajectory[run.close.target], run.targets.scan[run.close.target]))
    close = run.close.take(order)
    all_tracks, all_targets = run.tracks.trajectory[close.track], run.targets.trajectory[close.target]
    starts = np.searchsorted(run.targets.scan[close.target], np.arange(len(run.times) + 1))

    last_track = np.full(len(run.targets.labels), -1)
    switches = 0
    for rows in itertools.starmap(slice, itertools.pairwise(starts)):
        tracks, targets = all_tracks[rows], all_targets[rows]
        kept = np.flatnonzero(last_track[targets] == tracks)
        kept = kept[np.unique(tracks[kept], return_index=True)[1]]
        free = np.flatnonzero(~np.isin(tracks, tracks[kept]) & ~np.isin(targets, targets[kept]))
        # One pair more outweighs any saving in distance.
        distances = close.distance[rows][free]
        weights = len(free) + 1 - distances / (distances.max(initial=0) or 1)
        new = free[heaviest_matching(tracks[free], targets[free], weights)]
        switches += int(np.count_nonzero(last_track[targets[new]] >= 0))
        last_track[targets[new]] = tracks[new]
    return switches

"""The OSPA family. Each returns a row per scan, in metres, with total^p = Σ part^p for the order p.

Parts are kept in metres and only ever added, so that a small error survives beside a large cut-off or order.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from hlmb._support import checks
from hlmb._support.frames import Frame
from hlmb._support.types import Floats, Integers, Records
from hlmb.metrics._comparison import Comparison, Pairs, Side
from hlmb.metrics._matching import nearest_matching, norms


def ospa(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    max_gap: float | None = None,
) -> Records:
    """The OSPA distance of each scan: `time`, `total`, `localisation` and `cardinality`. Labels are ignored.

    For sets of m ≤ n points, total^p = (min Σ min(distance, c)^p + c^p (n − m)) / n over the ways to pair the
    m. It is c when one set is empty, and 0 when both are: `scan_times` names such scans.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap, order)
    return _table(run, **_pair_parts(run, run.assign()))


def labelled_ospa(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    label_penalty: float = 30.0,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    max_gap: float | None = None,
) -> Records:
    """The paper's OSPA of each scan: `time`, `total`, `localisation`, `labelling` and `cardinality`.

    Each of OSPA's pairs costs a further label_penalty^p unless `match_labels` gives that track to that
    target. Pairs beyond the cut-off cost OSPA the same however they are formed, so they are formed to have
    the fewest wrong labels.
    """
    label_penalty = checks.number("label_penalty", label_penalty, at_least=0)
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap, order)
    pairs = run.assign()
    localisation, cardinality = _pair_parts(run, pairs).values()

    right = run.count_by_scan(run.rightly_labelled(pairs)) + _right_labels_left_over(run, pairs)
    wrong = np.minimum(run.tracks.count, run.targets.count) - right
    size = np.maximum(run.tracks.count, run.targets.count).clip(1)
    labelling = label_penalty * (wrong / size) ** (1 / run.order)
    return _table(run, localisation=localisation, labelling=labelling, cardinality=cardinality)


def gospa(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    max_gap: float | None = None,
) -> Records:
    """The generalised OSPA (α = 2) of each scan: `time`, `total`, `localisation`, `missed` and `false`.

    total^p = min (Σ distance^p + c^p / 2 · (targets + tracks left single)). Unlike OSPA it is not divided by
    the number of targets.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap, order)
    pairs = run.assign()
    paired = run.count_by_scan(pairs)
    return _table(
        run,
        localisation=_norm_by_scan(run, pairs),
        missed=run.cutoff * ((run.targets.count - paired) / 2) ** (1 / run.order),
        false=run.cutoff * ((run.tracks.count - paired) / 2) ** (1 / run.order),
    )


def ospa2(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    window: int = 10,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    max_gap: float | None = None,
) -> Records:
    """OSPA(2) over the `window` scans up to each scan: `time`, `total`, `localisation` and `cardinality`.

    This is OSPA between sets of trajectories, so broken and swapped tracks count. Two trajectories are the
    mean of min(distance, c) apart, over the scans in which either exists; a scan with only one counts c.
    """
    window = checks.integer("window", window, at_least=1, at_most=2**62)
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap, order)
    close = run.close.take(np.argsort(run.targets.scan[run.close.target]))
    starts = np.searchsorted(run.targets.scan[close.target], np.arange(len(run.times) + 1))
    all_tracks, all_targets = _presence(run.tracks), _presence(run.targets)

    near = np.zeros(len(run.times))
    counts = np.zeros((3, len(run.times)), np.int64)
    for last in range(len(run.times)):
        first = max(0, last + 1 - window)
        tracks, targets = (presence[:, first : last + 1].tocsr() for presence in (all_tracks, all_targets))
        track_scans, target_scans = np.diff(tracks.indptr), np.diff(targets.indptr)
        counts[1:, last] = np.count_nonzero(track_scans), np.count_nonzero(target_scans)

        pairs = close.take(np.arange(starts[first], starts[last + 1]))
        i, j, summed = run.sum_by_trajectories(pairs, pairs.distance)
        hits = run.sum_by_trajectories(pairs, np.ones(len(pairs.distance)))[2]
        either = track_scans[i] + target_scans[j] - tracks[i].multiply(targets[j]).sum(axis=1)
        apart = (summed + run.cutoff * (either - hits)) / either
        i, j, apart = (each[apart < run.cutoff] for each in (i, j, apart))
        group = np.zeros(len(apart), np.int64)
        chosen = nearest_matching(i, j, apart, group, run.cutoff, run.order)
        near[last], counts[0, last] = norms(apart[chosen], group[chosen], 1, run.order)[0], len(chosen)
    return _table(run, **_ospa_parts(run, near, *counts))


def _norm_by_scan(run: Comparison, pairs: Pairs) -> Floats:
    return norms(pairs.distance, run.targets.scan[pairs.target], len(run.times), run.order)


def _combined(run: Comparison, *parts: Floats) -> Floats:
    scans = np.tile(np.arange(len(run.times)), len(parts))
    return norms(np.concatenate(parts), scans, len(run.times), run.order)


def _pair_parts(run: Comparison, pairs: Pairs) -> dict[str, Floats]:
    counts = run.count_by_scan(pairs), run.tracks.count, run.targets.count
    return _ospa_parts(run, _norm_by_scan(run, pairs), *counts)


def _ospa_parts(
    run: Comparison, near: Floats, paired: Integers, tracks: Integers, targets: Integers
) -> dict[str, Floats]:
    """Split OSPA, given the norm of the distances of the pairs within the cut-off, and their number."""
    size, root = np.maximum(tracks, targets).clip(1), 1 / run.order
    far = run.cutoff * ((np.minimum(tracks, targets) - paired) / size) ** root
    return {
        "localisation": _combined(run, near / size**root, far),
        "cardinality": run.cutoff * (np.abs(tracks - targets) / size) ** root,
    }


def _right_labels_left_over(run: Comparison, pairs: Pairs) -> Integers:
    """Count, in each scan, the targets outside `pairs` whose own track is outside them too."""
    tracks = np.delete(np.arange(len(run.tracks.scan)), pairs.track)
    targets = np.delete(np.arange(len(run.targets.scan)), pairs.target)
    scans = len(run.times)
    claims = run.target_of_track[run.tracks.trajectory[tracks]] * scans + run.tracks.scan[tracks]
    claimed = np.isin(run.targets.trajectory[targets] * scans + run.targets.scan[targets], claims)
    return np.bincount(run.targets.scan[targets[claimed]], minlength=scans)


def _presence(side: Side) -> "csc_array[np.float64]":
    """Return a trajectories × scans matrix of ones where a trajectory has a row."""
    shape = len(side.labels), len(side.count)
    return csc_array((np.ones(len(side.scan)), (side.trajectory, side.scan)), shape=shape)


def _table(run: Comparison, **parts: Floats) -> Records:
    table = np.empty(len(run.times), [(name, "f8") for name in ("time", "total", *parts)])
    table["time"] = run.times
    for name, metres in {"total": _combined(run, *parts.values()), **parts}.items():
        table[name] = metres
    return table

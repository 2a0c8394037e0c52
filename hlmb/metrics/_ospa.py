"""The OSPA family. Each returns a row per scan, in metres, with total^p = Σ part^p for the order p.

Costs are reckoned in units of cutoff^p, so that no order overflows.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from hlmb._support import checks
from hlmb._support.types import Floats, Integers, Records
from hlmb.metrics._comparison import Comparison, Pairs, Side
from hlmb.metrics._matching import heaviest_matching


def ospa(
    history: Records,
    truth: Records,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
) -> Records:
    """The OSPA distance of each scan: `time`, `total`, `localisation` and `cardinality`. Labels are ignored.

    For sets of m ≤ n points, total^p = (min Σ min(distance, c)^p + c^p (n − m)) / n over the ways to pair the
    m. It is c when one set is empty, and 0 when both are: `scan_times` names such scans.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, order)
    return _table(run, **_pair_parts(run, run.assign()))


def labelled_ospa(
    history: Records,
    truth: Records,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    label_penalty: float = 30.0,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
) -> Records:
    """The paper's OSPA of each scan: `time`, `total`, `localisation`, `labelling` and `cardinality`.

    Each of OSPA's pairs costs a further label_penalty^p unless `match_labels` gives that track to that
    target. Pairs beyond the cut-off cost OSPA the same however they are formed, so they are formed to have
    the fewest wrong labels.
    """
    label_penalty = checks.number("label_penalty", label_penalty, at_least=0)
    run = Comparison(history, truth, mapping, cutoff, scan_times, order)
    pairs = run.assign()
    localisation, cardinality = _pair_parts(run, pairs).values()

    right = run.sum_by_scan(run.rightly_labelled(pairs)) + _right_labels_left_over(run, pairs)
    wrong = np.minimum(run.tracks.count, run.targets.count) - right
    size = np.maximum(run.tracks.count, run.targets.count).clip(1)
    labelling = (label_penalty / run.cutoff) ** run.order * wrong / size
    return _table(run, localisation=localisation, labelling=labelling, cardinality=cardinality)


def gospa(
    history: Records,
    truth: Records,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
) -> Records:
    """The generalised OSPA (α = 2) of each scan: `time`, `total`, `localisation`, `missed` and `false`.

    total^p = min (Σ distance^p + c^p / 2 · (targets + tracks left single)). Unlike OSPA it is not divided by
    the number of targets.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, order)
    pairs = run.assign()
    paired = run.sum_by_scan(pairs)
    return _table(
        run,
        localisation=run.sum_by_scan(pairs, run.costs(pairs)),
        missed=(run.targets.count - paired) / 2,
        false=(run.tracks.count - paired) / 2,
    )


def ospa2(
    history: Records,
    truth: Records,
    *,
    cutoff: float = 30.0,
    order: float = 1.0,
    window: int = 10,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
) -> Records:
    """OSPA(2) over the `window` scans up to each scan: `time`, `total`, `localisation` and `cardinality`.

    This is OSPA between sets of trajectories, so broken and swapped tracks count. Two trajectories are the
    mean of min(distance, c) apart, over the scans in which either exists; a scan with only one counts c.
    """
    window = checks.integer("window", window, at_least=1, at_most=2**62)
    run = Comparison(history, truth, mapping, cutoff, scan_times, order)
    close = run.close.take(np.argsort(run.targets.scan[run.close.target]))
    starts = np.searchsorted(run.targets.scan[close.target], np.arange(len(run.times) + 1))
    all_tracks, all_targets = _presence(run.tracks), _presence(run.targets)

    gain = np.zeros(len(run.times))
    counts = np.zeros((2, len(run.times)), np.int64)
    for last in range(len(run.times)):
        first = max(0, last + 1 - window)
        tracks, targets = (presence[:, first : last + 1].tocsr() for presence in (all_tracks, all_targets))
        track_scans, target_scans = np.diff(tracks.indptr), np.diff(targets.indptr)
        counts[:, last] = np.count_nonzero(track_scans), np.count_nonzero(target_scans)

        pairs = close.take(np.arange(starts[first], starts[last + 1]))
        i, j, nearness = run.sum_by_trajectories(pairs, 1 - pairs.distance / run.cutoff)
        either = track_scans[i] + target_scans[j] - tracks[i].multiply(targets[j]).sum(axis=1)
        gains = 1 - (1 - nearness / either) ** run.order
        gain[last] = gains[heaviest_matching(i, j, gains)].sum()
    return _table(run, **_ospa_parts(gain, counts[0], counts[1]))


def _pair_parts(run: Comparison, pairs: Pairs) -> dict[str, Floats]:
    return _ospa_parts(run.sum_by_scan(pairs, 1 - run.costs(pairs)), run.tracks.count, run.targets.count)


def _ospa_parts(gain: Floats, tracks: Integers, targets: Integers) -> dict[str, Floats]:
    """Split OSPA, given what the best pairing saves over having every pair at the cut-off."""
    size = np.maximum(tracks, targets).clip(1)
    return {
        "localisation": (np.minimum(tracks, targets) - gain) / size,
        "cardinality": np.abs(tracks - targets) / size,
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
    for name, cost in {"total": sum(parts.values()), **parts}.items():
        table[name] = run.cutoff * cost ** (1 / run.order)
    return table

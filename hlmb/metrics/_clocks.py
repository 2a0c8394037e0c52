"""Brings a truth to the times of the scans.

A table does not say on which clock it was recorded, and a history has no row for a scan without a track. Both
are judged from the steps of the labels, since a label has a row in every scan for as long as it lasts.
"""

import warnings
from typing import NamedTuple

import numpy as np

from hlmb._support import trajectories
from hlmb._support.types import Floats, Integers, Records

_USUAL_STEPS_BRIDGED, _SCANS_BRIDGED = 5, 3
_MOST_SCANS_SUPPOSED = 10_000_000


class Steps(NamedTuple):
    """The pairs of rows in which a label goes from one time to its next, in order of label and time."""

    before: Integers
    after: Integers
    owner: Integers  # numbers the labels from 0
    sound: bool  # whether the table has labels, none of which comes twice at one time

    @classmethod
    def of(cls, table: Records, times: Floats) -> "Steps":
        if "label" not in (table.dtype.names or ()):
            none = np.empty(0, np.int64)
            return cls(none, none, none, False)
        rows = np.lexsort((times, table["label"]))
        labels = table["label"][rows]
        same, later = labels[1:] == labels[:-1], np.diff(times[rows]) > 0
        at = np.flatnonzero(same & later)
        return cls(rows[at], rows[at + 1], np.cumsum(~same)[at], len(at) == same.sum())

    def take(self, which: Integers) -> "Steps":
        return Steps(self.before[which], self.after[which], self.owner[which], self.sound)

    def lengths(self, times: Floats) -> Floats:
        return times[self.after] - times[self.before]

    def inside(self, times: Floats, marks: Floats) -> tuple[Integers, Integers]:
        """Return the range of the sorted `marks` that lie strictly within each step."""
        return np.searchsorted(marks, times[self.before], "right"), np.searchsorted(marks, times[self.after])

    def cover(self, times: Floats, marks: Floats) -> Integers:
        """Count the steps within which each of the sorted `marks` lies."""
        first, end = (np.bincount(each, minlength=len(marks) + 1) for each in self.inside(times, marks))
        return np.cumsum(first - end)[:-1]


class Aligned(NamedTuple):
    """A history and a truth in which rows of exactly equal time form a scan."""

    scans: Floats
    track_times: Floats
    target_times: Floats
    truth: Records
    # If the truth was interpolated: the nearest given row to each new one, and how many seconds away it is.
    sources: tuple[Integers, Floats] | None = None


def align(history: Records, truth: Records, named: Floats, max_gap: float | None) -> Aligned:
    """Match times that differ by rounding, and interpolate a truth that has a clock of its own."""
    track_times = trajectories.finite_column("history", history, "time")
    target_times = trajectories.finite_column("truth", truth, "time")
    tracks, targets = Steps.of(history, track_times), Steps.of(truth, target_times)
    tolerance = _tolerance(tracks.lengths(track_times), targets.lengths(target_times), np.diff(named))
    scans, (at_named, at_targets, at_tracks) = _merged(tolerance, named, target_times, track_times)
    matched = Aligned(scans, at_tracks, at_targets, truth)
    if max_gap == 0 or not len(truth) or not len(history) + len(named):
        return matched

    known = trajectories.all_scan_times(at_named, at_tracks)
    true = trajectories.all_scan_times(None, at_targets)
    enough = min(len(known), len(true)) > 2
    if enough and (known[-1] < true[0] or true[-1] < known[0]):
        _warn(
            f"the tracks run from {known[0]:.10g} to {known[-1]:.10g} s and the truth from {true[0]:.10g} to "
            f"{true[-1]:.10g} s, so nothing can match. Count both times from the same origin."
        )
        return matched
    if enough and not len(targets.before) and not np.isin(known, true).any():
        _warn("the truth has none of the scans' times, and no label with two rows to interpolate between.")
        return matched

    period, scan_numbers = _rhythm(known, tracks, at_tracks, targets.lengths(target_times))
    short = targets.lengths(target_times) <= tolerance + (
        _usual_gaps(targets, target_times, period) if max_gap is None else max_gap
    )
    bridged = targets.take(np.flatnonzero(short))
    if max_gap is None and not _has_own_clock(matched, known, true, tracks, bridged):
        return matched
    if not targets.sound:
        _warn(
            "the truth cannot be interpolated to the scans' times unless each target has a label, and one "
            "row at a time. It is scored as it stands."
        )
        return matched

    # Matching moved times by up to the tolerance, which interpolation has no need of.
    complete = len(named) and np.isin(at_tracks, at_named).all()
    firsts = np.unique(np.concatenate([at_named, at_tracks]), return_index=True)[1]
    scans = np.concatenate([named, track_times])[firsts]
    track_times = scans[np.searchsorted(known, at_tracks)]
    if not complete:
        spans = _spans(bridged, target_times, scans, tolerance)
        unseen = _unseen_scans(scans, scan_numbers, period, *spans)
        scans = np.union1d(scans, unseen)
        if len(unseen) > max(5, len(scans) / 10):
            _warn(
                f"there are no tracks in about {len(unseen):,} of {len(scans):,} scans, at one every "
                f"{period:.3g} s, and the targets count as missed there. If the sensor was not scanning "
                "then, leave those times out of the truth."
            )
    first, end = targets.take(np.flatnonzero(~short)).inside(at_targets, known)
    if max_gap is None and (end > first).any():
        lengths = targets.lengths(target_times)[~short][end > first]
        _warn(
            f"the truth was not interpolated across {len(lengths):,} of its gaps, the shortest of "
            f"{lengths.min():.3g} s, so tracks count as false there. To bridge longer gaps, give max_gap "
            "(--max-gap on the command line)."
        )
    resampled, sources = _interpolate(truth, target_times, bridged, scans, tolerance)
    return Aligned(scans, track_times, resampled["time"], resampled, sources)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)


def _tolerance(*steps: Floats) -> float:
    """Return how far apart two times may be and yet be one: never as far as two rows of one label are."""
    limits = [min(1e-3, float(np.median(each)) / 100, each.min() / 3) for each in steps if len(each)]
    return min(limits, default=1e-5)


def _merged(tolerance: float, *tables: Floats) -> tuple[Floats, list[Floats]]:
    """Give each cluster of times the value that it has in the first of the tables that has it."""
    times = trajectories.all_scan_times(None, *tables)
    starts = np.diff(times, prepend=-np.inf) > tolerance
    if starts.all():
        return times, list(tables)
    # A chain of near neighbours that is wider than the tolerance is a fast clock, and no rounding.
    wide = times[np.roll(starts, -1)] - times[starts] > tolerance
    starts |= wide[np.cumsum(starts) - 1]
    values = times[starts]
    clusters = [np.searchsorted(values, each, "right") - 1 for each in tables]
    for cluster, each in zip(clusters[::-1], tables[::-1], strict=True):
        present, first = np.unique(cluster, return_index=True)
        values[present] = each[first]
    return values, [values[cluster] for cluster in clusters]


def _has_own_clock(matched: Aligned, known: Floats, true: Floats, tracks: Steps, targets: Steps) -> bool:
    """A few rows that one table lacks are misses or false tracks, so only a pattern counts."""
    shared = np.isin(known, true)
    between = ~shared & (targets.cover(matched.target_times, known) > 0)
    if 2 * between.sum() > shared.sum():
        return True

    # Many targets that report seldom can have every scan's time among them.
    first, end = targets.inside(matched.target_times, known)
    steps, skips = np.bincount(targets.owner), np.bincount(targets.owner, end > first)
    steps, skips = np.append(steps, steps.sum()), np.append(skips, skips.sum())
    if ((steps >= 8) & (skips >= 0.9 * steps)).any():
        return True

    # A faster truth can have every scan's time too, but it has others between a track's rows.
    starts = np.unique(np.searchsorted(known, matched.track_times[tracks.before]))
    others = np.diff(np.searchsorted(np.setdiff1d(true, known), known))[starts] > 0
    judged = np.count_nonzero(others | (shared[starts] & shared[starts + 1]))
    if others.sum() < 3 or others.sum() < judged / 2:
        return False
    if others.sum() < 0.9 * judged:
        warnings.warn(
            "the truth has many times between the rows of the tracks, and they count as scans in which the "
            "targets were missed. If the truth has a clock of its own, give max_gap (--max-gap on the "
            "command line) to have it interpolated.",
            stacklevel=5,
        )
        return False
    return True


def _rhythm(known: Floats, tracks: Steps, times: Floats, true_steps: Floats) -> tuple[float, Floats]:
    """Return the mean time between scans, and number the known scans so as to leave room for the unseen."""
    intervals = np.diff(known)
    if not len(intervals):
        return float(np.median(true_steps)) if len(true_steps) else 1.0, np.zeros(1)
    followed = tracks.cover(times, known[:-1] + intervals / 2) > 0
    if not followed.any():
        followed[:] = True
    low, usual, high = np.quantile(intervals[followed], [0.25, 0.5, 0.75], method="lower")
    # Scans that come unevenly leave long intervals by chance, which a track that lasts through them shows.
    empty = intervals > np.where(followed & (high - low > 0.2 * usual), 10 * high, 1.5 * high)
    period = float(intervals[followed & ~empty].mean())
    counts = np.where(empty, np.maximum(np.round(intervals / period), 1), 1)
    return period, np.append(0, np.cumsum(counts))


def _usual_gaps(targets: Steps, times: Floats, period: float) -> Floats:
    """Return the longest gap to bridge at each step. Targets differ in how often they report."""
    lengths = targets.lengths(times)
    if not len(lengths):
        return lengths
    _, first, counts = np.unique(targets.owner, return_index=True, return_counts=True)
    medians = lengths[np.lexsort((lengths, targets.owner))][first + (counts - 1) // 2]
    usual = np.where(counts >= 3, medians, np.quantile(lengths, 0.5, method="lower"))
    return np.repeat(np.maximum(_USUAL_STEPS_BRIDGED * usual, _SCANS_BRIDGED * period), counts)


def _spans(targets: Steps, times: Floats, scans: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return the starts and ends of the stretches of time in which there is a target."""
    # A truth must reach one row past the first and the last scan, so that row is no sign of further scans.
    early = ~np.isin(targets.before, targets.after) & (times[targets.after] >= scans[0])
    late = ~np.isin(targets.after, targets.before) & (times[targets.before] <= scans[-1])
    times = times.copy()
    times[targets.before[early]] = times[targets.before[early]].clip(min=scans[0])
    times[targets.after[late]] = times[targets.after[late]].clip(max=scans[-1])
    starts = np.sort(np.append(times[targets.before], times)) - tolerance
    ends = np.sort(np.append(times[targets.after], times)) + tolerance
    breaks = starts[1:] > ends[:-1]
    return starts[np.append(True, breaks)], ends[np.append(breaks, True)]


def _unseen_scans(known: Floats, numbers: Floats, period: float, starts: Floats, ends: Floats) -> Floats:
    """Return the scans within the spans that left no row. Without them, a lost target would cost nothing."""

    def carry(values: Floats, given: Floats, wanted: Floats, slope: float) -> Floats:
        beyond = values - values.clip(given[0], given[-1])
        return np.asarray(np.interp(values, given, wanted) + slope * beyond)

    first = np.ceil(carry(starts, known, numbers, 1 / period))
    counts = np.floor(carry(ends, known, numbers, 1 / period)) + 1 - first
    if counts.sum() > _MOST_SCANS_SUPPOSED + len(known):
        raise ValueError(
            f"the truth lasts for {counts.sum():.3g} scans of {period:.3g} s, but there are tracks in only "
            f"{len(known):,}. Cut the truth to the time for which the sensor ran."
        )
    _, every = _ranges(first.astype(np.int64), counts.astype(np.int64))
    return carry(np.setdiff1d(every, numbers), numbers, known, period)


def _ranges(first: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Return every member of the ranges of `counts` numbers from `first`, after the index of its range."""
    which = np.repeat(np.arange(len(first)), counts)
    return which, np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which]


def _interpolate(
    truth: Records, times: Floats, bridged: Steps, scans: Floats, tolerance: float
) -> tuple[Records, tuple[Integers, Floats]]:
    # Each row serves the scans from its own time up to its target's next row. A row at either end of a
    # stretch also serves a scan that misses it by rounding.
    following = np.arange(len(truth))
    following[bridged.before] = bridged.after
    opens = np.ones(len(truth), bool)
    opens[bridged.after] = False
    closes = following == np.arange(len(truth))
    first = np.searchsorted(scans, times - tolerance * opens)
    end = np.where(
        closes, np.searchsorted(scans, times + tolerance, "right"), np.searchsorted(scans, times[following])
    )
    before, scan = _ranges(first, end - first)
    after, at = following[before], scans[scan]
    share = np.divide(
        at - times[before], times[after] - times[before], np.zeros(len(at)), where=after != before
    ).clip(0)

    given = {"state": trajectories.finite_column("truth", truth, "state")}
    if "snr_db" in (truth.dtype.names or ()):
        given["snr_db"] = truth["snr_db"].astype(np.float64)
    layout = [(name, "f8", values.shape[1:]) for name, values in given.items()]
    result = np.empty(len(at), [("time", "f8"), ("label", truth.dtype["label"]), *layout])
    result["time"], result["label"] = at, truth["label"][before]
    for name, values in given.items():
        start, stop = values[before].T, values[after].T
        with np.errstate(invalid="ignore"):
            result[name] = np.where(share > 0, start + share * (stop - start), start).T
    nearest = np.where(share > 0.5, after, before)
    return result, (nearest, np.abs(at - times[nearest]))

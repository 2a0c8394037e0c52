"""A history beside its truth, reduced to the pairs of rows that lie within the cut-off."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hlmb._support import checks, trajectories
from hlmb._support.frames import Frame
from hlmb._support.types import Floats, Integers, Records
from hlmb.metrics._clocks import align
from hlmb.metrics._frames import as_tables
from hlmb.metrics._matching import heaviest_matching, nearest_matching


class Side:
    """The rows of a history or of a truth. A trajectory is the rows of one label, numbered from 0."""

    def __init__(self, name: str, table: Records, times: Floats, scan_times: Floats) -> None:
        self._name, self._table = name, table
        self.scan: Integers = np.searchsorted(scan_times, times)
        self.count: Integers = np.bincount(self.scan, minlength=len(scan_times))

    @cached_property
    def labels(self) -> Integers:
        """The label of each trajectory."""
        return np.unique(trajectories.labels(self._name, self._table))

    @cached_property
    def trajectory(self) -> Integers:
        """The trajectory of each row."""
        trajectory = np.searchsorted(self.labels, self._table["label"])
        keys = self.scan * len(self.labels) + trajectory
        order = np.argsort(keys, kind="stable")
        repeats = order[1:][np.diff(keys[order]) == 0]
        if len(repeats):
            row = self._table[repeats[0]]
            raise ValueError(
                f"{self._name}[{repeats[0]}] repeats label {row['label']} at time {row['time']}, "
                "but a label can have only one row a scan. Keep one of them."
            )
        return trajectory


class Pairs(NamedTuple):
    """Rows of the history, each with a row of the truth from the same scan."""

    track: Integers
    target: Integers
    distance: Floats

    def take(self, which: ArrayLike) -> "Pairs":
        index = np.asarray(which)
        return Pairs(self.track[index], self.target[index], self.distance[index])


class Comparison:
    def __init__(
        self,
        history: Frame,
        truth: Frame,
        mapping: Sequence[int] | None,
        cutoff: float,
        scan_times: ArrayLike | None,
        max_gap: float | None,
        order: float = 1.0,
    ) -> None:
        self.order = checks.number("order", order, at_least=1)
        self.cutoff = checks.number("cutoff", cutoff, above=0, at_most=1e100)
        max_gap = None if max_gap is None else checks.number("max_gap", max_gap, at_least=0)
        history, truth = as_tables(history, truth, whole_state=mapping is not None)
        self.history = history = trajectories.settled(history)
        trajectories.column("truth", truth, "time")
        self.given_rows = len(truth)
        # The order of the state is judged on the rows as they were given.
        true = trajectories.positions("truth", truth, mapping=mapping, least=1)
        estimated = trajectories.positions("history", history, true.shape[1], mapping, least=1)
        if true.shape[1] == 1 and mapping is None:
            trajectories.require_one_axis(history, truth)

        aligned = align(history, truth, trajectories.all_scan_times(scan_times), max_gap)
        self.times, self.truth, self.sources = aligned.scans, aligned.truth, aligned.sources
        if self.sources is not None:
            true = self.truth["state"].reshape(len(self.truth), truth["state"][0].size)
            true = true[:, slice(0, None, 2) if mapping is None else list(mapping)]
        self.tracks = Side("history", history, aligned.track_times, self.times)
        self.targets = Side("truth", self.truth, aligned.target_times, self.times)

        found = self._tree(estimated, self.tracks).sparse_distance_matrix(
            self._tree(true, self.targets), self.cutoff, output_type="ndarray"
        )
        found = found[found["v"] < self.cutoff]
        self.close = Pairs(found["i"].astype(np.int64), found["j"].astype(np.int64), found["v"].copy())

    def _tree(self, positions: Floats, side: Side) -> KDTree:
        # A further axis holds the scans out of each other's reach, so that one search serves the whole run.
        points = np.column_stack([positions, 2 * self.cutoff * side.scan])
        return KDTree(points, balanced_tree=False, compact_nodes=False)

    def assign(self) -> Pairs:
        """Return the pairs that minimise Σ min(distance, cutoff)^order in each scan."""
        scans = self.targets.scan[self.close.target]
        return self.close.take(nearest_matching(*self.close, scans, self.cutoff, self.order))

    def count_by_scan(self, pairs: Pairs) -> Integers:
        return np.bincount(self.targets.scan[pairs.target], minlength=len(self.times))

    def sum_by_trajectories(self, pairs: Pairs, values: Floats) -> tuple[Integers, Integers, Floats]:
        """Return each track and target that `pairs` join, and the sum of `values` over their pairs."""
        targets = max(len(self.targets.labels), 1)
        keys = self.tracks.trajectory[pairs.track] * targets + self.targets.trajectory[pairs.target]
        distinct, index = np.unique(keys, return_inverse=True)
        return distinct // targets, distinct % targets, np.bincount(index, values).astype(np.float64)

    @cached_property
    def target_of_track(self) -> Integers:
        """The target, or −1, that each track stands for: the choice with the most Σ (cutoff − distance)."""
        # Once a further hit outweighs all the distances, a larger cut-off would only round them away.
        cutoff = min(self.cutoff, 2 * self.close.distance.max(initial=0) * len(self.truth) or 1.0)
        tracks, targets, gains = self.sum_by_trajectories(self.close, cutoff - self.close.distance)
        chosen = heaviest_matching(tracks, targets, gains)
        result = np.full(len(self.tracks.labels), -1, np.int64)
        result[tracks[chosen]] = targets[chosen]
        return result

    def rightly_labelled(self, pairs: Pairs) -> Pairs:
        claimed = self.target_of_track[self.tracks.trajectory[pairs.track]]
        return pairs.take(claimed == self.targets.trajectory[pairs.target])

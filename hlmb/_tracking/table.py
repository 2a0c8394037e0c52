"""The structured arrays in which tracks reach the caller."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb import _core
from hlmb._support.types import Records

_SNR = [("snr_db", "f8"), ("snr_std_db", "f8"), ("swerling3", "f8")]
ASSOCIATION = np.dtype([("label", "i8"), ("detection", "i8"), ("probability", "f8")])


def _gaussian(size: int) -> list[Any]:
    return [("state", "f8", (size,)), ("covariance", "f8", (size, size))]


@functools.cache
def track_dtype(size: int, modes: int, *, timed: bool) -> np.dtype[np.void]:
    """The layout of csrc/hlmb/filter/report.hpp."""
    columns: list[Any] = [("time", "f8")] if timed else []
    columns += [("label", "i8"), ("existence", "f8"), *_gaussian(size), *_SNR, ("detection", "i8")]
    return np.dtype(columns + ([("modes", "f8", (modes,))] if modes else []))


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """A copy of the whole LMB density, in order of label.

    Attributes:
        tracks: Every track, tentative or not, with the fields that `Tracker.step` returns.
        confirmed: Whether each of those is being reported.
        components: The Gaussians of all tracks: `label`, `weight` (summing to 1 in each track), `mode`,
            `state` and `covariance`.
        snr: Tracks × sensors: `snr_db`, `snr_std_db` and `swerling3` as each sensor sees each track.
    """

    tracks: Records
    confirmed: NDArray[np.bool_]
    components: Records
    snr: Records

    def __len__(self) -> int:
        return len(self.tracks)


def read_table(core: _core.Tracker, sensors: int) -> Table:
    snapshot, size = core.snapshot(), core.state_size
    dtype = track_dtype(size, core.modes, timed=False)
    views = [core.extract_all(dtype, sensor) for sensor in range(sensors)]
    snr = np.empty((len(views[0]), sensors), dtype=_SNR)
    for name, _ in _SNR:
        snr[name] = np.transpose([view[name] for view in views])

    rows, columns = np.tril_indices(size)
    records = snapshot["components"].reshape(-1, 2 + size + len(rows))
    layout = [("label", "i8"), ("weight", "f8"), ("mode", "i8"), *_gaussian(size)]
    components = np.empty(len(records), dtype=layout)
    components["label"] = np.repeat(snapshot["labels"], snapshot["counts"])
    components["weight"], components["mode"] = records[:, 0], records[:, 1]
    components["state"], triangles = np.split(records[:, 2:], [size], axis=1)
    components["covariance"][:, rows, columns] = components["covariance"][:, columns, rows] = triangles
    confirmed = snapshot["confirmed"] != 0
    return Table(tracks=views[snapshot["sensor"]], confirmed=confirmed, components=components, snr=snr)


def read_associations(core: _core.Tracker) -> Records:
    labels, starts, detections, probabilities = core.associations()
    owners = np.repeat(np.arange(len(labels)), np.diff(starts))
    none = np.maximum(1 - np.bincount(owners, probabilities, len(labels)), 0)
    pairs = np.empty(len(labels) + len(owners), dtype=ASSOCIATION)
    pairs["label"] = np.concatenate([labels, labels[owners]])
    pairs["detection"] = np.concatenate([np.full(len(labels), -1), detections])
    pairs["probability"] = np.concatenate([none, probabilities])
    return pairs[np.argsort(pairs["label"], kind="stable")]

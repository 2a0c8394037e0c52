"""The structured arrays in which tracks reach the caller."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb import _core
from hlmb._support.types import Records

_SNR = [("snr_db", "f8"), ("snr_std_db", "f8"), ("swerling3", "f8")]
MERGED = np.dtype([("detection", "i8"), ("into", "i8")])
JOIN = np.dtype(
    [(name, "i8") for name in ("label", "label_before", "label_after")]
    + [(name, "f8") for name in ("time_before", "time_after", "probability")]
)
ASSOCIATION = np.dtype([("label", "i8"), ("detection", "i8"), ("probability", "f8")])


def _gaussian(size: int) -> list[Any]:
    return [("state", "f8", (size,)), ("covariance", "f8", (size, size))]


def track_dtype(core: _core.Tracker, *, timed: bool) -> np.dtype[np.void]:
    """The layout of csrc/hlmb/filter/history.hpp."""
    return _track_dtype(core.state_size, core.modes, core.shaped, timed, timed and core.names_sensors)


@functools.cache
def _track_dtype(size: int, modes: int, shaped: bool, timed: bool, with_sensor: bool) -> np.dtype[np.void]:
    columns: list[Any] = [("time", "f8")] if timed else []
    columns += [("label", "i8"), ("existence", "f8"), *_gaussian(size), *_SNR, ("detection", "i8")]
    columns += [("modes", "f8", (modes,))] if modes else []
    columns += [("shape", "f8")] if shaped else []
    return np.dtype(columns + ([("sensor", "i8")] if with_sensor else []))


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
    dtype = track_dtype(core, timed=False)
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
    confirmed = (snapshot["confirmed"] != 0) & (snapshot["existences"] >= core.drop)
    return Table(tracks=views[snapshot["sensor"]], confirmed=confirmed, components=components, snr=snr)


def read_associations(core: _core.Tracker) -> Records:
    labels, starts, detections, probabilities = core.associations()
    owners = np.repeat(np.arange(len(labels)), np.diff(starts))
    none = np.maximum(1 - np.bincount(owners, probabilities, len(labels)), 0)
    pairs = np.empty(len(labels) + len(owners), dtype=ASSOCIATION)
    pairs["label"] = np.concatenate([labels, labels[owners]])
    pairs["detection"] = np.concatenate([np.full(len(labels), -1), detections])
    pairs["probability"] = np.concatenate([none, probabilities])
    pairs = pairs[pairs["label"] >= 0]  # reassociation has given that track's label to another
    return pairs[np.lexsort((pairs["detection"], pairs["label"]))]


def read_clutter_map(core: _core.Tracker, sensor: int) -> Records:
    reading = core.clutter_map(sensor)
    if reading is None:
        raise ValueError(f"sensor {sensor} has no clutter map. Give it clutter_map=hlmb.ClutterMap().")
    region, false_alarms, level, tail = reading
    corners = [(name, "f8", (len(region),)) for name in ("low", "high")]
    numbers = [(name, "f8") for name in ("false_alarms", "density", "level_db", "tail")]
    cells = np.empty(false_alarms.shape, corners + numbers)
    edges = [np.linspace(*side, count + 1) for side, count in zip(region, false_alarms.shape, strict=True)]
    for name, part in (("low", slice(-1)), ("high", slice(1, None))):
        cells[name] = np.stack(np.meshgrid(*(each[part] for each in edges), indexing="ij"), axis=-1)
    cells["false_alarms"], cells["level_db"], cells["tail"] = false_alarms, 10 * np.log10(level), tail
    cells["density"] = false_alarms / np.prod(cells["high"] - cells["low"], axis=-1)
    return cells

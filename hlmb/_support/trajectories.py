"""Reading the tables that have a row per target and scan: a tracker's history, and a scene's truth."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._support import checks
from hlmb._support.types import Floats, Integers, Records


def column(name: str, table: Records, field: str) -> NDArray[Any]:
    """Return one field of a structured array."""
    if not isinstance(table, np.ndarray) or table.dtype.names is None or table.ndim != 1:
        raise TypeError(f"{name} must be a 1-D structured array, like the history that Tracker.run returns.")
    if field not in table.dtype.names:
        raise ValueError(f"{name} needs a field {field!r}, but it has only {', '.join(table.dtype.names)}.")
    return np.asarray(table[field])


def finite_column(name: str, table: Records, field: str) -> Floats:
    return checks.finite(f"{name}[{field!r}]", column(name, table, field))


def labels(name: str, table: Records) -> Integers:
    values = column(name, table, "label")
    if values.dtype.kind not in "iu":
        raise TypeError(f"{name}['label'] holds {values.dtype}, but labels must be whole numbers.")
    return values.astype(np.int64, copy=False)


def positions(name: str, table: Records, dimensions: int | None = None) -> Floats:
    """Return x, y(, z) of the states [x, vx, y, vy, ...]; by default a state holds nothing else."""
    states = finite_column(name, table, "state")
    length = states.shape[1] if states.ndim == 2 else 1
    if dimensions is None:
        if length not in (4, 6):
            raise ValueError(
                f"{name}['state'] has {length} entries, "
                "but it must be [x, vx, y, vy] or [x, vx, y, vy, z, vz]."
            )
        dimensions = length // 2
    if length < 2 * dimensions:
        raise ValueError(
            f"{name}['state'] has {length} entries, but a state in {dimensions}-D needs {2 * dimensions}."
        )
    return states[:, : 2 * dimensions : 2]


def last_updates(history: Records) -> Records:
    """Keep a track's last row at each time, since it has one for each of the scans that share a time."""
    order = np.lexsort((history["label"], history["time"]))
    times, owners = history["time"][order], history["label"][order]
    earlier = order[:-1][(times[1:] == times[:-1]) & (owners[1:] == owners[:-1])]
    return np.delete(history, earlier) if len(earlier) else history


def settled(history: Records) -> Records:
    """Return `last_updates` of a tracker's own history. Elsewhere, a repeated label may mean nothing."""
    column("history", history, "time")
    return last_updates(history) if {"label", "detection"} <= set(history.dtype.names or ()) else history


def all_scan_times(scan_times: ArrayLike | None, *times: Floats) -> Floats:
    """Return, in order and once each, the times of the rows and those that the caller named besides."""
    named = checks.finite("scan_times", () if scan_times is None else scan_times).ravel()
    # Rows come scan by scan as a rule, so dropping runs first leaves almost nothing to sort.
    return np.unique(np.concatenate([named, *(t[np.diff(t, prepend=np.nan) != 0] for t in times)]))

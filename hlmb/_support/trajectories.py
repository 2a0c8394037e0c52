"""Reading the tables that have a row per target and scan: a tracker's history, and a scene's truth."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._support import checks
from hlmb._support.types import Floats, Integers, Records

_GIVE_MAPPING = "For another order, say where the positions are, as in mapping=(0, 1)."
_ROWS_JUDGED, _LEAST_STEPS = 5000, 8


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


def positions(
    name: str,
    table: Records,
    dimensions: int | None = None,
    mapping: Sequence[int] | None = None,
    *,
    least: int = 2,
) -> Floats:
    """Return x(, y, z): the entries `mapping` of each state, or else those of [x, vx, y, vy, ...].

    If neither `dimensions` nor `mapping` is given, a state holds nothing else. The caller needs `least` axes.
    """
    states = finite_column(name, table, "state")
    states = states[:, None] if states.ndim == 1 else states
    length = states.shape[1] if states.ndim == 2 else 0
    if mapping is not None:
        if np.shape(mapping) not in ((1,), (2,), (3,))[least - 1 :] or len(set(mapping)) < len(mapping):
            raise ValueError(
                f"mapping is {mapping!r}, but it must list where x, y and perhaps z are in a state."
            )
        label = f"mapping[{{}}], an entry of {name}['state'],"
        entries = [
            checks.integer(label.format(i), at, at_least=0, at_most=length - 1)
            for i, at in enumerate(mapping)
        ]
        return states[:, entries[:dimensions]]
    if dimensions is None:
        if length not in ((1, 2, 4, 6) if least == 1 else (4, 6)):
            raise ValueError(
                f"{name}['state'] has {length} entries, "
                f"but it must be {'[x, vx], ' * (least == 1)}[x, vx, y, vy] or [x, vx, y, vy, z, vz]. "
                + _GIVE_MAPPING
            )
        dimensions = (length + 1) // 2
    if length == dimensions == 1:
        return states
    if length < 2 * dimensions:
        raise ValueError(
            f"{name}['state'] has {length} entries, but a state in {dimensions}-D needs {2 * dimensions}. "
            + _GIVE_MAPPING
        )
    doubt_order(name, table, states, dimensions, _GIVE_MAPPING)
    return states[:, : 2 * dimensions : 2]


def doubt_order(name: str, table: Records, states: Floats, dimensions: int, cure: str) -> None:
    """A table does not record its state's order, but a velocity gives itself away as a position's rate."""
    if not {"time", "label"} <= set(table.dtype.names or ()) or table["time"].dtype.kind not in "fiu":
        return
    owners = table["label"][:_ROWS_JUDGED]
    rows = np.lexsort((table["time"][:_ROWS_JUDGED], owners))
    steps = np.diff(table["time"][rows].astype(float))
    usable = (owners[rows[1:]] == owners[rows[:-1]]) & (steps > 0)
    if usable.sum() < _LEAST_STEPS:
        return
    before, after = states[rows[:-1][usable]], states[rows[1:][usable]]
    with np.errstate(all="ignore"):
        moves, driven = after - before, (after + before) / 2 * steps[usable, None]
        # is_rate[i, j]: entry j accounts for most of the change in entry i.
        is_rate = np.array(
            [np.abs(move[:, None] - driven).sum(0) < 0.3 * np.abs(move).sum() for move in moves.T]
        )
    for entry, rate in np.argwhere(is_rate[: 2 * dimensions]).tolist():
        position = entry - entry % 2
        # A velocity's own rate is an acceleration, which may stand anywhere but in a position's place.
        misplaced = entry % 2 and rate in range(0, 2 * dimensions, 2)
        if entry != rate and (misplaced or not is_rate[position, position + 1]):
            warnings.warn(
                f"entry {rate} of {name}['state'] looks like the rate of entry {entry}, but the state is "
                f"taken to begin [x, vx, y, vy]. {cure}",
                stacklevel=3,
            )
            return


def require_one_axis(history: Records, truth: Records) -> None:
    """Refuse a truth of [x, y], which would be taken for [x, vx] and scored on x alone."""
    length, true_length = (int(np.prod(table["state"].shape[1:])) for table in (history, truth))
    if length > 3:
        raise ValueError(
            f"truth['state'] has {true_length} entries, which make one axis, but history['state'] has "
            f"{length}. Give the truth as [x, vx, y, vy], or give mapping=(0,) to compare x alone."
        )
    if true_length < 2 or "label" not in (truth.dtype.names or ()):
        return
    rows = truth[:_ROWS_JUDGED]
    rows = rows[np.lexsort((rows["time"], rows["label"]))]
    same = rows["label"][1:] == rows["label"][:-1]
    moved = np.abs(np.diff(rows["state"][:, 0]))[same].sum()
    driven = np.abs(rows["state"][1:, 1] * np.diff(rows["time"]))[same].sum()
    if same.sum() >= _LEAST_STEPS and driven > 0 and not driven / 2 < moved < 2 * driven:
        warnings.warn(
            "entry 1 of truth['state'] does not look like the rate of entry 0, but the state is taken to be "
            f"[x, vx]. {_GIVE_MAPPING}",
            stacklevel=4,
        )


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

"""A data frame of flat columns as the table that the metrics take."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._support import checks, frames, geodesy
from hlmb._support.types import Floats, Records
from hlmb._tracking.detections import seconds


def as_tables(history: frames.Frame, truth: frames.Frame, *, whole_state: bool) -> tuple[Records, Records]:
    """Latitude and longitude come first, since two tables' x and y need not share an origin."""
    given = {"history": history, "truth": truth}
    headings = [{heading for heading, _ in frames.named_columns(frame) or ()} for frame in given.values()]
    shared = headings[0] & headings[1]
    if whole_state or not shared >= geodesy.BOUNDS.keys():
        history, truth = (_as_records(name, frame, whole_state=whole_state) for name, frame in given.items())
        return history, truth

    names = [name for name in (*geodesy.BOUNDS, "height") if name in shared]
    history, truth = (_in_degrees(name, frame, names) for name, frame in given.items())
    # Only distances near the tracks count, so the origin goes among them. A truth may span the world.
    if len(states := (history if len(history) else truth)["state"]):
        origin = geodesy.origin_near(states[0, 0], states[0, 2])
        project = geodesy.to_space if "height" in names else geodesy.to_plane
        for places in (history["state"].T[::2], truth["state"].T[::2]):
            places[:] = project(origin, *places)[: len(names)]
    return history, truth


def _in_degrees(name: str, frame: frames.Frame, axes: Sequence[str]) -> Records:
    table = _as_records(name, frame, axes=axes)
    for at, (heading, (low, high)) in enumerate(geodesy.BOUNDS.items()):
        degrees, rule = table["state"][:, 2 * at], f"it must be in degrees, from {low:g} to {high:g}."
        checks.require(f"{name}[{heading!r}]", degrees, (low <= degrees) & (degrees <= high), rule)
    return table


def _as_records(
    name: str, frame: frames.Frame, *, whole_state: bool = False, axes: Sequence[str] = ()
) -> Records:
    """Undo `to_columns`. Only a `mapping` can ask for more of the state than its positions.

    `axes` names the columns that take the places of x, y and z.
    """
    columns = frames.named_columns(frame)
    if columns is None:
        raise TypeError(
            f"{name} must be a 1-D structured array, like the history that Tracker.run returns, "
            "or a data frame."
        )
    given = dict(columns)
    flat = given.keys() & {"x", "state_0", "latitude"} and "state" not in given
    if isinstance(frame, np.ndarray) and not (flat or axes):
        return frame
    if not axes and "latitude" in given and not given.keys() & {"x", "state_0"}:
        raise ValueError(
            f"{name} is in degrees, so both tables need the columns latitude and longitude, and no mapping "
            "applies. hlmb.to_columns(history, origin=...) gives them to a history."
        )
    headings = [heading for heading, _ in columns]
    try:
        rows = frames.count_rows(columns)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None

    def array(heading: str) -> NDArray[Any]:
        if heading not in given:
            raise ValueError(f"{name} needs a column {heading!r}, but it has only {', '.join(given)}.")
        if headings.count(heading) > 1:
            raise ValueError(f"{name} has {headings.count(heading)} columns named {heading!r}. Keep one.")
        return frames.as_array(given[heading])

    def floats(heading: str) -> Floats:
        return checks.floats(f"{name}[{heading!r}]", array(heading))

    state = []
    last_axis = max((at + 1 for at, axis in enumerate("xyz") if axis in given), default=0)
    for axis in axes or "xyz"[: last_axis or "state_0" not in given]:
        rate = floats(f"v{axis}") if whole_state and f"v{axis}" in given else np.zeros(rows)
        state += [checks.finite(f"{name}[{axis!r}]", floats(axis)), rate]
    if whole_state or not state:
        further = (f"state_{index}" for index in itertools.count(len(state)))
        state += map(floats, itertools.takewhile(given.__contains__, further))

    times = array("time")
    if len(times) and isinstance(times[0], str):
        raise TypeError(
            f"{name}['time'] holds the text {str(times[0])!r}, but it must hold seconds or dates. "
            "Convert it, as with pandas.to_datetime."
        )
    fields: dict[str, NDArray[Any]] = {"time": seconds(f"{name}['time']", times)}
    fields["state"] = np.column_stack(state)
    if "label" in given:
        fields["label"] = _labels(name, array("label"))
    fields |= {heading: floats(heading) for heading in ("snr_db", "detection") if heading in given}
    table = np.empty(rows, [(field, values.dtype, values.shape[1:]) for field, values in fields.items()])
    for field, values in fields.items():
        table[field] = values
    return table


def _labels(name: str, labels: NDArray[Any]) -> NDArray[Any]:
    """A frame's whole numbers often turn into floats on the way, as in a merge."""
    if labels.dtype.kind in "iu":
        return labels
    if len(labels) and labels.dtype.kind != "f":
        raise TypeError(
            f"{name}['label'] holds {labels[:1].tolist()[0]!r}, but labels must be whole numbers. "
            "Number them, as with pandas.factorize."
        )
    numbers = labels.astype(np.float64)
    whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)
    checks.require(f"{name}['label']", numbers, whole, "a label is a whole number.")
    return numbers.astype(np.int64)

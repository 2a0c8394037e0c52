"""A data frame of flat columns as the table that the metrics take."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._support import checks, frames
from hlmb._support.types import Floats, Records
from hlmb._tracking.detections import seconds


def as_records(name: str, frame: frames.Frame, *, whole_state: bool) -> Records:
    """Undo `to_columns`. Only a `mapping` can ask for more of the state than its positions."""
    columns = frames.named_columns(frame)
    if columns is None:
        raise TypeError(
            f"{name} must be a 1-D structured array, like the history that Tracker.run returns, "
            "or a data frame."
        )
    given = dict(columns)
    if isinstance(frame, np.ndarray) and not (given.keys() & {"x", "state_0"} and "state" not in given):
        return frame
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
    for axis in "xyz"[: last_axis or "state_0" not in given]:
        rate = floats(f"v{axis}") if whole_state and f"v{axis}" in given else np.zeros(rows)
        state += [checks.finite(f"{name}[{axis!r}]", floats(axis)), rate]
    if whole_state or not state:
        further = (f"state_{index}" for index in itertools.count(len(state)))
        state += map(floats, itertools.takewhile(given.__contains__, further))

    fields: dict[str, NDArray[Any]] = {"time": seconds(f"{name}['time']", array("time"))}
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

"""Reading the columns of a data frame, without importing the library that made it."""

import datetime
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A frame of pandas or Polars, an Arrow table, a mapping from names to columns, or a structured array.
Frame = Any


def made_by(value: object, library: str, *classes: str) -> bool:
    """A library that has not been imported cannot have made the value."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, name) for name in classes))


def named_columns(frame: Frame) -> list[tuple[str, Any]] | None:
    """Return each column in its library's own type, or None if this is no frame."""
    if made_by(frame, "pandas", "DataFrame"):
        index = frame.index
        levels = [name for name in index.names if name is not None and name not in frame.columns]
        columns = [(name, index.get_level_values(name).to_series()) for name in levels] + list(frame.items())
    elif made_by(frame, "polars", "DataFrame"):
        columns = [(column.name, column) for column in frame.get_columns()]
    elif made_by(frame, "pyarrow", "Table", "RecordBatch"):
        columns = list(zip(frame.schema.names, frame.columns, strict=True))
    elif isinstance(frame, np.ndarray) and frame.dtype.names and frame.ndim == 1:
        columns = [(name, frame[name]) for name in frame.dtype.names]
    elif isinstance(frame, Mapping):
        columns = list(frame.items())
    else:
        return None
    return [(str(name), column) for name, column in columns]


def count_rows(columns: list[tuple[str, Any]]) -> int:
    if not columns:
        raise ValueError("there are no columns.")
    first, rows = columns[0][0], None
    for name, column in columns:
        if (
            isinstance(column, (str, bytes))
            or not hasattr(column, "__len__")
            or not getattr(column, "ndim", 1)
        ):
            raise ValueError(f"{name!r} is {column!r:.60}, but a column needs an entry for every row.")
        rows = len(column) if rows is None else rows
        if len(column) != rows:
            raise ValueError(f"{name!r} has {len(column)} entries, but {first!r} has {rows}.")
    return rows or 0


def as_array(column: Any) -> NDArray[Any]:
    """Return a column with NaN, NaT or None where it has no value. Times with a zone are turned to UTC."""
    if made_by(column, "pandas", "Series"):
        if getattr(column.dtype, "tz", None) is not None:
            column = column.dt.tz_convert(None)
        values = np.asarray(column)
        return _blanked(values, column.isna()) if values.dtype.kind == "O" else values
    if isinstance(column, np.ma.MaskedArray) and column.mask.any():
        return _blanked(column.data, column.mask)
    values = np.asarray(column)
    spans = values.dtype.kind == "O" and values.size and isinstance(values.flat[0], datetime.timedelta)
    return values.astype("m8[us]") if spans else values


def _blanked(values: NDArray[Any], absent: Any) -> NDArray[Any]:
    blank = np.array(None, values.dtype if values.dtype.kind in "fmM" else object)
    return np.where(absent, blank, values)

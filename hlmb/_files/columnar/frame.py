"""Data frames, which are in memory already."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.columnar.parquet import ArrowTable
from hlmb._files.columnar.reader import SlicedTable
from hlmb._files.table.format import LogFormat
from hlmb._support import frames


def frame_table(frame: frames.Frame, log_format: LogFormat) -> SlicedTable:
    arrow = frames.made_by(frame, "pyarrow", "Table", "RecordBatch")
    named = frames.named_columns(frame) or []
    # Only `iloc` is sure to slice a column of pandas by position.
    columns = [getattr(column, "iloc", column) for _, column in named]
    kind = _ArrowFrame if arrow else _Frame
    return kind(log_format, [name for name, _ in named], columns, frames.count_rows(named))


class _ArrowFrame(SlicedTable, ArrowTable):
    """Its types mean what they do in a Parquet file."""


class _Frame(SlicedTable):
    def _array(self, column: Any) -> NDArray[Any]:
        values = frames.as_array(column)
        return values if values.ndim == 1 else np.array([str(row) for row in values.tolist()])

    def _text(self, column: Any) -> NDArray[np.str_]:
        values = self._array(column)
        if values.dtype.kind != "O":
            return super()._text(column)
        return np.array(["" if each is None else str(each) for each in values], np.str_)

"""Data frames, which are in memory already."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.columnar.parquet import ArrowTable
from hlmb._files.columnar.reader import ColumnarTable
from hlmb._files.table.format import LogFormat
from hlmb._support import frames


def frame_table(frame: frames.Frame, log_format: LogFormat) -> ColumnarTable:
    arrow = frames.made_by(frame, "pyarrow", "Table", "RecordBatch")
    return (_ArrowFrame if arrow else _Frame)(frames.named_columns(frame) or [], log_format)


class _Sliced(ColumnarTable):
    def __init__(self, columns: list[tuple[str, Any]], log_format: LogFormat) -> None:
        super().__init__(log_format, [name for name, _ in columns], frames.count_rows(columns))
        # Only `iloc` is sure to slice a column of pandas by position.
        self._columns = [getattr(column, "iloc", column) for _, column in columns]

    def _batches(self, rows: int) -> Iterator[Sequence[Any]]:
        for start in range(0, self._rows, rows):
            yield [column[start : start + rows] for column in self._columns]


class _ArrowFrame(_Sliced, ArrowTable):
    """Its types mean what they do in a Parquet file."""


class _Frame(_Sliced):
    def _array(self, column: Any) -> NDArray[Any]:
        values = frames.as_array(column)
        return values if values.ndim == 1 else np.array([str(row) for row in values.tolist()])

    def _text(self, column: Any) -> NDArray[np.str_]:
        values = self._array(column)
        if values.dtype.kind != "O":
            return super()._text(column)
        return np.array(["" if each is None else str(each) for each in values], np.str_)

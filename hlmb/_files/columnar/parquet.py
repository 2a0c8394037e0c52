"""Parquet, through pyarrow."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.columnar.reader import ColumnarTable
from hlmb._files.table.format import LogFormat


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.compute
        import pyarrow.parquet
    except ImportError:
        raise ImportError("Parquet files need pyarrow: pip install 'hlmb[parquet]'.") from None
    return pyarrow


class ArrowTable(ColumnarTable):
    """Columns of Arrow's types."""

    @cached_property
    def _arrow(self) -> Any:
        return import_pyarrow()

    def _array(self, column: Any) -> NDArray[Any]:
        arrow, types = self._arrow, self._arrow.types
        if types.is_decimal(column.type):
            # By way of its digits, since the direct cast may miss the nearest double.
            column = column.cast(arrow.string()).cast(arrow.float64())
        elif types.is_time(column.type):
            column = column.cast(arrow.time64("ns")).cast(arrow.int64()).cast(arrow.duration("ns"))
        elif types.is_nested(column.type):
            return self._text(column)
        return np.asarray(column.to_numpy(zero_copy_only=False))

    def _text(self, column: Any) -> NDArray[np.str_]:
        arrow, types, kind = self._arrow, self._arrow.types, column.type
        if types.is_integer(kind) or types.is_decimal(kind) or types.is_time(kind):
            cells = column.cast(arrow.string()).to_pylist()
        elif types.is_duration(kind):
            cells = [f"{seconds!r}" for seconds in (self._array(column) / np.timedelta64(1, "s")).tolist()]
        elif types.is_timestamp(kind) and kind.tz:
            cells = self._zoned(column)
        elif types.is_nested(kind):
            cells = self._nested(column)
        elif (values := self._array(column)).dtype.kind == "O":
            cells = [
                each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values
            ]
        else:
            cells = values
        return np.where(column.is_null().to_numpy(zero_copy_only=False), "", np.asarray(cells, np.str_))

    def _zoned(self, column: Any) -> Any:
        try:
            return self._arrow.compute.strftime(column, "%Y-%m-%dT%H:%M:%S%Ez").to_pylist()
        except self._arrow.ArrowException:  # This machine does not know the zone.
            return np.datetime_as_string(self._array(column), timezone="UTC")

    def _nested(self, column: Any) -> list[str]:
        try:
            return [str(value) for value in column.to_pylist()]
        except (ValueError, OverflowError):  # Python's times have neither nanoseconds nor every year.
            return [" ".join(column.slice(row, 1).to_string().split()) for row in range(len(column))]


class ParquetTable(ArrowTable):
    def __init__(self, file: IO[bytes], log_format: LogFormat) -> None:
        arrow = self._arrow
        try:
            self._file = arrow.parquet.ParquetFile(file)
            names = self._file.schema_arrow.names
        except (arrow.ArrowException, OSError) as error:
            raise ValueError(f"the Parquet file is damaged: {error}") from None
        super().__init__(log_format, list(names), self._file.metadata.num_rows)

    def _batches(self, rows: int) -> Iterator[Sequence[Any]]:
        try:
            for batch in self._file.iter_batches(rows):
                yield batch.columns
        except (self._arrow.ArrowException, OSError) as error:
            raise ValueError(f"the Parquet file is damaged: {error}") from None

"""Parquet, through pyarrow."""

from collections.abc import Iterator
from typing import IO, Any

from numpy.typing import NDArray

from hlmb._files.columnar.reader import BLOCK_ROWS, ColumnarTable
from hlmb._files.table.format import LogFormat


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ImportError("Parquet files need pyarrow: pip install 'hlmb[parquet]'.") from None
    return pyarrow


class ParquetTable(ColumnarTable):
    def __init__(self, file: IO[bytes], log_format: LogFormat) -> None:
        self._arrow = import_pyarrow()
        try:
            self._file = self._arrow.parquet.ParquetFile(file)
            self._schema = self._file.schema_arrow
        except (self._arrow.ArrowException, OSError) as error:
            raise ValueError(f"the Parquet file is damaged: {error}") from None
        super().__init__(log_format, list(self._schema.names), self._file.metadata.num_rows)

    def holds_text(self, column: int) -> bool:
        types, kind = self._arrow.types, self._schema.types[column]
        numeric = (types.is_integer, types.is_floating, types.is_decimal, types.is_duration)
        return not any(test(kind) for test in numeric)

    def _batches(self) -> Iterator[list[NDArray[Any]]]:
        try:
            for batch in self._file.iter_batches(BLOCK_ROWS):
                yield [column.to_numpy(zero_copy_only=False) for column in batch.columns]
        except (self._arrow.ArrowException, OSError) as error:
            raise ValueError(f"the Parquet file is damaged: {error}") from None

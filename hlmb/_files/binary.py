"""Parquet and NPZ, whose columns come typed."""

import zipfile
from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.format import LogFormat
from hlmb._files.numbers import Numbers
from hlmb._files.table import Block, Table

BLOCK_ROWS = 1 << 16
MAX_NPZ_BYTES = 1 << 34


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ImportError("Parquet files need pyarrow: pip install 'hlmb[parquet]'.") from None
    return pyarrow


class _TypedTable(Table):
    def __init__(self, log_format: LogFormat, header: list[str], rows: int) -> None:
        self.header = header
        self._numbers = Numbers(log_format.decimal or ".", bool(log_format.decimal), log_format.missing)
        self._rows, self._rows_read = rows, 0

    @abstractmethod
    def _batches(self) -> Iterator[list[NDArray[Any]]]:
        """Consecutive rows, as one array for each column."""

    def fraction_read(self) -> float:
        return self._rows_read / max(self._rows, 1)

    def blocks(
        self, numbers: Collection[int], stamps: Collection[int], names: Collection[int]
    ) -> Iterator[Block]:
        for batch in self._batches():
            lines = self._rows_read + 1 + np.arange(len(batch[0]))
            self._rows_read += len(lines)
            columns = {at: batch[at] if batch[at].dtype.kind == "M" else _text(batch[at]) for at in stamps}
            columns |= {at: _text(batch[at]) for at in names}
            for at in numbers:
                if batch[at].dtype.kind == "m":
                    columns[at] = batch[at] / np.timedelta64(1, "s")
                elif batch[at].dtype.kind in "fiu":
                    columns[at] = batch[at].astype(np.float64)
                else:
                    columns[at] = self._numbers.column(_text(batch[at]).tolist(), lines, self.header[at])
            if len(lines):
                yield Block(lines, columns, partial(_cells, batch))


def _text(values: NDArray[Any]) -> NDArray[np.str_]:
    if values.dtype.kind == "O":
        return np.array(["" if value is None else str(value) for value in values], dtype=np.str_)
    return np.strings.decode(values, errors="replace") if values.dtype.kind == "S" else values.astype(np.str_)


def _cells(batch: list[NDArray[Any]]) -> Iterator[tuple[str, ...]]:
    return zip(*(_text(values).tolist() for values in batch), strict=True)


class ParquetTable(_TypedTable):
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


class NpzTable(_TypedTable):
    """Each vector, or field of a structured one, is a column; `measurements` may be a matrix."""

    def __init__(self, file: IO[bytes], log_format: LogFormat) -> None:
        columns: list[tuple[str, NDArray[Any]]] = []
        for name, array in _load(file).items():
            if array.dtype.names:
                columns += [(field, array[field]) for field in array.dtype.names]
            elif array.ndim == 2 and name == "measurements":
                names = log_format.measurement or ("x", "y", "z")[: max(array.shape[1], 2)]
                if len(names) != array.shape[1]:
                    raise ValueError(
                        f"measurements has shape {array.shape}, but its columns must be {names}."
                    )
                columns += zip(names, array.T, strict=True)
            else:
                columns.append((name, array))
        lengths = Counter(len(array) for _, array in columns if array.ndim == 1)
        if not lengths:
            raise ValueError("the archive has no columns. Save one array for each: time, x, y and so on.")
        self._rows = lengths.most_common(1)[0][0]
        columns = [(name, array) for name, array in columns if array.ndim == 1]
        self._columns = [array for _, array in columns]
        super().__init__(log_format, [name for name, _ in columns], self._rows)

    def holds_text(self, column: int) -> bool:
        return self._columns[column].dtype.kind not in "fium"

    def blocks(
        self, numbers: Collection[int], stamps: Collection[int], names: Collection[int]
    ) -> Iterator[Block]:
        for at in (*numbers, *stamps, *names):
            if len(self._columns[at]) != self._rows:
                raise ValueError(
                    f"{self.header[at]!r} has {len(self._columns[at])} entries, but other arrays have "
                    f"{self._rows}. Each must have one for every detection."
                )
        return super().blocks(numbers, stamps, names)

    def _batches(self) -> Iterator[list[NDArray[Any]]]:
        blank = np.broadcast_to(np.str_(""), self._rows)
        columns = [values if len(values) == self._rows else blank for values in self._columns]
        for start in range(0, self._rows, BLOCK_ROWS):
            yield [values[start : start + BLOCK_ROWS] for values in columns]


def _load(file: IO[bytes]) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise ValueError("it is a workbook or another archive. Export the log as CSV")
        if sum(member.file_size for member in members) > MAX_NPZ_BYTES:
            raise ValueError(f"it holds more than the limit of {MAX_NPZ_BYTES >> 30} GiB. Use Parquet")
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            return {name: np.asarray(arrays[name]) for name in arrays.files}
    except Exception as error:  # A damaged archive raises whatever zipfile, zlib or tokenize happens to.
        raise ValueError(f"this cannot be read as NPZ: {str(error).rstrip('.')}.") from None

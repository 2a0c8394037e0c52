"""NumPy's archives of arrays."""

import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.columnar.reader import ColumnarTable
from hlmb._files.table.blocks import Block
from hlmb._files.table.format import LogFormat, measured

MAX_NPZ_BYTES = 1 << 34


class NpzTable(ColumnarTable):
    """Each vector, or field of a structured one, is a column; `measurements` may be a matrix."""

    def __init__(self, file: IO[bytes], log_format: LogFormat) -> None:
        columns: list[tuple[str, NDArray[Any]]] = []
        for name, array in _load(file).items():
            if array.dtype.names:
                columns += [(field, array[field]) for field in array.dtype.names]
            elif array.ndim == 2 and name == "measurements":
                names = measured(log_format) or ("x", "y", "z")[: max(array.shape[1], 2)]
                if len(names) != array.shape[1]:
                    raise ValueError(f"{name} has shape {array.shape}, but its columns must be {names}.")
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

    def _batches(self, rows: int) -> Iterator[list[NDArray[Any]]]:
        blank = np.broadcast_to(np.str_(""), self._rows)
        columns = [values if len(values) == self._rows else blank for values in self._columns]
        for start in range(0, self._rows, rows):
            yield [values[start : start + rows] for values in columns]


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

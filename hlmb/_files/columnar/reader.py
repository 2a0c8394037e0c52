"""What the columnar formats share: making blocks from batches of typed columns."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.table.blocks import Block, Table
from hlmb._files.table.format import LogFormat
from hlmb._files.table.numbers import Numbers

BLOCK_ROWS = 1 << 16


class ColumnarTable(Table):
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

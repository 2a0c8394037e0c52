"""What the columnar formats share: making blocks from batches of typed columns."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.table.blocks import Block, Table
from hlmb._files.table.format import LogFormat
from hlmb._files.table.numbers import Numbers, missing_numbers, mostly_text
from hlmb._support.types import Floats, Integers

BLOCK_ROWS = 1 << 16
SAMPLE_ROWS = 200


class ColumnarTable(Table):
    """A column stays in its format's own type until it is asked for, so an unused one does no harm."""

    def __init__(self, log_format: LogFormat, header: list[str], rows: int) -> None:
        self.header, self._missing = header, log_format.missing
        self._numbers = Numbers(log_format.decimal or ".", bool(log_format.decimal), log_format.missing)
        self._rows, self._rows_read = rows, 0

    @abstractmethod
    def _batches(self, rows: int) -> Iterator[Sequence[Any]]:
        """So many consecutive rows at a time, as one array for each column."""

    def _array(self, column: Any) -> NDArray[Any]:
        """A column as numbers, datetime64 or timedelta64 if it is any of those."""
        return np.asarray(column)

    def _text(self, column: Any) -> NDArray[np.str_]:
        values = self._array(column)
        if values.dtype.kind == "S":
            return np.strings.decode(values, errors="replace")
        return values.astype(np.str_)

    @cached_property
    def _opening(self) -> Sequence[Any]:
        return next(self._batches(SAMPLE_ROWS), ())

    def sample(self, column: int) -> list[str]:
        return list(self._text(self._opening[column]).tolist()) if self._opening else []

    def holds_text(self, column: int) -> bool:
        kind = self._array(self._opening[column]).dtype.kind if self._opening else "f"
        # A duration has its own unit, so like a clock time it takes none from its heading.
        return kind in "mM" or (kind not in "fiu" and mostly_text(self.sample(column), self._missing))

    def fraction_read(self) -> float:
        return self._rows_read / max(self._rows, 1)

    def blocks(
        self, numbers: Collection[int], stamps: Collection[int], names: Collection[int]
    ) -> Iterator[Block]:
        for batch in self._batches(BLOCK_ROWS):
            lines = self._rows_read + 1 + np.arange(len(batch[0]))
            self._rows_read += len(lines)
            columns: dict[int, NDArray[Any]] = {at: self._text(batch[at]) for at in names}
            for at in stamps:
                values = self._array(batch[at])
                columns[at] = values if values.dtype.kind in "mM" else self._text(batch[at])
            columns |= {at: self._floats(batch[at], lines, self.header[at]) for at in numbers}
            if len(lines):
                yield Block(lines, columns, partial(self._cells, batch))

    def _floats(self, column: Any, lines: Integers, heading: str) -> Floats:
        values = self._array(column)
        if values.dtype.kind == "m":
            return np.asarray(values / np.timedelta64(1, "s"))
        if values.dtype.kind not in "fiu":
            return self._numbers.column(self._text(column).tolist(), lines, heading)
        floats = values.astype(np.float64)
        if values.dtype.kind == "f" and self._missing:
            # −999.9 in single precision is not −999.9 in double, so the marks are rounded as the column was.
            with np.errstate(over="ignore"):
                marks = np.array(missing_numbers(self._missing), values.dtype)
            floats[np.isin(values, marks[np.isfinite(marks)])] = np.nan
        return floats

    def _cells(self, batch: Sequence[Any]) -> Iterator[tuple[str, ...]]:
        return zip(*(self._text(column).tolist() for column in batch), strict=True)


class SlicedTable(ColumnarTable):
    """Columns that are in memory."""

    def __init__(self, log_format: LogFormat, header: list[str], columns: Sequence[Any], rows: int) -> None:
        super().__init__(log_format, header, rows)
        self._columns = columns

    def _batches(self, rows: int) -> Iterator[Sequence[Any]]:
        for start in range(0, self._rows, rows):
            yield [column[start : start + rows] for column in self._columns]

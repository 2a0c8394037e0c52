"""What every kind of file is to the reader: a header, and rows that come in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._support.types import Floats, Integers

if TYPE_CHECKING:
    from hlmb._files.table.format import LogFormat


class RowError(ValueError):
    """A fault in one row. Whoever knows the file puts its name in front."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = int(line)


def refuse_rows(faulty: NDArray[np.bool_], lines: Integers, complaint: str, *columns: Floats) -> None:
    """Raise for the first faulty row, if any. Its values in `columns` fill the fields of `complaint`."""
    if faulty.any():
        row = np.argmax(faulty)
        raise RowError(lines[row], complaint.format(*(values[row] for values in columns)))


@dataclass(frozen=True)
class Block:
    """Consecutive data rows."""

    lines: Integers  # where each row starts in the file, from 1
    columns: dict[int, NDArray[Any]]  # those asked for: float64 with NaN for no value, text or NumPy times
    cells: Callable[[], Iterable[Sequence[str]]]  # every cell as it was written, for copying
    plain: Sequence[str] | None = None  # the rows as text, if comma-separated and as wide as the header


class Table(ABC):
    header: list[str]
    row_word = "row"

    def implied(self, stated: "LogFormat") -> "LogFormat":
        """Complete a format with what the standard of this kind of file settles."""
        return stated

    @abstractmethod
    def sample(self, column: int) -> list[str]:
        """The cells of a column's first rows, as text."""

    @abstractmethod
    def holds_text(self, column: int) -> bool:
        """Whether a column holds something other than plain numbers."""

    @abstractmethod
    def blocks(
        self, numbers: Collection[int], stamps: Collection[int], names: Collection[int]
    ) -> Iterator[Block]:
        """Read the rows once, converting the columns `numbers`, and keeping `stamps` and `names` as text."""

    @abstractmethod
    def fraction_read(self) -> float:
        """How far `blocks` has come, from 0 to 1."""

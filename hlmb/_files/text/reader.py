"""Delimited text. NumPy's C parser reads each block; one that it declines goes through `csv`."""

import codecs
import csv
import io
import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.table.blocks import Block, RowError, Table
from hlmb._files.table.format import LogFormat
from hlmb._files.table.numbers import Numbers, find_decimal, is_number, mostly_text
from hlmb._files.text.fast_csv import TEXT_WIDTH, Columns, has_comment, read_fast
from hlmb._files.text.layout import find_layout, is_comment, split_line, split_rows, trimmed

BLOCK_CHARACTERS = 1 << 20
MAX_LINE_CHARACTERS = 1 << 20
MAX_PREAMBLE_LINES = 10_000
SAMPLE_ROWS = 200


def find_encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


class TextTable(Table):
    row_word = "line"

    def __init__(self, file: IO[bytes], log_format: LogFormat, progress: Callable[[], float]) -> None:
        self._format, self._progress = log_format, progress
        encoding = log_format.encoding or find_encoding(file.read(4096))
        file.seek(0)
        # Digits and delimiters are the same in every code page, so other bytes may pass through undecoded.
        self._stream = io.TextIOWrapper(file, encoding, "surrogateescape")
        self._lines_read = 0
        self._waiting: deque[str] = deque()
        opening = self._opening()
        self._layout = find_layout(opening, log_format)
        self.header = self._layout.header
        self._lines_read = self._layout.start
        self._waiting.extendleft(reversed(opening[self._layout.start :]))
        self._sample = [
            (line, split_line(text, self._layout.delimiter))
            for line, text in enumerate(opening[self._layout.start :], self._layout.start + 1)
            if not is_comment(text)
        ]

    def fraction_read(self) -> float:
        return self._progress()

    def sample(self, column: int) -> list[str]:
        rows = (
            cells
            for _, cells in self._sample
            if any(cells) and trimmed(cells) not in self._layout.header_rows
        )
        return [self._layout.padded(cells)[column] for cells in rows]

    def holds_text(self, column: int) -> bool:
        return mostly_text(self.sample(column), self._format.missing)

    def blocks(
        self, numbers: Collection[int], stamps: Collection[int], names: Collection[int]
    ) -> Iterator[Block]:
        decimal = self._format.decimal or find_decimal(self._sampled(numbers), self._layout.delimiter)
        converter = Numbers(decimal, self._format.decimal is not None, self._format.missing)
        columns = Columns(numbers, (*stamps, *names), converter)
        while lines := self._next_lines():
            if 0 not in (*numbers, *stamps) and has_comment(lines):
                self._refuse_rows_like_comments(lines, numbers)
            block = self._at_once(lines, columns) or self._cell_by_cell(lines, columns)
            if len(block.lines):
                yield block

    def _refuse_rows_like_comments(self, lines: list[str], numbers: Collection[int]) -> None:
        """Where the first column is free text, `#12,0.5,...` may be a row as well as a comment."""
        for line, text in enumerate(lines, self._lines_read + 1):
            cells = split_line(text, self._layout.delimiter) if is_comment(text) else []
            whole = len(cells) == self._layout.width >= self._layout.named
            if whole and all(is_number(cells[at]) for at in numbers):
                raise RowError(
                    line,
                    f"{cells[0][:40]!r} could start a comment or a row. Delete the line, or quote the cell.",
                )

    def _sampled(self, columns: Collection[int]) -> Iterator[tuple[int, str]]:
        return ((line, cells[at]) for line, cells in self._sample for at in columns if at < len(cells))

    def _opening(self) -> list[str]:
        """The lines down to the first few hundred that are neither blank nor comments."""
        lines: list[str] = []
        rows = 0
        for line in itertools.islice(self._each_line(), MAX_PREAMBLE_LINES):
            lines.append(line if lines else line.lstrip("\ufeff"))
            rows += bool(line.strip()) and not is_comment(line)
            if rows == SAMPLE_ROWS:
                break
        if sum(line.count("\0") for line in lines) > len(lines):
            raise ValueError("this is not a text, Parquet, NPZ or ASTERIX file. Export the log as CSV.")
        return lines

    def _read_lines(self) -> list[str]:
        try:
            text = self._stream.read(BLOCK_CHARACTERS)
            rest = self._stream.readline(MAX_LINE_CHARACTERS + 1)
        except UnicodeError as error:
            raise ValueError(
                f"the text is not valid {self._stream.encoding} ({error}). Set encoding under [log]."
            ) from None
        lines = (text + rest).split("\n")
        if not lines[-1]:
            lines.pop()
        if lines and len(lines[-1]) > MAX_LINE_CHARACTERS:
            raise RowError(
                self._lines_read + len(self._waiting) + len(lines),
                f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. Is this a log?",
            )
        return lines

    def _next_lines(self) -> list[str]:
        lines = list(self._waiting) or self._read_lines()
        self._waiting.clear()
        return lines

    def _each_line(self) -> Iterator[str]:
        while True:
            if not self._waiting:
                self._waiting.extend(self._read_lines())
            if not self._waiting:
                return
            self._lines_read += 1
            yield self._waiting.popleft()

    def _at_once(self, lines: list[str], columns: Columns) -> Block | None:
        """Read a block that holds only whole rows, one a line, between blank lines and comments."""
        where = self._lines_read + 1 + np.arange(len(lines))
        block = read_fast(lines, where, self._layout, columns)
        if block is None:
            blank = f" \t{self._layout.delimiter}"
            kept = [at for at, line in enumerate(lines) if line.strip(blank)]
            if has_comment(lines):
                kept = [at for at in kept if not is_comment(lines[at])]
            rows = [lines[at] for at in kept]
            if len(rows) < len(lines):
                block = read_fast(rows, where[kept], self._layout, columns)
            block = block or read_fast(rows, where[kept], self._layout, columns, leniently=True)
        self._lines_read += len(lines) if block else 0
        return block

    def _cell_by_cell(self, lines: list[str], wanted: Columns) -> Block:
        self._waiting.extend(lines)
        by_line = dict(self._rows(end=self._lines_read + len(lines)))
        where, rows = np.array(list(by_line), dtype=np.int64), list(by_line.values())
        columns: dict[int, NDArray[Any]] = {
            at: wanted.converter.column([cells[at] for cells in rows], where, self.header[at] or str(at + 1))
            for at in wanted.numbers
        }
        for at in wanted.texts:
            columns[at] = np.array([cells[at].strip()[: 2 * TEXT_WIDTH] for cells in rows], dtype=np.str_)
        return Block(where, columns, lambda: rows)

    def _rows(self, end: int) -> Iterator[tuple[int, list[str]]]:
        """The data rows that start on or before line `end`. A quoted cell may run on past it."""
        starting, named = True, self._layout.named

        def lines() -> Iterator[str]:
            nonlocal starting
            for line in self._each_line():
                skipped, starting = starting and is_comment(line), False
                yield "" if skipped else line.rstrip(" \x1a") + "\n"

        reader = split_rows(lines(), self._layout.delimiter, strict=True)
        while self._lines_read < end:
            line, starting = self._lines_read + 1, True
            try:
                cells = next(reader)
            except csv.Error as error:
                raise RowError(line, f"the row cannot be split ({error}). Check its quotes.") from None
            filled = trimmed(cells)
            if not filled or filled in self._layout.header_rows:
                continue
            usual = len(cells) == self._layout.width and len(filled) <= len(self.header)
            if len(cells) < named or not (usual or len(filled) <= named):
                count = len(cells) if len(cells) < named else len(filled)
                raise RowError(
                    line,
                    f"the row has {count} cell{'s' * (count != 1)}, but the table has {named} columns. "
                    "Correct it or delete it.",
                )
            yield line, self._layout.padded(cells)

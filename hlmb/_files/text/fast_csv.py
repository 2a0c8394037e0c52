"""The quick way through a block of text in which every line is one full row: NumPy's C parser."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlmb._files.table.blocks import Block
from hlmb._files.table.numbers import Numbers
from hlmb._files.text.layout import COMMENT_MARKS, Layout, is_comment, split_rows
from hlmb._support.types import Integers, Records

TEXT_WIDTH = 48
SWAP_MARKS = str.maketrans(".,", ",.")


class Columns(NamedTuple):
    numbers: Collection[int]
    texts: Collection[int]
    converter: Numbers


def read_fast(
    lines: list[str], where: Integers, layout: Layout, wanted: Columns, *, leniently: bool = False
) -> Block | None:
    """Return None on the least doubt. Leniently, NumPy only splits the cells, so values may be missing."""
    delimiter = layout.delimiter
    # With the marks swapped, a stray point fails to parse rather than passing for a decimal mark.
    swapped = wanted.converter.decimal == "," and not leniently
    if not lines or not lines[0].strip() or lines[-1].count('"') % 2:
        return None
    if layout.width < layout.named or (swapped and delimiter in ".,"):
        return None
    # A comment cannot pass for a number, but it can pass for text. NumPy would read "12"9 as 129.
    text, edge = "\n".join(lines), re.escape(f"{delimiter}\n")
    if 0 not in wanted.numbers and has_comment(lines):
        return None
    if '"' in text and re.search(f'"(?<=[^{edge}]")[^{edge}]', text):
        return None
    kinds = dict.fromkeys(range(layout.width), "U2")
    kinds |= dict.fromkeys(wanted.texts, f"U{TEXT_WIDTH}")
    kinds |= dict.fromkeys(wanted.numbers, "O" if leniently else "f8")
    try:
        records = np.loadtxt(
            text.translate(SWAP_MARKS).split("\n") if swapped else lines,
            dtype=[(str(at), kind) for at, kind in kinds.items()],
            delimiter=None if delimiter == " " else delimiter,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
        if len(records) != len(lines) or not _only_data(records, layout, wanted):
            return None
        columns = {at: np.ascontiguousarray(records[str(at)]) for at in wanted.numbers}
        columns |= {at: _narrowed(records[str(at)]) for at in wanted.texts}
        if any(columns[at].dtype == f"U{TEXT_WIDTH}" for at in wanted.texts):
            return None  # perhaps cut short
        if leniently:
            columns |= {at: wanted.converter.column(columns[at].tolist(), where, "") for at in wanted.numbers}
    except ValueError:
        return None
    if swapped:
        for at in wanted.texts:
            points = columns[at].view(np.uint32)
            points[(points == ord(".")) | (points == ord(","))] ^= ord(".") ^ ord(",")
    plain = lines if delimiter == "," and layout.width == len(layout.header) else None
    return Block(where, columns, lambda: map(layout.padded, split_rows(lines, delimiter)), plain)


def _narrowed(cells: NDArray[np.str_]) -> NDArray[np.str_]:
    return cells.astype(f"U{max(np.strings.str_len(cells).max(), 1)}")


def has_comment(lines: list[str]) -> bool:
    text = "\n".join(lines)
    return any(mark in text for mark in COMMENT_MARKS) and any(map(is_comment, lines))


def _only_data(records: Records, layout: Layout, wanted: Columns) -> bool:
    """Whether there is no infinity, and no cell without a heading."""
    for at in range(layout.width):
        cells = records[str(at)]
        if at in wanted.numbers:
            doubtful = cells.dtype.kind == "f" and np.isinf(cells).any()
        else:
            doubtful = at >= len(layout.header) and np.strings.strip(cells).any()
        if doubtful:
            return False
    return True

"""Finding the delimiter and the header of a text table in its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from hlmb._files.table.blocks import RowError
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import EVERY_UNIT, IMAGE_LENGTHS, QUANTITIES, UNITS, parse_heading, unit_name
from hlmb._files.table.numbers import is_number

COMMENT_MARKS = ("#", "%", "//")
DELIMITERS = ("\t", ";", "|", ",", " ")
MAX_COLUMNS = 10_000
ROWS_JUDGED = 50


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str]  # blank where a column has no heading
    header_rows: list[list[str]]  # as written, to be known again where logs were joined end to end
    start: int  # lines before the data
    width: int  # cells in a usual row, which may end in a delimiter

    @cached_property
    def named(self) -> int:
        """The columns up to the last that has a heading."""
        return len(trimmed(self.header)) or len(self.header)

    def padded(self, cells: list[str]) -> list[str]:
        return cells[: len(self.header)] + [""] * (len(self.header) - len(cells))


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


def split_rows(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells without blanks around them, or blank cells after them."""
    cells = [cell.strip().lstrip("\ufeff") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(lines: list[str], log_format: LogFormat) -> Layout:
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")) if lines else None
    delimiter = log_format.delimiter or (declared[1] if declared else _find_delimiter(lines))
    rows = _Rows(lines, delimiter)
    at = _find_header(rows, log_format)
    if at is None:
        if not rows.data:
            raise ValueError("there is no table of detections: no header, and no rows of numbers.")
        start = rows.data[0]
        # A row that marks an empty scan has one number only.
        while start and (is_comment(lines[start - 1]) or _values(rows.cells[start - 1][:1])):
            start -= 1
        return Layout(delimiter, [""] * rows.width, [], start, rows.width)
    early = [index for index in rows.data if index < at and _values(rows.cells[index][:1])]
    if early and len(rows.cells[early[0]]) == len(rows.cells[at]):
        raise RowError(
            early[0] + 1, f"this row stands above the header, on line {at + 1}. Move or remove it."
        )
    header = _headings(rows.cells[at], delimiter)
    header_rows = [trimmed(rows.cells[at])]
    below = rows.cells[at + 1] if at + 1 < len(lines) else []
    if not _values(below) and any(unit_name(cell) in {*EVERY_UNIT, *IMAGE_LENGTHS} for cell in below):
        units = [unit_name(cell) for cell in below] + [""] * len(header)
        if delimiter == " " and len(below) != len(header):
            raise RowError(at + 2, "there must be a unit under every heading. Write - where there is none.")
        header = [_with_unit(heading, unit) for heading, unit in zip(header, units, strict=False)]
        header_rows.append(trimmed(below))
    if len(header) > MAX_COLUMNS:
        raise RowError(at + 1, f"there are {len(header):,} columns, but the limit is {MAX_COLUMNS:,}.")
    return Layout(delimiter, header, header_rows, at + len(header_rows), rows.width or len(header))


class _Rows:
    """The first lines, each split on its own, so that a stray quote in a title does no harm."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self.delimiter = delimiter
        self.comments = [is_comment(line) for line in lines]
        bare = [line.lstrip("#%/ ") if is_comment(line) else line for line in lines]
        self.cells = [split_line(line, delimiter) for line in bare]
        data = [i for i, cells in enumerate(self.cells) if not self.comments[i] and _values(cells) >= 2]
        widths = Counter(len(self.cells[index]) for index in data)
        self.width = widths.most_common(1)[0][0] if data else 0
        self.data = [index for index in data if _values(self.cells[index][:1]) or self.fits(index)]

    def fits(self, index: int) -> bool:
        """Whether a row has the width of the data, give or take a trailing delimiter."""
        surplus = len(_headings(self.cells[index], self.delimiter)) - self.width
        return abs(surplus) <= (0 if self.delimiter == " " else 1)


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(split_rows([line], delimiter), [])
    except csv.Error:
        return []


def _values(cells: list[str]) -> int:
    """Count the cells that are numbers, dates or times."""
    stamp = r"\s*[0-9]{1,4}[-/.:][0-9][-+0-9/.:,TZ ]*"
    return sum(is_number(cell) or bool(re.fullmatch(stamp, cell)) for cell in cells[:200])


def _find_delimiter(lines: list[str]) -> str:
    body = [line for line in lines if line.strip() and not is_comment(line)]
    numbers, headings = {}, {}
    for mark in DELIMITERS:
        split = (split_line(line, mark) for line in body if mark == " " or mark in line)
        rows = [cells for cells in split if len(cells) > 1]
        numbers[mark] = sum(is_number(cell) for cells in rows[-ROWS_JUDGED:] for cell in cells[:200])
        headings[mark] = max((_known(cells, ()) for cells in rows[:ROWS_JUDGED]), default=0)
    # Blanks also split at tabs and inside text, so they must explain clearly more than a rarer mark does.
    rare = max("\t;|", key=numbers.__getitem__)
    if 2 * numbers[rare] >= numbers[" "] > 0 and (headings[rare] >= 2 or headings[" "] < 2):
        numbers[" "] = 0
    return max(DELIMITERS, key=lambda mark: (numbers[mark], headings[mark]))


def _known(cells: list[str], stated: Iterable[str]) -> int:
    """Count the distinct headings that name a quantity."""
    stems = {parse_heading(cell).stem for cell in cells[:200] if re.search(r"[^\W\d_]", cell)}
    return len(stems & {*QUANTITIES, *stated})


def _find_header(rows: _Rows, log_format: LogFormat) -> int | None:
    stated = [parse_heading(name).stem for name in log_format.columns.values() if isinstance(name, str)]
    first = next((index for index in rows.data if rows.fits(index)), len(rows.cells))
    worded = [index for index, cells in enumerate(rows.cells) if any(cells) and _values(cells) < 2]
    known = {index: _known(rows.cells[index], stated) for index in worded}
    above = [index for index in worded if index < first and not _values(rows.cells[index][:1])]
    written = [index for index in worded if not rows.comments[index] and known[index] >= 2]
    if written:
        return max(written, key=lambda index: (index < first, known[index], -index))
    fitting = [index for index in above if rows.fits(index) or not rows.data]
    # np.savetxt and its like write the header as a comment.
    commented = [index for index in fitting if known[index] >= 2]
    unknown = [index for index in fitting if not rows.comments[index] and rows.data]
    return max(commented or unknown, default=None)


def _headings(cells: list[str], delimiter: str) -> list[str]:
    headings: list[str] = []
    for cell in cells:
        if delimiter == " " and headings and cell.startswith(("[", "(")):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell.strip())
    return headings


def _with_unit(heading: str, unit: str) -> str:
    stem, own = parse_heading(heading)
    if unit in ("", own) or any(own in units and units[own] == units.get(unit) for units in UNITS.values()):
        return heading
    if own and stem.startswith("platform"):
        # Its name must survive, or the column would be passed over in silence and not refused.
        return f"{stem} [{own} or {unit}]"
    return f"{heading} [{unit}]"

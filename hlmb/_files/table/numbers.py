"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from hlmb._files.table.blocks import RowError
from hlmb._support.types import Floats, Integers

MISSING = frozenset({"", "-", "--", "?", "n/a", "na", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none"})
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[ed][+-]?[0-9]+)?")
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")  # noqa: RUF001
TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def tidy(cell: str) -> str:
    if not cell.isascii():
        # NFKC would also turn 10² into 102.
        wide = (unicodedata.normalize("NFKC", c) if c.isdecimal() or not c.isalnum() else c for c in cell)
        cell = "".join(wide).replace("−", "-")
    return cell.strip().lower()


def missing_marks(stated: Sequence[str | float]) -> frozenset[str]:
    return MISSING | {tidy(mark) for mark in stated if isinstance(mark, str)}


def missing_numbers(stated: Sequence[str | float]) -> list[float]:
    numbers = []
    for mark in stated:
        with suppress(ValueError, OverflowError):
            numbers.append(float(mark))
    return numbers


def mostly_text(cells: Iterable[str], stated_missing: Sequence[str | float]) -> bool:
    missing = missing_marks(stated_missing)
    filled = [cell for cell in cells if tidy(cell) not in missing]
    return 2 * sum(map(is_number, filled)) < len(filled)


def is_number(cell: str) -> bool:
    text = tidy(cell)
    return bool(NUMBER.fullmatch(text) or GROUPED.fullmatch(text))


def find_decimal(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """Return the decimal mark that a sample of (line, cell) shows."""
    doubtful = None
    for line, cell in cells:
        text = tidy(cell)
        if TWO_READINGS.fullmatch(text):
            if "," in text or delimiter == ";":
                doubtful = doubtful or (line, cell)
        elif grouped := GROUPED.fullmatch(text):
            if grouped[2] or grouped[1] in ".,":
                return grouped[2] or ("," if grouped[1] == "." else ".")
        elif NUMBER.fullmatch(text) and ("," in text or "." in text):
            return "," if "," in text else "."
    if doubtful:
        raise RowError(doubtful[0], _two_readings(doubtful[1]))
    return "."


def _two_readings(cell: str) -> str:
    return (
        f"the mark in {cell.strip()!r} could be a decimal mark or could group thousands. "
        'State the decimal mark under [log]: decimal = "." or decimal = ",".'
    )


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


class Numbers:
    """Converts cells with one decimal mark. `stated` says that the user, not the sample, chose it."""

    def __init__(self, decimal: str, stated: bool, missing: Sequence[str | float]) -> None:
        self.decimal, self.stated = decimal, stated
        self.other = "," if decimal == "." else "."
        self.missing = missing_marks(missing)

    def column(self, cells: Sequence[str], lines: Integers, heading: str) -> Floats:
        values = np.full(len(cells), np.nan)
        joined = "".join(cells)
        # Python's float is quick, but it also takes 1_000, other scripts' digits and the wrong decimal mark.
        if joined.isascii() and "_" not in joined and self.other not in joined:
            pointed = cells if self.decimal == "." else [cell.replace(",", ".") for cell in cells]
            try:
                values = np.array(pointed, dtype=np.float64)
            except ValueError:
                values = np.fromiter(map(_float_or_nan, pointed), np.float64)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            try:
                values[row] = self._number(cells[row])
            except ValueError as error:
                raise RowError(lines[row], f"in column {heading!r}, {error}") from None
        return values

    def _number(self, cell: str) -> float:
        text = tidy(cell)
        if text in self.missing:
            return math.nan
        if self.other not in text and NUMBER.fullmatch(text):
            return float(text.replace(",", ".").replace("d", "e"))
        if not self.stated and TWO_READINGS.fullmatch(text):
            raise ValueError(_two_readings(cell))
        grouped = GROUPED.fullmatch(text)
        if grouped and grouped[1] != self.decimal and grouped[2] != self.other:
            return float(text.replace(grouped[1], "").replace(",", "."))
        if is_number(cell):
            raise ValueError(
                f"{cell.strip()!r} does not use the log's decimal mark, {self.decimal!r}. "
                f'Correct it, or set decimal = "{self.other}" under [log].'
            )
        raise ValueError(
            f"{cell.strip()[:40]!r} is not a finite number. "
            "Correct it or, if it means no value, mark it with missing = [...] under [log]."
        )

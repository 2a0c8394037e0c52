"""The sensor column: from the names in a log to places in the tracker's list."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from hlmb._files.table.blocks import RowError
from hlmb._support.types import Floats, Integers

UNDECODED = re.compile("[\udc80-\udcff]")  # bytes of a code page, read as UTF-8


def sensor_key(name: str | int) -> str | int:
    """Return what the spellings of one name share: `North` is `north`, and `07` and `7.0` are 7."""
    text = unicodedata.normalize("NFKC", str(name)).strip()
    whole = re.fullmatch(r"([+-]?[0-9]{1,30})(?:[.,]0*)?", text)
    return int(whole[1]) if whole else text.casefold()


def sensor_name(cell: str) -> str | int:
    """Return a cell as `sensors` would list it."""
    key = sensor_key(cell)
    return key if isinstance(key, int) else cell.strip()


class SensorColumn:
    """Reads the column block by block. If no sensors are listed, it must hold one name throughout."""

    def __init__(self, listed: Sequence[str | int] | None, missing: Collection[str]) -> None:
        self._listed, self._missing = listed, missing
        self._places = {sensor_key(name): place for place, name in enumerate(listed or ())}
        self._only: str | int | None = None

    def places(self, cells: NDArray[np.str_], lines: Integers) -> Floats:
        """Return each row's place among the listed sensors, or NaN if it names none."""
        starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
        names = cells[starts].tolist()
        places = {}
        for name in dict.fromkeys(names):
            try:
                places[name] = self._place(str(name))
            except ValueError as error:
                raise RowError(lines[starts[names.index(name)]], str(error)) from None
        return np.repeat(np.fromiter(map(places.get, names), np.float64), np.diff(starts, append=len(cells)))

    def _place(self, cell: str) -> float:
        key, name = sensor_key(cell), sensor_name(cell)
        if key in self._places:
            return self._places[key]
        if cell.strip().lower() in self._missing:
            return math.nan if self._listed else 0
        if self._listed:
            cure = "Correct the row, or add that sensor"
            if UNDECODED.search(cell):
                cure = "The log is not in UTF-8, so set encoding there"
            elif any(UNDECODED.search(str(listed)) for listed in self._listed):
                cure = "Save the configuration as UTF-8"
            raise ValueError(f"the sensor is {name!r}, but [log] has sensors = {list(self._listed)}. {cure}.")
        if self._only is not None:
            raise ValueError(
                f"the sensor is {name!r}, but earlier rows have {self._only!r}. To fuse them, write a "
                "[[sensor]] for each, and list them in that order under [log], as in "
                f"sensors = {[self._only, name]}. To read all rows as one sensor's, set "
                "columns.sensor = false there."
            )
        self._places[key], self._only = 0, name
        return 0

"""The columns of logs that the usual names do not describe, such as other programs' exports.

These names are tried only where the usual ones fail, so that they never compete with them.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hlmb._files.table.blocks import Table
from hlmb._files.table.format import LogFormat, measured
from hlmb._files.table.headings import parse_heading, possible_columns, squeezed
from hlmb._files.table.time_columns import (
    calendar_columns,
    clock_columns,
    finest_time,
    fraction_column,
    sample_numbers,
    sample_seconds,
)
from hlmb._files.table.times import DAY

_AXES = "{}um {}μm {}micron {}microns {}px {}pixel {}pixels target{} centroid{} {}centroid center{} {}center"
# In order of preference. The first four are Echoview's.
POSITIONS = [
    {"x": "targeteasting", "y": "targetnorthing", "z": "targettruedepth targetrange"},
    {"x": "distancemajoraxis", "y": "distanceminoraxis", "z": "targettruedepth targetrange"},
    {"range": "targetrange", "bearing": "anglemajoraxis", "elevation": "angleminoraxis"},
    {"range": "targetrange", "bearing": "targetbearing targetazimuth", "elevation": "targetelevation"},
    *({axis: name.format(axis) for axis in "xyz"} for name in _AXES.split()),
]
OTHERS = {
    "time": "pingtime frametime scantime detectiontime positiont",
    "date": "pingdate",
    "scan": "pingnumber pingindex pingno pingnum framenum frameidx",
    "amplitude": "tscomp tsuncomp",
}
IMPLIED_UNITS = {"ts(un)?comp": "dB", "anglem..oraxis": "deg", "[xyz]([uμ]m|microns?)": "um"}


def implied_unit(heading: str) -> str | None:
    """The unit that such a heading stands for, though the usual rules find none in it."""
    if parse_heading(heading).unit:
        return None
    return next((unit for name, unit in IMPLIED_UNITS.items() if re.fullmatch(name, squeezed(heading))), None)


def nameable(header: Sequence[str], at: int) -> str | int:
    """A column as `columns` would give it: by its heading if that is enough."""
    return header[at] if header[at] and header[at].isprintable() and header.count(header[at]) == 1 else at + 1


def completed(table: Table, log_format: LogFormat) -> LogFormat:
    """Return the format with the columns, and their units, that the usual names would miss."""
    return _Completion(table, log_format).format()


class _Completion:
    def __init__(self, table: Table, stated: LogFormat) -> None:
        self.table, self.header, self.stated = table, table.header, stated
        self.columns: dict[str, Any] = dict(stated.columns)
        self.units = dict(stated.units)
        self.bearings = stated.bearings

    def format(self) -> LogFormat:
        # A log with scan numbers and a period is whole without times.
        if not self._has("time") and not (self._has("scan") and self.stated.period):
            self._find_clock()
        if "date" not in self.columns and self._has("date"):
            self._name("date", calendar_columns(self.header, ()))
        if self._find_positions() or not any(map(self._has, ("time", "date", "scan"))):
            for quantity, names in OTHERS.items():
                self._adopt(quantity, names)
        self._refine_time()
        return replace(self.stated, columns=self.columns, units=self.units, bearings=self.bearings)

    def _has(self, quantity: str) -> bool:
        return quantity in self.columns or bool(possible_columns(self.header, quantity, self.columns))

    def _name(self, quantity: str, places: Sequence[int]) -> None:
        names = [nameable(self.header, at) for at in places]
        if names:
            self.columns[quantity] = names if len(names) > 1 else names[0]

    def _first(self, names: str) -> int | None:
        stems = [parse_heading(heading).stem for heading in self.header]
        return next((stems.index(name) for name in names.split() if stems.count(name) == 1), None)

    def _adopt(self, quantity: str, names: str) -> None:
        if not self._has(quantity) and (at := self._first(names)) is not None:
            self._name(quantity, [at])
            if unit := implied_unit(self.header[at]):
                self.units.setdefault(quantity, unit)

    def _find_clock(self) -> None:
        for at in possible_columns(self.header, "date", self.columns)[:1]:
            if self.table.holds_text(at) and (sample_seconds(self.table, at, self.stated) % DAY > 0).any():
                return  # The date holds the time as well.
        clock = clock_columns(self.header)
        self._name("time", clock)
        if clock and "date" not in self.columns:
            self._name("date", calendar_columns(self.header, clock))
        self._adopt("time", OTHERS["time"])
        if self._has("time"):
            self._adopt("date", OTHERS["date"])

    def _find_positions(self) -> bool:
        wanted = measured(self.stated)
        if any(
            all(map(self._has, names)) for names in ([wanted] if wanted else ["xy", ("range", "bearing")])
        ):
            return False
        for family in POSITIONS:
            needed = [name for name in list(family)[:2] if not wanted or name in wanted]
            places = [self._first(family[name]) for name in needed]
            # An export keeps the columns that its instrument cannot fill.
            if places and all(
                at is not None and np.nan_to_num(sample_numbers(self.table, at)).any() for at in places
            ):
                for quantity, names in family.items():
                    self._adopt(quantity, names)
                if family.get("bearing") == "anglemajoraxis":
                    self.bearings = self.bearings or "mathematical"
                return True
        return False

    def _refine_time(self) -> None:
        if isinstance(self.columns.get("time"), (list, tuple)) or "time" in self.units:
            return
        rivals = possible_columns(self.header, "time", self.columns)
        for whole in rivals[:2]:
            rest = fraction_column(self.table, whole, self.stated)
            if rest is not None and set(rivals) <= {whole, rest}:
                self._name("time", [whole, rest])
                return
        if len(rivals) > 1 and (finest := finest_time(self.table, rivals, self.stated)) is not None:
            self._name("time", [finest])
        elif len(rivals) > 2 and rivals == clock_columns(self.header):
            self._name("time", rivals)

"""What a log cannot say about itself."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from hlmb import _checks
from hlmb.files._columns import NAMES, UNITS, suggestion, unit_name


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to read a detection log. Whatever is left out is read from the file, or refused if ambiguous.

    The quantities are time, date, scan, x, y, z, range, bearing, elevation, range_rate, amplitude and
    noise_floor.

    Attributes:
        columns: The heading, or the number from 1, of each quantity's column. False ignores a quantity.
        units: The unit of each quantity, such as "km", "NM", "deg" or "ms". An amplitude is in
            "amplitude", "power" or "dB".
        measurement: The quantities, or other headings, that make a measurement, in order. By default x, y
            and z, or else range, bearing, elevation and range_rate, as far as the log has them.
        bearings: "compass" is clockwise from +y, and "mathematical" is anticlockwise from +x.
        noise_floor_db: Mean noise power, in dB on the scale of the amplitude column.
        period: Seconds from scan to scan. 0 makes each time stamp a scan and restores no empty scans.
        detection_times: Whether plots keep their own times within a scan.
        missing: Marks for "no value", beside the usual ones.
        delimiter: The character between cells; " " is any run of blanks.
        decimal: The decimal mark. Once it is stated, the other mark may group thousands.
        encoding: The name of a Python codec.
        date_order: Whether 01/02/2024 starts with the day or the month.
    """

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    measurement: Sequence[str] | None = None
    bearings: Literal["compass", "mathematical"] | None = None
    noise_floor_db: float | None = None
    period: float | None = None
    detection_times: bool = True
    missing: Sequence[str | float] = ()
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", _sequence("missing", self.missing, (str, int, float)))
        if self.measurement is not None:
            object.__setattr__(self, "measurement", _sequence("measurement", self.measurement, (str,)))
            if not self.measurement:
                raise ValueError("measurement is empty, but it must name quantities, as in ['x', 'y'].")
        self._check_columns()
        self._check_units()
        self._check_text()
        _checks.choice("bearings", self.bearings, ("compass", "mathematical", None))
        _checks.choice("date_order", self.date_order, ("dmy", "mdy", None))
        if self.noise_floor_db is not None:
            _checks.number("noise_floor_db", self.noise_floor_db, at_least=-1000, at_most=1000)
        if self.period is not None:
            _checks.number("period", self.period, at_least=0)
        if not isinstance(self.detection_times, bool):
            raise TypeError(f"detection_times is {self.detection_times!r}, but it must be true or false.")

    def _check_columns(self) -> None:
        columns = _mapping("columns", self.columns, [*NAMES, *(self.measurement or ())])
        for quantity, column in columns.items():
            numbered = type(column) is int and column >= 1
            if not (numbered or column is False or isinstance(column, str)):
                raise ValueError(
                    f"columns.{quantity} is {column!r}, but it must be a heading, a number from 1, or false."
                )
        object.__setattr__(self, "columns", columns)

    def _check_units(self) -> None:
        units = _mapping("units", self.units, list(UNITS))
        for quantity, unit in units.items():
            if not isinstance(unit, str) or unit_name(unit) not in UNITS[quantity]:
                known = ", ".join(UNITS[quantity])
                raise ValueError(f"units.{quantity} is {unit!r}, but it must be one of {known}.")
        object.__setattr__(self, "units", units)

    def _check_text(self) -> None:
        _checks.choice("decimal", self.decimal, (".", ",", None))
        mark = self.delimiter
        if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
            raise ValueError(f'delimiter is {mark!r}, but it must be one character, such as ";" or "\\t".')
        try:
            io.TextIOWrapper(io.BytesIO(), "utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise ValueError(
                f"encoding is {self.encoding!r}, but it must be a text codec, such as 'cp1252'."
            ) from None


def _sequence(name: str, values: object, kinds: tuple[type, ...]) -> tuple[object, ...]:
    if not isinstance(values, (list, tuple)) or not all(isinstance(value, kinds) for value in values):
        wanted = "names" if kinds == (str,) else "texts or numbers"
        raise TypeError(f"{name} is {values!r}, but it must be a list of {wanted}.")
    return tuple(values)


def _mapping(name: str, values: object, keys: Sequence[str]) -> dict[str, object]:
    if not isinstance(values, Mapping):
        raise TypeError(f"{name} is {values!r}, but it must be a table with an entry for each quantity.")
    for key in values:
        if key not in keys:
            hint = suggestion(str(key), keys) or f" The quantities are {', '.join(keys)}."
            raise ValueError(f"{name} has no quantity {key!r}.{hint}")
    return dict(values)

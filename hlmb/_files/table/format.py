"""What a log cannot say about itself."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hlmb._files.table.headings import NAMES, UNITS, suggestion, unit_name
from hlmb._files.table.sensors import sensor_key
from hlmb._support import checks
from hlmb._support.geodesy import checked_origin


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to read a detection log. Whatever is left out is read from the file, or refused if ambiguous.

    The quantities are time, date, scan, sensor, x, y, z, latitude, longitude, range, bearing, elevation,
    range_rate, amplitude, noise_floor, target_height and target_depth, and the platform's: platform_x,
    platform_y, platform_z, platform_latitude, platform_longitude, platform_vx, platform_vy, platform_vz,
    platform_heading, platform_turn_rate, platform_pitch and platform_roll. A target's height or depth is read
    only if `columns` names its column. Latitude and longitude are projected to x and y.

    Attributes:
        columns: The heading, or the number from 1, of each quantity's column. False ignores a quantity.
            The time may be a list of columns that add up to it, and the date a list of year, month and day.
        units: The unit of each quantity, such as "km", "NM", "deg" or "ms". An amplitude is in
            "amplitude", "power", "dB" or "0.1dB".
        measurement: The quantities, or other headings, that make a measurement, in order. By default x, y
            and z, or else range, bearing, elevation and range_rate, as far as the log has them. It may be
            one such list for each of `sensors`.
        sensors: The names or numbers in the sensor column, in the order of the tracker's sensors. Without
            them, a log of more than one sensor is refused.
        bearings: "compass" is clockwise from +y, and "mathematical" is anticlockwise from +x. The
            platform's heading and turn rate run the same way.
        noise_floor_db: Mean noise power, in dB on the scale of the amplitude column; or one for each of
            `sensors`.
        period: Seconds from scan to scan, or one for each of `sensors`. 0 makes each time stamp a scan and
            restores no empty scans.
        detection_times: Whether plots keep their own times within a scan.
        optional_range_rate: Whether a row that lacks only its range rate is kept, with NaN for it.
        flip_range_rate: Whether the log's range rate is positive towards the sensor, so that it is negated.
        missing: Marks for "no value", beside the usual ones.
        delimiter: The character between cells; " " is any run of blanks.
        decimal: The decimal mark. Once it is stated, the other mark may group thousands.
        encoding: The name of a Python codec.
        date_order: Whether 01/02/2024 starts with the day or the month.
        origin: The latitude and longitude on WGS 84, and perhaps the height, at which x is east, y is north,
            z is up and all are 0. A log in latitude and longitude has one near its first position by default.
    """

    columns: Mapping[str, str | int | Sequence[str | int]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    measurement: Sequence[str] | Sequence[Sequence[str]] | None = None
    sensors: Sequence[str | int] | None = None
    bearings: Literal["compass", "mathematical"] | None = None
    noise_floor_db: float | Sequence[float] | None = None
    period: float | Sequence[float] | None = None
    detection_times: bool = True
    optional_range_rate: bool = False
    flip_range_rate: bool = False
    missing: Sequence[str | float] = ()
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    origin: Sequence[float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", _sequence("missing", self.missing, (str, int, float)))
        self._check_sensors()
        self._check_measurement()
        self._check_columns()
        self._check_units()
        self._check_text()
        if self.origin is not None:
            object.__setattr__(self, "origin", checked_origin(self.origin))
        checks.choice("bearings", self.bearings, ("compass", "mathematical", None))
        checks.choice("date_order", self.date_order, ("dmy", "mdy", None))
        self._check_for_each_sensor("noise_floor_db", at_least=-1000, at_most=1000)
        self._check_for_each_sensor("period", at_least=0)
        for name in ("detection_times", "optional_range_rate", "flip_range_rate"):
            if not isinstance(getattr(self, name), bool):
                raise TypeError(f"{name} is {getattr(self, name)!r}, but it must be true or false.")

    def _check_measurement(self) -> None:
        given = self.measurement
        if given is None:
            return
        nested = isinstance(given, (list, tuple)) and any(isinstance(each, (list, tuple)) for each in given)
        lists = tuple(_sequence("measurement", each, (str,)) for each in (given if nested else [given]))
        if not all(lists):
            raise ValueError("measurement is empty, but it must name quantities, as in ['x', 'y'].")
        if nested and len(lists) != len(self.sensors or ()):
            raise ValueError(f"measurement is {given}, but it must be one list, or one for each of sensors.")
        object.__setattr__(self, "measurement", lists if nested else lists[0])

    def _check_sensors(self) -> None:
        names = self.sensors
        if names is None:
            return
        if not isinstance(names, (list, tuple)) or not all(map(_is_name, names)):
            raise TypeError(f"sensors is {names!r}, but it must be a list of names or whole numbers.")
        if not names or len(set(map(sensor_key, names))) < len(names):
            raise ValueError(f"sensors is {list(names)}, but it must name each sensor once.")
        plain = tuple(name if isinstance(name, str) else int(name) for name in names)
        object.__setattr__(self, "sensors", plain)

    def _check_for_each_sensor(self, name: str, **bounds: float) -> None:
        value = getattr(self, name)
        if isinstance(value, (list, tuple)):
            if not self.sensors or len(value) != len(self.sensors):
                raise ValueError(
                    f"{name} is {list(value)}, but it must be a number, or one for each of sensors."
                )
            each = (checks.number(f"{name}[{at}]", item, **bounds) for at, item in enumerate(value))
            object.__setattr__(self, name, tuple(each))
        elif value is not None:
            checks.number(name, value, **bounds)

    def _check_columns(self) -> None:
        columns = _mapping("columns", self.columns, [*NAMES, *measured(self)])
        for quantity, column in columns.items():
            if quantity in ("time", "date") and isinstance(column, (list, tuple)):
                columns[quantity] = _parts(quantity, column)
            elif not (column is False or _is_column(column)):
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
        checks.choice("decimal", self.decimal, (".", ",", None))
        mark = self.delimiter
        if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
            raise ValueError(f'delimiter is {mark!r}, but it must be one character, such as ";" or "\\t".')
        try:
            io.TextIOWrapper(io.BytesIO(), "utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise ValueError(
                f"encoding is {self.encoding!r}, but it must be a text codec, such as 'cp1252'."
            ) from None


def for_each_sensor(log_format: LogFormat, value: float | Sequence[float] | None) -> Sequence[float | None]:
    return value if isinstance(value, Sequence) else [value] * len(log_format.sensors or [0])


def measurements(log_format: LogFormat) -> list[tuple[str, ...]]:
    """The stated quantities of each sensor."""
    stated: Any = log_format.measurement or ()
    return (
        list(stated) if stated and isinstance(stated[0], tuple) else [stated] * len(log_format.sensors or [0])
    )


def measured(log_format: LogFormat) -> tuple[str, ...]:
    """The stated quantities of all the sensors together."""
    first, *others = measurements(log_format)
    return (*first, *dict.fromkeys(name for names in others for name in names if name not in first))


def _is_column(column: object) -> bool:
    return isinstance(column, str) or (type(column) is int and column >= 1)


def _parts(quantity: str, columns: Sequence[object]) -> tuple[object, ...]:
    if not all(map(_is_column, columns)) or len(columns) not in (
        (3,) if quantity == "date" else (1, 2, 3, 4)
    ):
        wanted = "the year, the month and the day" if quantity == "date" else "up to four parts of the time"
        raise ValueError(
            f"columns.{quantity} is {list(columns)}, but a list must name the columns of {wanted}."
        )
    return tuple(columns)


def _is_name(name: object) -> bool:
    if isinstance(name, str):
        return bool(name.strip())
    return isinstance(name, (int, np.integer)) and not isinstance(name, bool)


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

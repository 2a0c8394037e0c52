"""Which column holds what, and in which unit."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hlmb._files.table.blocks import Table
from hlmb._files.table.exports import completed
from hlmb._files.table.format import LogFormat, for_each_sensor, measured, measurements
from hlmb._files.table.headings import (
    ANGLES,
    GEODETIC,
    LEVELS,
    NAMES,
    UNITS,
    VERTICAL,
    find_column,
    find_columns,
    find_unit,
    listed,
    parse_heading,
    possible_columns,
)
from hlmb._files.table.time_columns import part_unit
from hlmb._files.table.times import HOUR

CARTESIAN = ("x", "y", "z")
POLAR = ("range", "bearing", "elevation", "range_rate")
# In the order of a pose's numbers.
PLATFORM = tuple(f"platform_{name}" for name in "x y z vx vy vz heading turn_rate pitch roll".split())  # noqa: SIM905
# The further columns of a time or a date that is given as a list.
TIME_PARTS, DATE_PARTS = ("time[1]", "time[2]", "time[3]"), ("month", "day")
DEGREES_OF_THE_GLOBE = {*NAMES["latitude"].split(), *NAMES["longitude"].split()}
NAME_AS_DEGREES = (
    'To have degrees projected to metres, name them under [log], as in columns = { latitude = "...", '
    'longitude = "..." }'
)
MIRRORED = "the wrong one mirrors the tracks on the map"


@dataclass(frozen=True)
class Schema:
    measurement: tuple[str, ...]  # what any sensor measures
    by_sensor: list[tuple[str, ...]]
    platform: tuple[str, ...]  # those of PLATFORM that give the sensor's pose
    columns: dict[str, int]
    units: dict[str, float]  # entries of UNITS, for the columns that hold numbers
    bare_time: bool  # a number with no unit, taken to be seconds
    compass: bool
    noise_floor_db: float | Sequence[float] | None  # None if it has a column, or amplitudes are normalised
    assumptions: list[str]  # what the user should confirm
    bare_position: bool  # x and y with no unit, taken to be metres
    in_degrees: tuple[str, ...]  # the keys of GEODETIC whose quantities stand in `columns` in their place

    @property
    def absolute(self) -> list[bool]:
        """Whether each sensor reports latitude and longitude, which no pose may move."""
        return ["x" in self.in_degrees and "x" in names for names in self.by_sensor]

    @property
    def has_bearings(self) -> bool:
        return bool(self.columns.keys() & {"bearing", "platform_heading"})


def find_schema(
    table: Table, log_format: LogFormat, *, any_scale: bool = False, slant: bool = False
) -> Schema:
    """With `any_scale`, the tracker learns the level of the noise, so the log need not give it.

    With `slant`, a sensor measures slant range, so heights are looked for under their usual names.
    """
    log_format = completed(table, log_format)
    measurement = measured(log_format) or tuple(usual_measurement(table.header, log_format))
    by_sensor = [names or measurement for names in measurements(log_format)]
    in_degrees = axes_in_degrees(table.header, measurement, log_format)
    posed = PLATFORM
    if "x" in in_degrees and all("x" in names for names in by_sensor):
        posed, in_degrees = (), CARTESIAN[:2]  # these positions do not depend on the platform's
    needed = [name for name in measurement if name not in in_degrees] + [GEODETIC[at] for at in in_degrees]
    posed = tuple(name for name in posed if name not in in_degrees)
    columns = _find_columns(table.header, needed, posed, log_format, slant)
    units = _find_units(table, columns, log_format)
    _check_geography(measurement, in_degrees, log_format)
    assumptions = _degrees_as_metres(table.header, columns, measurement, log_format)[-1:]
    bare_position = not assumptions and all(
        name in columns and find_unit(table.header[columns[name]], name, log_format.units) is None
        for name in "xy"
    )

    compass = log_format.bearings == "compass"
    angles = [name for name in ("bearing", "platform_heading") if name in columns]
    if angles and log_format.bearings is None:
        compass = math.isclose(units[angles[0]], math.radians(1))
        meaning = "clockwise from north" if compass else "anticlockwise from +x"
        what = " and ".join(f"{name.removeprefix('platform_')}s" for name in angles)
        stake = f"; {MIRRORED}" if log_format.origin or in_degrees else ""
        assumptions.append(
            f"{what} are taken to run {meaning}. "
            f'Set bearings = "compass" or "mathematical" under [log]{stake}.'
        )

    platform = tuple(name for name in PLATFORM if name in (*columns, *in_degrees) and name not in measurement)
    if "platform_heading" not in platform and (turned := [name for name in PLATFORM[7:] if name in platform]):
        raise ValueError(
            f"there is a column for {turned[0]}, but none for platform_heading, from which it is measured. "
            f"Name that under [log], or set columns.{turned[0]} = false."
        )
    lacking = [name for name in PLATFORM[:2] if name not in (*columns, *log_format.columns, *in_degrees)]
    if len(lacking) == 1 and len(measurement) > 1:
        assumptions.append(
            f"there is no column for {lacking[0]}, so the platform is taken to move along one axis. "
            f"Set columns.{lacking[0]} under [log]; false if that is right."
        )

    floor = log_format.noise_floor_db
    unscaled = "amplitude" in columns and floor is None and "noise_floor" not in columns
    if unscaled and units["amplitude"] != LEVELS["amplitude"]:
        floor = 0.0
        heading = table.header[columns["amplitude"]]
        if not any_scale and parse_heading(heading).stem != "snr":
            assumptions.append(
                f"{heading or 'the amplitude'!r} is taken to be relative to the mean noise power. "
                "Set noise_floor_db under [log]; 0 if that is right."
            )
    bare_time = "time" in units and TIME_PARTS[0] not in columns
    bare_time = bare_time and find_unit(table.header[columns["time"]], "time", log_format.units) is None
    return Schema(
        measurement,
        by_sensor,
        platform,
        columns,
        units,
        bare_time,
        compass,
        floor,
        assumptions,
        bare_position,
        in_degrees,
    )


def usual_measurement(header: list[str], log_format: LogFormat) -> list[str]:
    stated = log_format.columns
    if targets_in_degrees(header, log_format):
        return list(CARTESIAN[: 2 if find_column(header, "z", stated) is None else 3])
    for quantities in (CARTESIAN, POLAR):
        if all(find_column(header, quantity, stated) is not None for quantity in quantities[:2]):
            return [name for name in quantities if find_column(header, name, stated) is not None]
    raise ValueError(_absent(header, "x and y, or range and bearing", 'x = "...", y = "..."'))


def targets_in_degrees(header: list[str], log_format: LogFormat) -> bool:
    """Beside an x or a range, latitude and longitude may be the sensor's, so they count only if named."""
    stated = log_format.columns
    named = stated.get("latitude") or stated.get("longitude")
    rivals = any(possible_columns(header, name, stated) for name in ("x", "y", "range"))
    return bool(named or not rivals) and "x" in axes_in_degrees(header, CARTESIAN, log_format)


def axes_in_degrees(header: list[str], measurement: Sequence[str], log_format: LogFormat) -> tuple[str, ...]:
    """The x and y, and the platform's, that come from longitude and latitude. Metres win unless named."""
    stated, axes = log_format.columns, list[str]()
    for pair in (CARTESIAN[:2], PLATFORM[:2]) if {"x", "y"} <= {*measurement} else (PLATFORM[:2],):
        degrees = [GEODETIC[axis] for axis in pair]
        named = [name for name in degrees if stated.get(name)]
        if named and (rivals := [axis for axis in pair if stated.get(axis)]):
            raise ValueError(f"columns names both {rivals[0]} and {named[0]}. Keep one of them under [log].")
        in_metres = all(possible_columns(header, axis, stated) for axis in pair)
        # A lone latitude may be anything, but a platform's would leave it still in silence.
        found = (all if pair[0] == "x" else any)(possible_columns(header, name, stated) for name in degrees)
        if named or (found and not in_metres):
            axes += pair
    return tuple(axes)


def has_degrees(table: Table, log_format: LogFormat) -> bool:
    """Whether a log will have an origin of its own, even if it cannot yet be read for another reason."""
    log_format, measurement = completed(table, log_format), measured(log_format)
    with suppress(ValueError):
        measurement = measurement or tuple(usual_measurement(table.header, log_format))
    return bool(axes_in_degrees(table.header, measurement, log_format))


def _check_geography(measurement: Sequence[str], in_degrees: Sequence[str], log_format: LogFormat) -> None:
    if log_format.origin and len(measurement) == 1 and "bearing" not in measurement:
        raise ValueError("the log has only one axis, so no origin can place it. Leave the origin out.")
    if "platform_x" in in_degrees and {"z", "elevation"} & {*measurement}:
        raise ValueError(
            "a platform's latitude and longitude serve only tracks in a plane, since its vertical tilts as "
            "it moves. Give its pose in the frame of the tracks, or ignore them under [log], as in "
            "columns = { platform_latitude = false, platform_longitude = false }."
        )


def _degrees_as_metres(
    header: list[str], columns: dict[str, int], measurement: Sequence[str], log_format: LogFormat
) -> list[str]:
    if listed_names := [name for name in measurement if name in DEGREES_OF_THE_GLOBE]:
        return [
            f"{listed_names[-1]!r} is read as metres, since measurement lists it. To have degrees projected, "
            'set measurement = ["x", "y"] under [log].'
        ]
    return [
        f"{header[at]!r} is read as metres, but looks like degrees. {NAME_AS_DEGREES}."
        for name, at in columns.items()
        if name in (*measurement, *PLATFORM[:2]) and name not in log_format.units
        if parse_heading(header[at]).stem.removeprefix("platform") in DEGREES_OF_THE_GLOBE
    ]


def _absent(header: list[str], what: str, example: str) -> str:
    if not any(header):
        return (
            f"there is no header to say which columns hold {what}. "
            "Number them under [log], as in columns = { time = 1, x = 2, y = 3, amplitude = 4 }."
        )
    cure = f"Name it under [log], as in columns = {{ {example} }}."
    if what.startswith("x") and any(re.search("(?i)(?<!p)lat|lon|lng", heading) for heading in header):
        cure += f" {NAME_AS_DEGREES}."
    return f"there is no column for {what} among {listed(header)}. {cure}"


def _find_columns(
    header: list[str], needed: list[str], platform: Sequence[str], log_format: LogFormat, slant: bool
) -> dict[str, int]:
    stated = log_format.columns
    wanted = ["time", "date", "scan", "sensor", *needed, "amplitude", *platform]
    wanted += [name for name in VERTICAL if stated.get(name)] or [*VERTICAL] * slant
    found = {quantity: find_column(header, quantity, stated) for quantity in wanted}
    columns = {quantity: at for quantity, at in found.items() if at is not None}
    if "amplitude" in columns and log_format.noise_floor_db is None:
        relative = parse_heading(header[columns["amplitude"]]).stem == "snr" and "noise_floor" not in stated
        floor = None if relative else find_column(header, "noise_floor", stated)
        columns |= {} if floor is None else {"noise_floor": floor}
    elif "amplitude" in columns and stated.get("noise_floor"):
        raise ValueError("both noise_floor_db and columns.noise_floor are set under [log]. Keep one of them.")

    for quantity in (*needed, "sensor") if log_format.sensors else needed:
        if quantity not in columns:
            raise ValueError(_absent(header, quantity, f'{quantity} = "..."'))
    if all(name in columns for name in VERTICAL):
        raise ValueError(
            "there are columns for both target_height and target_depth. Name only one of them under [log]."
        )
    if "target_height" in columns and "depth" in parse_heading(header[columns["target_height"]]).stem:
        raise ValueError(
            "columns.target_height names a depth, which runs down. Name it as columns.target_depth."
        )
    for quantity, parts in (("time", TIME_PARTS), ("date", DATE_PARTS)):
        columns |= dict(zip(parts, find_columns(header, quantity, stated)[1:], strict=False))
    if "month" in columns and "time" not in columns:
        raise ValueError(_absent(header, "the time of day", 'time = "..."'))
    if "date" in columns and "time" not in columns:
        columns["time"] = columns.pop("date")
    if "time" not in columns and "scan" not in columns:
        raise ValueError(_absent(header, "the time or the scan number", 'time = "..."'))
    if "time" not in columns and not all(for_each_sensor(log_format, log_format.period)):
        raise ValueError("there are scan numbers but no times. Set period, in seconds a scan, under [log].")
    for quantity, at in columns.items():
        if twins := [other for other in columns if other != quantity and columns[other] == at]:
            raise ValueError(
                f"column {at + 1} is both {quantity} and {twins[0]}. Correct columns under [log]."
            )
    return columns


def _find_units(table: Table, columns: dict[str, int], log_format: LogFormat) -> dict[str, float]:
    units = _units_of_parts(table, columns, log_format)
    given = {
        quantity: find_unit(table.header[at], quantity, log_format.units)
        for quantity, at in columns.items()
        if quantity not in ("date", "sensor", *units) and not (quantity == "time" and table.holds_text(at))
    }
    for quantity, unit in given.items():
        heading = table.header[columns[quantity]]
        stem = parse_heading(heading).stem
        axes = next((pair for pair in (CARTESIAN[:2], PLATFORM[:2]) if quantity in pair), ())
        if unit is not None:
            units[quantity] = unit
        elif UNITS.get(quantity) is ANGLES:
            raise _unit_needed(heading, quantity, '"deg" or "rad"')
        elif quantity == "platform_turn_rate":
            raise _unit_needed(heading, quantity, '"deg/s", "deg/min" or "rad/s"')
        elif quantity in PLATFORM[3:5] and {given.get(axis) for axis in PLATFORM[3:5]} - {None, 1.0}:
            raise _unit_needed(heading, quantity, '"m/s", "km/h" or "kt"')
        elif {given.get(axis) for axis in axes} - {None, 1.0}:
            raise _unit_needed(heading, quantity, '"m", "km" or "NM"')
        elif quantity == "amplitude" and stem == "snr":
            raise _unit_needed(heading, quantity, '"dB" or "power"')
        elif quantity == "amplitude":
            units[quantity] = LEVELS["power" if stem in ("power", "pwr") else "amplitude"]
        else:
            units[quantity] = units["amplitude"] if quantity == "noise_floor" else 1.0
    return units


def _units_of_parts(table: Table, columns: dict[str, int], log_format: LogFormat) -> dict[str, float]:
    units = dict.fromkeys(("date", *DATE_PARTS), 1.0) if "month" in columns else {}
    parts = [name for name in ("time", *TIME_PARTS) if name in columns]
    if len(parts) < 2:
        return units
    if "time" in log_format.units:
        raise ValueError(
            "units.time cannot serve a list of columns, whose headings give their units. Remove it."
        )
    for name, by_place in zip(
        parts, (HOUR, 60.0, 1.0, 1e-3) if len(parts) > 2 else (1.0, 1e-3), strict=False
    ):
        if name != "time" or not table.holds_text(columns[name]):
            units[name] = part_unit(table.header[columns[name]]) or by_place
    return units


def _unit_needed(heading: str, quantity: str, options: str) -> ValueError:
    return ValueError(
        f"the column {heading or quantity!r} has no unit. Set units.{quantity} = {options} under [log]."
    )

"""What `hlmb track` checks and says when it puts tracks on the Earth."""

import argparse
import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from hlmb._files.config import Config, build
from hlmb._files.geojson import geojson_writer
from hlmb._files.output import Columns, table_writer
from hlmb._files.source import open_table
from hlmb._files.table.format import LogFormat
from hlmb._files.table.schema import Schema, has_degrees
from hlmb._models.sensors import Placed, Pose, dimensions
from hlmb._support.geodesy import Origin, import_pyproj
from hlmb.cli._options import log_flags

NO_ORIGIN = (
    "GeoJSON needs to know where the tracks are on the Earth. Add --origin LAT,LON with the latitude and "
    "longitude of x = y = 0, which is a lone radar's site."
)


def tracks_writer(path: Path) -> AbstractContextManager[Callable[[Columns], None]]:
    return geojson_writer(path) if _is_geojson(path) else table_writer(path)


def _is_geojson(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".geojson"


def check_before_fit(arguments: argparse.Namespace) -> None:
    """A fit is slow, so what would fail after it fails here."""
    stated: LogFormat = build(LogFormat, log_flags(arguments), "log")
    if stated.origin:
        import_pyproj()
    elif _is_geojson(arguments.output) and Path(arguments.log).is_file():
        with open_table(arguments.log, stated) as table:
            if not has_degrees(table, stated):
                raise ValueError(NO_ORIGIN)


def check(config: Config, schema: Schema, log_format: LogFormat, arguments: argparse.Namespace) -> None:
    if not (log_format.origin or schema.in_degrees):
        if _is_geojson(arguments.output):
            raise ValueError(NO_ORIGIN)
        return
    import_pyproj()
    if dimensions(config.sensors) < 2 and (_is_geojson(arguments.output) or not schema.in_degrees):
        raise ValueError(
            "only tracks that have x and y can be placed on the Earth, but these have one axis, or the state "
            "of a LinearSensor. Leave out the origin, and write them as CSV or Parquet."
        )
    for sensor, absolute in zip(config.sensors, schema.absolute, strict=True):
        if absolute and isinstance(sensor, Placed) and sensor.pose._numbers() != Pose()._numbers():
            raise ValueError(
                "a latitude and a longitude do not depend on where the sensor is, but its pose would move "
                f"them. Remove that pose from {arguments.config or '--keep'}."
            )
    overridden = "bearings" in log_flags(arguments)
    if config.bearings_unchecked and arguments.config and schema.has_bearings and not overridden:
        warnings.warn(
            f'bearings = "{log_format.bearings}" is still marked CHECK in {arguments.config}. If it is '
            "wrong, the tracks are mirrored on the map. Remove the mark once you have confirmed it.",
            stacklevel=1,
        )


def summary(origin: Origin, schema: Schema) -> str:
    """The place and the convention in words, in which a swapped or a lost sign is easy to see."""
    latitude, longitude = origin[0], math.remainder(origin[1], 360)
    place = f"{abs(latitude):.9g} {'NS'[latitude < 0]}, {abs(longitude):.9g} {'EW'[longitude < 0]}"
    sense = "clockwise from true north" if schema.compass else "anticlockwise from east"
    return f"The origin is at {place}" + f", and bearings run {sense}" * schema.has_bearings + "."

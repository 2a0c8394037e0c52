"""Reading a detection log, whole or in parts."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlmb._files.scans.detections import DetectionReader, DetectionRows
from hlmb._files.scans.grouping import Scans, group
from hlmb._files.scans.merge import merge
from hlmb._files.scans.poses import Poses, with_poses
from hlmb._files.source import Source, located, open_table, source_name
from hlmb._files.table.blocks import Block, Table
from hlmb._files.table.format import LogFormat, for_each_sensor
from hlmb._files.table.headings import VERTICAL
from hlmb._files.table.schema import NAME_AS_DEGREES, Schema, find_schema
from hlmb._support.geodesy import Origin
from hlmb._support.types import Floats, Integers

LEAST_JUDGED = 10  # detections
LIKE_DEGREES = (
    "x and y have no unit and are read as metres, but look like degrees of longitude and latitude. "
    f'{NAME_AS_DEGREES}. If they are metres, set units.x = "m".'
)
FAR_FROM_ORIGIN = (
    "this position is {:,.0f} km from the origin, {}, so distances and directions are distorted there. "
    "Correct the row, or set origin under [log] to a place among the targets."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Log:
    """Whole scans of detections, named and scaled as `Tracker.run` takes them.

    Attributes:
        times: The time of each detection's scan, in seconds; from 1970 (UTC) if the log has dates.
        measurements: One row for each detection, in metres, radians anticlockwise from +x, and m/s.
        amplitudes: Normalised so that noise has a²/2 ~ Exp(1); None if the log has none. With several
            sensors, NaN where a row has none.
        detection_times: Each detection's own time; None where that is always the time of its scan.
        scan_times: The time of every scan, the empty ones included.
        sensors: Each detection's sensor, as a place in `LogFormat.sensors`; None if that lists none.
        scan_sensors: The same for each of `scan_times`.
        rows: Where each detection stands among the file's data rows, from 0.
        quantities: What the columns of `measurements` are, such as ("range", "bearing"). If the sensors
            differ, these are those of the first that measures the most.
        poses: The sensor's `Pose` at each of `scan_times`; None if the log has no platform columns.
        heights: The z of each detection's target, m, or NaN; None unless a height or a depth was asked for.
        sensor_quantities: The `quantities` of each sensor, which fill its rows from the left; None if they
            are the same for all.
        origin: The latitude and longitude, and perhaps the height, of x = y = 0, as `to_columns` takes them;
            None unless the format states them or the log is in latitude and longitude.
    """

    times: Floats
    measurements: Floats
    amplitudes: Floats | None
    detection_times: Floats | None
    scan_times: Floats
    sensors: Integers | None
    scan_sensors: Integers | None
    rows: Integers
    quantities: tuple[str, ...]
    # The defaults serve pickles that lack these.
    poses: Poses | None = None
    heights: Floats | None = None
    sensor_quantities: tuple[tuple[str, ...], ...] | None = None
    origin: Origin | None = None


_PER_DETECTION = ("times", "measurements", "amplitudes", "detection_times", "sensors", "rows", "heights")


class Part(NamedTuple):
    log: Log
    settled: int  # no later part holds a row before this one


def read_log(source: Source, *, format: LogFormat | None = None) -> Log:
    r"""Read a detection log: delimited text (perhaps gzipped), Parquet, NPZ or ASTERIX.

    `source` is a path, "-" for standard input, a binary file, or a data frame: one of pandas or Polars, an
    Arrow table, a dict of columns or a structured array. What is ambiguous raises a ValueError that
    gives the line and the cure. A row with a missing value is left out, with one warning for all.
    Where a message says "under [log]", give that argument to `LogFormat`.

    >>> hlmb.read_log(io.BytesIO(b"time,x_km,y_km\n0,1.5,2\n4,1.75,2")).measurements.tolist()
    [[1500.0, 2000.0], [1750.0, 2000.0]]
    """
    return join(list(stream_log(source, format=format)))


def stream_log(source: Source, *, format: LogFormat | None = None) -> Iterator[Log]:
    r"""Like `read_log`, but yield the log in parts that end with whole scans, in bounded memory.

    >>> [part.times.tolist() for part in hlmb.stream_log(io.BytesIO(b"time,x,y\n0,1,2\n0,7,9\n4,1,3"))]
    [[0.0, 0.0], [4.0]]
    """
    if format is not None and not isinstance(format, LogFormat):
        raise TypeError(f"format is {format!r}, but it must be an hlmb.LogFormat.")
    log_format = format or LogFormat()
    with open_table(source, log_format) as table:
        name, log_format = source_name(source), table.implied(log_format)
        with located(name, table.row_word):
            schema = find_schema(table, log_format)
        for part in read_parts(table, schema, log_format, name):
            yield part.log


def read_parts(
    table: Table,
    schema: Schema,
    log_format: LogFormat,
    name: str,
    on_block: Callable[[Block], None] | None = None,
    needs_amplitude: Sequence[bool] | None = None,
) -> Iterator[Part]:
    """Yield at least one part. `on_block` sees every row before any part that holds it."""
    with located(name, table.row_word):
        for assumption in schema.assumptions:
            warnings.warn(f"{name}: {assumption}", stacklevel=3)
        reader = DetectionReader(table, schema, log_format, needs_amplitude)

        def plots() -> Iterator[DetectionRows]:
            held = []  # until the origin is known, since every part must have it
            for block in reader.blocks():
                if on_block:
                    on_block(block)
                held.append(reader.convert(block))
                if reader.projection.origin or not schema.in_degrees:
                    yield from held
                    held.clear()
            yield from held

        def warn(line: int, doubt: str) -> None:
            warnings.warn(f"{name}, {table.row_word} {line}: {doubt}", stacklevel=1)

        unjudged = schema.bare_position
        parts, periods = 0, for_each_sensor(log_format, log_format.period)
        grouped = merge(plots(), periods, warn) if len(periods) > 1 else group(plots(), periods[0], warn)
        posed = with_poses(grouped, len(periods), compass=schema.compass)
        for scans, poses in posed if schema.platform else ((each, None) for each in grouped):
            parts += 1
            log = _as_log(scans, poses, schema, log_format, reader.projection.origin)
            if unjudged and len(log.times) >= LEAST_JUDGED:
                unjudged = False
                if looks_like_degrees(log):
                    warnings.warn(f"{name}: {LIKE_DEGREES}", stacklevel=3)
            yield Part(log, scans.settled)
        if far := reader.projection.first_far:
            warn(far[0], FAR_FROM_ORIGIN.format(far[1] / 1e3, reader.projection.origin))
        if not parts:
            also = ", and a sensor" if log_format.sensors else ""
            raise ValueError(f"there is a header, but no row below it has a time or a scan number{also}.")
        if reader.incomplete:
            cure = " To keep those that lack only a range rate, set optional_range_rate = true under [log]."
            cure *= bool(reader.without_range_rate)
            warnings.warn(
                f"{name}: {reader.incomplete:,} of {reader.rows_read:,} rows lack a value and were left out, "
                f"starting with {table.row_word} {reader.first_incomplete}.{cure}",
                stacklevel=3,
            )


def looks_like_degrees(log: Log) -> bool:
    """Whether x and y lie on the globe, in a patch that is too small for metres and too far from 0."""
    if log.sensor_quantities or log.quantities[:2] != ("x", "y"):
        return False
    places, gaps = log.measurements[:, :2], np.diff(np.unique(log.scan_times))
    reaches, extent = np.abs(places).max(axis=0), np.ptp(places, axis=0).max()
    slow = len(gaps) and np.median(gaps) >= 1
    on_globe = reaches.max() <= 360 and reaches.min() <= 90 and (places % 1).any(axis=0).all()
    return bool(on_globe and 0 < extent < min(reaches.max() / 4, 10 if slow else 0.1))


def _as_log(
    scans: Scans, poses: Poses | None, schema: Schema, log_format: LogFormat, origin: Origin | None
) -> Log:
    detected = slice(None) if scans.plots.detected.all() else scans.plots.detected
    plots, times = scans.plots.take(detected), scans.times[detected]
    return Log(
        times=times,
        measurements=plots.measurements,
        amplitudes=plots.amplitudes if "amplitude" in schema.columns else None,
        detection_times=plots.times if log_format.detection_times and (plots.times != times).any() else None,
        scan_times=scans.scan_times,
        sensors=plots.sensors if log_format.sensors else None,
        scan_sensors=scans.scan_sensors if log_format.sensors else None,
        rows=plots.rows,
        quantities=max(schema.by_sensor, key=len),
        poses=poses,
        heights=plots.heights if schema.columns.keys() & VERTICAL else None,
        sensor_quantities=tuple(schema.by_sensor) if len(set(schema.by_sensor)) > 1 else None,
        origin=origin,
    )


def join(parts: Sequence[Log]) -> Log:
    if any(part.detection_times is not None for part in parts):
        parts = [replace(p, detection_times=p.times) if p.detection_times is None else p for p in parts]

    def joined(name: str) -> Any:
        arrays = [getattr(part, name) for part in parts]
        return None if arrays[0] is None else np.concatenate(arrays)

    scan_times, scan_sensors = joined("scan_times"), joined("scan_sensors")
    # Scans of one sensor that fall at one time are one scan, even if a part ended between them.
    distinct = np.r_[True, np.diff(scan_times) != 0]
    if scan_sensors is not None:
        distinct[1:] |= np.diff(scan_sensors) != 0
        scan_sensors = scan_sensors[distinct]
    columns = {name: joined(name) for name in _PER_DETECTION}
    if poses := [part.poses.numbers for part in parts if part.poses is not None]:
        columns["poses"] = Poses(np.concatenate(poses)[distinct])
    return replace(parts[0], scan_times=scan_times[distinct], scan_sensors=scan_sensors, **columns)


def of_sensor(log: Log, sensor: int) -> Log:
    """Return one sensor's share of a log."""
    if log.sensors is None or log.scan_sensors is None:
        return log
    scans, log = log.scan_sensors == sensor, rows_where(log, log.sensors == sensor)
    columns: dict[str, Any] = {}
    if log.poses is not None:
        columns["poses"] = log.poses[scans]
    if log.sensor_quantities is not None:
        names = columns["quantities"] = log.sensor_quantities[sensor]
        columns |= {"measurements": log.measurements[:, : len(names)], "sensor_quantities": None}
    return replace(replace(log, **columns), scan_times=log.scan_times[scans], sensors=None, scan_sensors=None)


def rows_where(log: Log, chosen: NDArray[np.bool_]) -> Log:
    """Return the same scans with only these detections."""
    columns = {name: values[chosen] for name in _PER_DETECTION if (values := getattr(log, name)) is not None}
    return replace(log, **columns)


def scans_between(log: Log, first: int, last: int) -> Log:
    """Return the scans from `first` to before `last`, with any others at the same times."""
    start, end = log.scan_times[[first, last - 1]]
    scans, rows = (
        slice(np.searchsorted(times, start), np.searchsorted(times, end, "right"))
        for times in (log.scan_times, log.times)
    )
    parts = dict.fromkeys(_PER_DETECTION, rows) | dict.fromkeys(
        ("scan_times", "scan_sensors", "poses"), scans
    )
    columns = {name: each[at] for name, at in parts.items() if (each := getattr(log, name)) is not None}
    return replace(log, **columns)

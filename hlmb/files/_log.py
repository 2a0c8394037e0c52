"""Reading a detection log, whole or in parts."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hlmb._checks import Floats
from hlmb.files._format import LogFormat
from hlmb.files._plots import PlotReader, Plots
from hlmb.files._scans import Scans, group
from hlmb.files._schema import find_schema
from hlmb.files._source import Source, located, open_table, source_name
from hlmb.files._table import Block, Integers, Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Log:
    """Whole scans of detections, named and scaled as `Tracker.run` takes them.

    Attributes:
        times: The time of each detection's scan, in seconds; from 1970 (UTC) if the log has dates.
        measurements: One row for each detection, in metres, radians anticlockwise from +x, and m/s.
        amplitudes: Normalised so that noise has a²/2 ~ Exp(1); None if the log has none.
        detection_times: Each detection's own time; None where that is always the time of its scan.
        scan_times: The time of every scan, the empty ones included.
        rows: Where each detection stands among the file's data rows, from 0.
        quantities: What the columns of `measurements` are, such as ("range", "bearing").
    """

    times: Floats
    measurements: Floats
    amplitudes: Floats | None
    detection_times: Floats | None
    scan_times: Floats
    rows: Integers
    quantities: tuple[str, ...]


def read_log(source: Source, *, format: LogFormat | None = None) -> Log:
    """Read a detection log: delimited text (perhaps gzipped), Parquet or NPZ.

    `source` is a path, "-" for standard input, or a binary file. What is ambiguous raises a ValueError
    that gives the line and the cure. A row with a missing value is left out, with one warning for all.
    """
    return join(list(stream_log(source, format=format)))


def stream_log(source: Source, *, format: LogFormat | None = None) -> Iterator[Log]:
    """Like `read_log`, but yield the log in parts that end with whole scans, in bounded memory."""
    if format is not None and not isinstance(format, LogFormat):
        raise TypeError(f"format is {format!r}, but it must be an hlmb.LogFormat.")
    log_format = format or LogFormat()
    with open_table(source, log_format) as table:
        yield from read_parts(table, log_format, source_name(source))


def read_parts(
    table: Table, log_format: LogFormat, name: str, on_block: Callable[[Block], None] | None = None
) -> Iterator[Log]:
    """Yield at least one part. `on_block` sees every row before any part that holds it."""
    with located(name, table.row_word):
        schema = find_schema(table, log_format)
        for assumption in schema.assumptions:
            warnings.warn(f"{name}: {assumption}", stacklevel=3)
        reader = PlotReader(table, schema, log_format)

        def plots() -> Iterator[Plots]:
            for block in reader.blocks():
                if on_block:
                    on_block(block)
                yield reader.convert(block)

        parts = 0
        for scans in group(plots(), log_format.period):
            parts += 1
            yield _as_log(
                scans, schema.measurement, "amplitude" in schema.columns, log_format.detection_times
            )
        if not parts:
            raise ValueError("there is a header, but no row below it has a time or a scan number.")
        if reader.incomplete:
            warnings.warn(
                f"{name}: {reader.incomplete:,} of {reader.rows_read:,} rows lack a value and were left out, "
                f"starting with {table.row_word} {reader.first_incomplete}.",
                stacklevel=3,
            )


def _as_log(scans: Scans, quantities: tuple[str, ...], has_amplitude: bool, own_times: bool) -> Log:
    detected = slice(None) if scans.plots.detected.all() else scans.plots.detected
    plots, times = scans.plots.take(detected), scans.times[detected]
    return Log(
        times=times,
        measurements=plots.measurements,
        amplitudes=plots.amplitudes if has_amplitude else None,
        detection_times=plots.times if own_times and (plots.times != times).any() else None,
        scan_times=scans.scan_times,
        rows=plots.rows,
        quantities=quantities,
    )


def join(parts: Sequence[Log]) -> Log:
    amplitudes = [part.amplitudes for part in parts if part.amplitudes is not None]
    own_times = [part.times if part.detection_times is None else part.detection_times for part in parts]
    any_own = any(part.detection_times is not None for part in parts)
    return Log(
        times=np.concatenate([part.times for part in parts]),
        measurements=np.concatenate([part.measurements for part in parts]),
        amplitudes=np.concatenate(amplitudes) if amplitudes else None,
        detection_times=np.concatenate(own_times) if any_own else None,
        scan_times=np.unique(np.concatenate([part.scan_times for part in parts])),
        rows=np.concatenate([part.rows for part in parts]),
        quantities=parts[0].quantities,
    )

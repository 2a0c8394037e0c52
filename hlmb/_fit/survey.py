"""Guessing a log's format from its start, with a reason for each guess, where the reader would refuse."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hlmb._files.log import Log, join, stream_log
from hlmb._files.scans.counters import has_plot_stamps
from hlmb._files.scans.detections import DetectionReader, DetectionRows
from hlmb._files.source import located, open_table
from hlmb._files.table.blocks import Table
from hlmb._files.table.schema import Schema, find_schema
from hlmb._fit.format.advice import advising_flags
from hlmb._fit.format.columns import guess_columns, guess_heights, record_columns
from hlmb._fit.format.guesses import Survey
from hlmb._fit.format.sensors import guess_measurements, guess_sensors
from hlmb._fit.format.units import doubt_units, guess_units
from hlmb._fit.period import scan_period

__all__ = ["Survey", "survey"]

ROWS_SURVEYED = 200_000


@advising_flags()
def survey(path: Path, settings: dict[str, Any]) -> tuple[Survey, Log]:
    """Complete `settings`, the table [log], and return it with the start of the log as it then reads."""
    found = Survey(settings)
    with _opened(found, path) as table:
        guess_columns(found, table)
        guess_units(found, table, ROWS_SURVEYED)
    with _opened(found, path) as table:
        schema = find_schema(table, found.format)
        guess_heights(found, table, schema)
        record_columns(found, schema, table.header)
        guess_sensors(found, table, schema)
    if opening := _opening(found, path):
        guess_measurements(found, *opening)
    # What a sensor measures decides which of its rows are whole.
    if found.guesses.keys() & {"measurement", "optional_range_rate"}:
        opening = _opening(found, path)
    if opening:
        _guess_periods(found, *opening)
    parts: list[Log] = []
    for part in stream_log(path, format=found.format):
        parts.append(part)
        if sum(len(part.times) for part in parts) >= ROWS_SURVEYED:
            break
    log = join(parts)
    if not len(log.times):
        raise ValueError(f"{path}: no row holds a whole detection, so there is nothing to guess from.")
    if log.origin:
        found.note("origin", list(log.origin))
    with _opened(found, path) as table:
        doubt_units(found, table, log)
    return found, log


@contextmanager
def _opened(found: Survey, path: Path) -> Iterator[Table]:
    with open_table(path, found.format) as table, located(str(path), table.row_word):
        yield table


def _opening(found: Survey, path: Path) -> tuple[Schema, DetectionRows] | None:
    with _opened(found, path) as table:
        schema = find_schema(table, found.format)
        reader, blocks = DetectionReader(table, schema, found.format), []
        for block in reader.blocks():
            blocks.append(reader.convert(block))
            if reader.rows_read >= ROWS_SURVEYED:
                break
    return (schema, DetectionRows.join(blocks)) if blocks else None


def _guess_periods(found: Survey, schema: Schema, plots: DetectionRows) -> None:
    stated = found.format
    if "scan" in schema.columns or stated.period is not None:
        return
    shares = [plots.take(plots.detected & (plots.sensors == at)) for at in range(len(stated.sensors or [0]))]
    periods = [float(f"{period:.6g}") for period in map(scan_period, shares, schema.by_sensor)]
    if any(periods) or any(has_plot_stamps(share.times) for share in shares):
        reason = (
            "the log has no scan numbers, and its plots repeat at this interval"
            if all(periods)
            else "each row has its own time; give the seconds a scan, unless each is a scan"
        )
        found.guess("period", periods if len(periods) > 1 else periods[0], reason)

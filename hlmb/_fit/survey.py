"""Guessing a log's format from its start, with a reason for each guess, where the reader would refuse."""

import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._core import MAX_SENSORS
from hlmb._files.config import build
from hlmb._files.log import Log, join, stream_log
from hlmb._files.scans.counters import has_plot_stamps
from hlmb._files.scans.detections import MAX_SECONDS, DetectionReader, DetectionRows
from hlmb._files.source import located, open_table
from hlmb._files.table.format import LogFormat, measured
from hlmb._files.table.headings import ANGLES, LEVELS, UNITS, find_column, listed, parse_heading, unit_name
from hlmb._files.table.numbers import missing_marks
from hlmb._files.table.schema import Schema, find_schema, usual_measurement
from hlmb._files.table.sensors import UNDECODED, sensor_key, sensor_name
from hlmb._fit.period import scan_period
from hlmb._support.types import Floats

ROWS_SURVEYED = 200_000
USUAL_THRESHOLD_DB = 3.0
LOUDEST_DB = 200.0  # above this, a narrow span is more likely to be the counts of a saturated receiver
NOT_AN_ECHO = re.compile("noise|floor|background|gain|thresh|atten|source")


@dataclass
class Survey:
    settings: dict[str, Any]  # the table [log]
    guesses: dict[str, str] = field(default_factory=dict)  # the reason for each guess, by its dotted key

    @property
    def format(self) -> LogFormat:
        log_format: LogFormat = build(LogFormat, self.settings, "log")
        return log_format

    def guess(self, key: str, value: object, reason: str) -> None:
        table, _, name = key.rpartition(".")
        (self.settings.setdefault(table, {}) if table else self.settings)[name] = value
        self.guesses[key] = reason


def survey(path: Path, settings: dict[str, Any]) -> tuple[Survey, Log]:
    found = Survey(settings)
    _guess_units(found, path)
    _guess_columns(found, path)
    _guess_measurements(found, path)
    _guess_scans(found, path)
    parts: list[Log] = []
    for part in stream_log(path, format=found.format):
        parts.append(part)
        if sum(len(part.times) for part in parts) >= ROWS_SURVEYED:
            break
    log = join(parts)
    if not len(log.times):
        raise ValueError(f"{path}: no row holds a whole detection, so there is nothing to guess from.")
    return found, log


def _guess_units(found: Survey, path: Path) -> None:
    with open_table(path, found.format) as table, located(str(path), table.row_word):
        header = table.header
        if not any(header) and "columns" not in found.settings:
            names = ("time", "x", "y", "amplitude")[: len(header)]
            for number, name in enumerate(names, 1):
                found.guess(f"columns.{name}", number, "the log has no header")
        _guess_level_column(found, header)
        _guess_one_axis(found, header)
        stated = found.format
        measurement = measured(stated) or usual_measurement(header, stated)
        quantities = (
            "time",
            *measurement,
            "amplitude",
            "platform_heading",
            "platform_pitch",
            "platform_roll",
        )
        columns = {name: find_column(header, name, stated.columns) for name in quantities}
        numeric = {
            name: at
            for name, at in columns.items()
            if at is not None and name in UNITS and not table.holds_text(at)
        }
        block = next(table.blocks(set(numeric.values()), (), ()), None)
        has_floor = find_column(header, "noise_floor", stated.columns) is not None
    if block is None:
        return
    for name, at in numeric.items():
        values = block.columns[at][np.abs(block.columns[at]) < 1e30]
        stem, unit = parse_heading(header[at])
        unit = unit_name(stated.units.get(name, unit))
        if len(values) and name == "amplitude":
            _guess_level(found, values, stem, unit, has_floor)
        elif len(values) and not unit:
            _guess_unit(found, name, float(np.abs(values).max()))


def _guess_level_column(found: Survey, header: list[str]) -> None:
    """With no usual name for the amplitude, the one column in dB is likely to be it."""
    stated = found.format.columns
    if "amplitude" in stated or find_column(header, "amplitude", stated) is not None:
        return
    taken = {find_column(header, name, stated) for name in stated}
    levels = [
        header[at]
        for at, (stem, unit) in enumerate(map(parse_heading, header))
        if LEVELS.get(unit) == 0 and at not in taken and not NOT_AN_ECHO.search(stem)
    ]
    if len(levels) == 1 and levels[0].isprintable():
        found.guess("columns.amplitude", levels[0], "it is in dB, so it is taken for the echo's strength")


def _guess_one_axis(found: Survey, header: list[str]) -> None:
    stated = found.format
    present = [
        name for name in ("x", "y", "bearing") if find_column(header, name, stated.columns) is not None
    ]
    if not stated.measurement and present == ["x"]:
        found.guess("measurement", ["x"], "there is no column for y, so the targets move along one axis")


def _guess_unit(found: Survey, name: str, largest: float) -> None:
    if name == "time" and largest > MAX_SECONDS:
        unit = "ms" if largest < 1e14 else "us" if largest < 1e17 else "ns"
        found.guess("units.time", unit, f"{largest:.2g} is too large for seconds")
    elif UNITS[name] is ANGLES:
        with_bearing = name != "bearing" and found.settings.get("units", {}).get("bearing") == "deg"
        degrees = (
            with_bearing
            or largest > (math.tau if name in ("bearing", "platform_heading") else math.pi / 2) + 0.1
        )
        found.guess(
            f"units.{name}", "deg" if degrees else "rad", f"it has no unit, and reaches {largest:.3g}"
        )


def _guess_level(found: Survey, values: Floats, stem: str, unit: str, has_floor: bool) -> None:
    least = float(values.min())
    if not unit and (least < 0 or stem == "snr"):
        unit = "db"
        found.guess("units.amplitude", "dB", "it is negative in places" if least < 0 else "as SNR usually is")
    elif not unit and len(values) >= 100 and 6 < least < values.max() < min(2 * least, LOUDEST_DB):
        # Echoes fluctuate: on a linear scale, a hundred of them span far more than a factor of two.
        unit = "db"
        found.guess("units.amplitude", "dB", "it varies too little to be linear")
    per_decade = LEVELS.get(unit, LEVELS["power" if stem in ("power", "pwr") else "amplitude"])
    if "noise_floor_db" in found.settings or has_floor or stem == "snr":
        return
    if per_decade == LEVELS["amplitude"] and 1 <= least <= 6:
        return
    least_db = per_decade * math.log10(max(least, 1e-30)) if per_decade else least
    if per_decade != LEVELS["amplitude"] and 0 <= least_db <= 13:
        found.guess("noise_floor_db", 0.0, "the levels look relative to the noise already")
    elif least > 0 or not per_decade:
        reason = f"{USUAL_THRESHOLD_DB:g} dB below the weakest detection"
        reason += '; if the column is in dB, set units.amplitude = "dB"' * (not unit)
        found.guess("noise_floor_db", round(least_db - USUAL_THRESHOLD_DB, 1), reason)


def _guess_columns(found: Survey, path: Path) -> None:
    stated = found.format
    with open_table(path, stated) as table, located(str(path), table.row_word):
        absent = [find_column(table.header, name, stated.columns) is None for name in ("time", "date")]
        if stated.period is None and all(absent):
            found.guess("period", 1.0, "the log has scan numbers but no times")
        schema = find_schema(table, found.format)
        _record(found, schema, table.header)
        spare = [name for at, name in enumerate(table.header) if name and at not in schema.columns.values()]
        if spare and "amplitude" not in found.settings["columns"]:
            warnings.warn(
                f"no amplitude was found, and these columns are not used: {listed(spare)}. "
                "If one is the echo's strength, add --column amplitude=HEADING.",
                stacklevel=1,
            )
        if "sensor" not in schema.columns or stated.sensors:
            return
        # The whole column is read, since a sensor may start late.
        blocks = DetectionReader(table, schema, stated).blocks()
        names = _sensor_names((block.columns[schema.columns["sensor"]] for block in blocks), stated)
    if len(names) > 1:
        if any(UNDECODED.search(str(name)) for name in names):
            raise ValueError(
                f"{path}: the sensors' names are not in UTF-8. Add --set encoding=cp1252, or its like."
            )
        unplaced = "; give each of those its pose" * ("platform_x" not in schema.platform)
        found.guess("sensors", names, f"in the order of the [[sensor]] tables{unplaced}")
        if "noise_floor_db" in found.guesses:
            found.guesses["noise_floor_db"] += "; list one for each sensor if they differ"


def _sensor_names(blocks: Iterable[NDArray[np.str_]], stated: LogFormat) -> list[str | int]:
    missing = missing_marks(stated.missing)
    names: dict[str | int, str | int] = {}
    for cells in blocks:
        for cell in dict.fromkeys(cells.tolist()):
            if cell.strip().lower() not in missing:
                names.setdefault(sensor_key(cell), sensor_name(cell))
        if len(names) > MAX_SENSORS:
            raise ValueError(
                f"the sensor column has more than the limit of {MAX_SENSORS} names. "
                "To read all rows as one sensor's, add --column sensor=false."
            )
    return [names[key] for key in sorted(names, key=lambda key: (isinstance(key, str), key))]


def _guess_measurements(found: Survey, path: Path) -> None:
    """Find the polar quantities that a sensor never gives, and range rates that it gives only at times."""
    stated = found.format
    with open_table(path, stated) as table, located(str(path), table.row_word):
        schema = find_schema(table, stated)
        if stated.measurement or "bearing" not in schema.measurement:
            return
        reader = DetectionReader(table, schema, stated)
        plots = _opening(reader, ROWS_SURVEYED)
    if plots is None:
        return
    known = ~np.isnan(plots.measurements)
    lists, gaps = [], False
    for at in range(len(schema.by_sensor)):
        own = known[(plots.sensors == at) & known[:, 1]]
        seen = own.any(axis=0) if stated.sensors and len(own) else np.ones(known.shape[1], bool)
        names = [name for name, used in zip(schema.measurement, seen, strict=True) if used]
        lists.append(names if seen[0] else [name for name in names if name != "range_rate"])
        gaps |= "range_rate" in lists[-1] and not own[own[:, 0], -1].all()
    if any(names != lists[0] for names in lists):
        found.guess("measurement", lists, "the columns that each sensor fills")
    if gaps and "optional_range_rate" not in found.settings:
        found.guess("optional_range_rate", True, "some rows have none, and are kept")


def _opening(reader: DetectionReader, rows: int) -> DetectionRows | None:
    """The blocks that hold the first `rows` rows, and at least one."""
    blocks = []
    for block in reader.blocks():
        blocks.append(reader.convert(block))
        if reader.rows_read >= rows:
            break
    return DetectionRows.join(blocks) if blocks else None


def _guess_scans(found: Survey, path: Path) -> None:
    stated = found.format
    with open_table(path, stated) as table, located(str(path), table.row_word):
        schema = find_schema(table, stated)
        if "scan" in schema.columns or stated.period is not None:
            return
        plots = _opening(DetectionReader(table, schema, stated), ROWS_SURVEYED if stated.sensors else 0)
    if plots is None:
        return
    shares = [plots.take(plots.detected & (plots.sensors == at)) for at in range(len(stated.sensors or [0]))]
    periods = [float(f"{period:.6g}") for period in map(scan_period, shares, schema.by_sensor)]
    if any(periods) or any(has_plot_stamps(share.times) for share in shares):
        reason = (
            "each plot has its own time, and they repeat at this interval"
            if all(periods)
            else "each row has its own time; give the seconds a scan, unless each is a scan"
        )
        found.guess("period", periods if len(periods) > 1 else periods[0], reason)


def _record(found: Survey, schema: Schema, header: list[str]) -> None:
    """Write down what the reader found by itself, so that the user can see it."""
    columns = found.settings.setdefault("columns", {})
    for name, at in schema.columns.items():
        nameable = header[at] and header[at].isprintable() and header.count(header[at]) == 1
        columns.setdefault(name, header[at] if nameable else at + 1)
    if schema.columns.keys() & {"bearing", "platform_heading"} and "bearings" not in found.settings:
        reason = '"compass" is clockwise from north, "mathematical" anticlockwise from +x'
        found.guess("bearings", "compass" if schema.compass else "mathematical", reason)

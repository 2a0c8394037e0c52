"""Guessing which sensors a log holds, and what each of them measures."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hlmb._core import MAX_SENSORS
from hlmb._files.scans.detections import DetectionReader, DetectionRows
from hlmb._files.table.blocks import Table
from hlmb._files.table.format import LogFormat
from hlmb._files.table.numbers import missing_marks
from hlmb._files.table.schema import Schema
from hlmb._files.table.sensors import UNDECODED, sensor_key, sensor_name
from hlmb._fit.format.guesses import Survey


def guess_sensors(found: Survey, table: Table, schema: Schema) -> None:
    stated = found.format
    if "sensor" not in schema.columns or stated.sensors:
        return
    # The whole column is read, since a sensor may start late.
    blocks = DetectionReader(table, schema, stated).blocks()
    names = _sensor_names((block.columns[schema.columns["sensor"]] for block in blocks), stated)
    if len(names) > 1:
        if any(UNDECODED.search(str(name)) for name in names):
            raise ValueError("the sensors' names are not in UTF-8. Add --set encoding=cp1252, or its like.")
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


def guess_measurements(found: Survey, schema: Schema, plots: DetectionRows) -> None:
    """Find the polar quantities that a sensor never gives, and range rates that it gives only at times."""
    stated = found.format
    if stated.measurement or "bearing" not in schema.measurement:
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

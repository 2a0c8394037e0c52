"""Guessing units from the values, and doubting those that the values contradict."""

import math

import numpy as np

from hlmb._files.log import Log, looks_like_degrees
from hlmb._files.scans.detections import SENTINELS
from hlmb._files.table.blocks import Table
from hlmb._files.table.format import measured
from hlmb._files.table.headings import (
    ANGLES,
    GEODETIC,
    UNITS,
    find_column,
    find_columns,
    parse_heading,
    unit_name,
)
from hlmb._files.table.numbers import missing_numbers
from hlmb._files.table.schema import axes_in_degrees, usual_measurement
from hlmb._files.table.times import MAX_SECONDS
from hlmb._fit.format.guesses import Survey
from hlmb._fit.format.levels import guess_level
from hlmb._support.types import Floats

TILTS = ("elevation", "platform_pitch", "platform_roll")
USUAL_MARKS = (-999, -999.9, -9999, -99999)
SLOW_SECONDS = 1.0  # a sensor that scans more slowly than this rarely looks at a scene...
SMALL_METRES = 500.0  # ...as small as this


def guess_units(found: Survey, table: Table, rows: int) -> None:
    stated, header = found.format, table.header
    measurement = measured(stated) or usual_measurement(header, stated)
    if "x" in axes_in_degrees(header, measurement, stated):
        measurement = [GEODETIC.get(name, name) for name in measurement]
    names = ["time", *measurement, "amplitude", "platform_heading", *TILTS[1:]]
    if find_column(header, "amplitude", stated.columns) is not None and stated.noise_floor_db is None:
        names.append("noise_floor")
    places = {name: find_columns(header, name, stated.columns) for name in names if name in UNITS}
    columns = {name: at[0] for name, at in places.items() if len(at) == 1 and not table.holds_text(at[0])}
    values = _opening_values(found, table, columns, rows)
    if find_column(header, "sensor", stated.columns) is None:
        _leave_out_empty(found, {name: header[at] for name, at in columns.items() if name not in values})
    units = {name: _unit(found, name, header[columns[name]]) for name in values}

    if units.get("time") == "" and (largest := np.abs(values["time"]).max()) > MAX_SECONDS:
        unit = "ms" if largest < 1e14 else "us" if largest < 1e17 else "ns"
        found.guess("units.time", unit, f"{largest:.2g} is too large for seconds")
    _guess_angles(found, {name: values[name] for name in values if UNITS[name] is ANGLES}, units)
    if "amplitude" in values:
        guess_level(found, values, units, parse_heading(header[columns["amplitude"]]).stem)
    for name in {"z", "elevation", "range_rate"} & values.keys() if not stated.measurement else ():
        if (
            len(values[name]) >= 10
            and not np.ptp(values[name])
            and (name != "range_rate" or not values[name][0])
        ):
            found.guess(f"columns.{name}", False, f"it is always {values[name][0]:g}, so it was not measured")
            found.guesses.pop(f"units.{name}", None)


def _unit(found: Survey, name: str, heading: str) -> str:
    return unit_name(found.settings.get("units", {}).get(name, parse_heading(heading).unit))


def _leave_out_empty(found: Survey, headings: dict[str, str]) -> None:
    """An empty column would otherwise make every row incomplete."""
    for name, heading in headings.items():
        if name in ("time", "x", "y", "latitude", "longitude", "range", "bearing", *measured(found.format)):
            raise ValueError(
                f"the column {heading or name!r} has no values, so there is nothing to guess from."
            )
        found.guess(f"columns.{name}", False, f"{heading!r} has no values")


def _opening_values(found: Survey, table: Table, columns: dict[str, int], rows: int) -> dict[str, Floats]:
    """The values in the first rows of those columns that have any."""
    blocks = []
    for block in table.blocks(set(columns.values()), (), ()):
        blocks.append(block.columns)
        rows -= len(block.lines)
        if rows <= 0:
            break
    values = {name: np.concatenate([[], *(block[at] for block in blocks)]) for name, at in columns.items()}
    values = {name: each[np.abs(each) < SENTINELS[0][0]] for name, each in values.items()}
    if "missing" not in found.settings:
        marks = [
            mark
            for mark in USUAL_MARKS
            for each in values.values()
            if (near := np.isclose(each, mark, rtol=1e-7)).any() and len(rest := each[~near]) >= 10
            if rest.min() - mark > 2 * np.ptp(rest)
        ]
        if marks:
            found.guess("missing", sorted(set(marks)), "it lies far from every other value in its column")
    for mark in missing_numbers(found.format.missing):
        values = {name: each[~np.isclose(each, mark, rtol=1e-7, atol=0)] for name, each in values.items()}
    return {name: each for name, each in values.items() if len(each)}


def _guess_angles(found: Survey, angles: dict[str, Floats], units: dict[str, str]) -> None:
    """A log has one unit for its angles, so each column is evidence for the others."""
    beyond = [name for name, values in angles.items() if _beyond_radians(name, values)]
    given = [name for name in angles if units[name] in ANGLES]
    for name, values in angles.items():
        span = f"runs from {values.min():.4g} to {values.max():.4g}"
        if not units[name]:
            if bare := [each for each in beyond if not units[each]]:
                witness = name if name in bare else bare[0]
                unit, reason = (
                    "deg",
                    "too far for radians" if name == witness else f"beside a {witness} in degrees",
                )
            elif given:
                unit, reason = units[given[0]], f"so it is taken to be like the {given[0]}"
            else:
                unit, reason = "rad", "which a narrow beam's degrees would too"
            found.guess(f"units.{name}", unit, f"it has no unit, and {span}, {reason}")
        factor = ANGLES.get(units[name] or unit)
        if factor == 1 and name in beyond:
            found.guesses[f"units.{name}"] = f"it is read as radians, but {span}, as degrees would"
        elif factor == ANGLES["deg"] and np.abs(values).max() > 720:
            found.guesses[f"units.{name}"] = f"it is read as degrees, but {span}, which is over two turns"
        elif factor == ANGLES["deg"] and 6.1 < np.ptp(values) < 6.3 and abs(math.sin(values.min())) < 0.1:
            found.guesses[f"units.{name}"] = f"it is read as degrees, but {span}, as a turn in radians would"


def _beyond_radians(name: str, values: Floats) -> bool:
    """Radians run from 0 to 2π or from −π to π, and a tilt's from −π/2 to π/2, give or take their noise."""
    if name in TILTS:
        return bool(np.abs(values).max() > math.pi / 2 + 0.1)
    return bool(max(values.max(), np.ptp(values), -2 * values.min()) > math.tau + 0.3)


def doubt_units(found: Survey, table: Table, log: Log) -> None:
    """Say where a time or a length that has no unit is unlikely to be in seconds or metres."""
    stated, header = found.format, table.header

    def unit(name: str) -> str | None:
        at = find_columns(header, name, stated.columns)
        return _unit(found, name, header[at[0]]) if len(at) == 1 and not table.holds_text(at[0]) else None

    gaps = np.diff(np.unique(log.scan_times))
    timed = find_column(header, "time", stated.columns) is not None or "period" not in found.guesses
    interval = float(np.median(gaps)) if len(gaps) and timed else 0.0
    if unit("time") == "" and not 1e9 < log.times[0] < 3e9 and interval >= 20 and not (log.times % 1).any():
        reason = (
            f"it has no unit and is read as seconds, but the scans are {interval:g} apart, as ms would be"
        )
        found.guesses["units.time"] = reason
    name = log.quantities[0]
    if log.sensor_quantities or name not in ("x", "range") or log.quantities == ("x",):
        return
    if name == "x" and stated.columns.get("latitude"):
        return
    places = log.measurements[:, : 1 if name == "range" else 2]
    low, high = places.min(axis=0), places.max(axis=0)
    reach, extent = float(np.abs(places).max()), float((high - low).max())
    if unit(name) == "nm" and name == "x" and extent > 2000 * 1852:
        found.guesses["units.x"] = (
            "nm is the nautical mile; if these are nanometres, remove the unit from the headings"
        )
    if unit(name) != "":
        return
    if name == "range":
        if reach < SMALL_METRES and interval >= SLOW_SECONDS:
            reason = f"it has no unit and ends at {reach:.3g}, so it may be in km or NM rather than metres"
            found.guess("units.range", "m", reason)
        return
    # The reader warns of degrees by itself.
    if extent < SMALL_METRES and interval >= 2 * SLOW_SECONDS and not looks_like_degrees(log):
        found.guesses["units.x"] = (
            f"x and y have no unit and span {extent:.3g}, so they may be in km or NM rather than metres"
        )

"""Guessing which columns to read."""

import re
import warnings

import numpy as np

from hlmb._files.table.blocks import Table
from hlmb._files.table.exports import completed, implied_unit, nameable
from hlmb._files.table.format import measured, measurements
from hlmb._files.table.headings import (
    LEVELS,
    NAMES,
    UNITS,
    VERTICAL,
    find_column,
    find_columns,
    listed,
    parse_heading,
    possible_columns,
)
from hlmb._files.table.schema import MIRRORED, Schema, targets_in_degrees
from hlmb._files.table.time_columns import sample_numbers
from hlmb._fit.format.guesses import Survey

NOT_AN_ECHO = re.compile("noise|floor|background|gain|thresh|atten|source")


def guess_columns(found: Survey, table: Table) -> None:
    header = table.header
    if not any(header) and "columns" not in found.settings:
        for number, name in enumerate(("time", "x", "y", "amplitude")[: len(header)], 1):
            found.guess(f"columns.{name}", number, "the log has no header")
    _note_export(found, table)
    _guess_amplitude(found, header)
    _guess_one_axis(found, table)
    stated = found.format
    stems = [parse_heading(heading).stem for heading in header]
    if "z" not in stated.columns and not stated.measurement and "width" in stems:
        heights = possible_columns(header, "z", stated.columns)
        if [stems[at] for at in heights] == ["height"]:
            found.guess("columns.z", False, "beside a width, the height is taken for a size, not a position")
    if stated.period is None and not any(
        possible_columns(header, q, stated.columns) for q in ("time", "date")
    ):
        found.guess("period", 1.0, "the log has scan numbers but no times")


def _note_export(found: Survey, table: Table) -> None:
    stated = found.format
    full = completed(table, table.implied(stated))
    for name, choice in full.columns.items():
        if choice == stated.columns.get(name) or name in VERTICAL:  # Heights are left to `guess_heights`.
            continue
        found.note(f"columns.{name}", list(choice) if isinstance(choice, tuple) else choice)
        if (
            name == "time"
            and not isinstance(choice, tuple)
            and possible_columns(table.header, name, stated.columns)
        ):
            found.guesses["columns.time"] = "of the times that agree, it has the most digits"
    for name in full.columns.keys() & UNITS.keys():
        at = find_column(table.header, name, full.columns)
        unit = full.units.get(name) or (None if at is None else implied_unit(table.header[at]))
        if unit:
            found.note(f"units.{name}", unit)
    if full.bearings:
        found.note("bearings", full.bearings)


def _unused(found: Survey, header: list[str]) -> list[int]:
    stated = found.format.columns
    taken = {at for name in stated for at in find_columns(header, name, stated)}
    known = NAMES.keys() - {"noise_floor", *VERTICAL}
    taken |= {at for name in known for at in possible_columns(header, name, {})}
    return [at for at, heading in enumerate(header) if heading and at not in taken]


def _guess_amplitude(found: Survey, header: list[str]) -> None:
    stated = found.format.columns
    if "amplitude" in stated:
        return
    if len(rivals := possible_columns(header, "amplitude", stated)) > 1:
        best = min(rivals, key=lambda at: (parse_heading(header[at]).stem != "snr", len(header[at]) == 1))
        reason = f"the echo's strength could be any of {listed([header[at] for at in rivals])}"
        found.guess("columns.amplitude", nameable(header, best), reason)
    levels = [
        at
        for at in _unused(found, header)
        if LEVELS.get(parse_heading(header[at]).unit, 1) <= 0
        and not NOT_AN_ECHO.search(parse_heading(header[at]).stem)
    ]
    if not rivals and len(levels) == 1:
        reason = "it is in dB, so it is taken for the echo's strength"
        found.guess("columns.amplitude", nameable(header, levels[0]), reason)


def _guess_one_axis(found: Survey, table: Table) -> None:
    """Whatever a log of one axis calls it, it becomes x."""
    stated, header = found.format, table.header
    if any("range" in names and "bearing" not in names and len(names) > 1 for names in measurements(stated)):
        raise ValueError(
            "measurement has a range but no bearing, and no settings can be guessed for that. To track the "
            'range alone, set measurement = ["range"] under [log].'
        )
    names = measured(stated)
    places = {
        name: possible_columns(header, name, stated.columns) for name in names or ("x", "y", "z", "range")
    }
    places = {name: at for name, at in places.items() if at}
    if not names and targets_in_degrees(header, stated):
        return
    if names:
        if len(names) > 1 or not places or names[0] in ("x", "bearing"):
            return
    elif places.keys() >= {"x", "y"} or possible_columns(header, "bearing", stated.columns):
        return
    elif not places:
        spare = _unused(found, header)
        ranges = [at for at in spare if parse_heading(header[at]).stem == "targetrange"]
        places = {"": ranges or [at for at in spare if not np.isnan(sample_numbers(table, at)).all()]}
    if len(places) != 1 or len(next(iter(places.values()))) != 1:
        return
    [(name, [at])] = places.items()
    if name != "x":
        for key in ("columns", "units"):
            if name in found.settings.get(key, ()):
                found.settings[key]["x"] = found.settings[key].pop(name)
        found.note("columns.x", nameable(header, at))
    found.guess(
        "measurement", ["x"], f"{header[at]!r} is the only coordinate, so the targets move along one axis"
    )
    if "x" in found.format.units:
        return
    unit = parse_heading(header[at]).unit
    if implied_unit(header[at]) in UNITS["x"]:
        found.note("units.x", implied_unit(header[at]))
    elif unit and unit not in UNITS["x"]:
        found.guess("units.x", "m", f"{unit!r} is no length, so the tracks keep the log's own numbers")


def guess_heights(found: Survey, table: Table, schema: Schema) -> None:
    """The fit drops this guess if the ranges prove to be measured along the ground."""
    stated, header = found.format.columns, table.header
    slant = {"range", "bearing"} <= {*schema.measurement} and "elevation" not in schema.measurement
    rivals = possible_columns(header, "target_height", stated)
    if slant and len(rivals) == 1 and not stated.keys() & VERTICAL:
        known_unit = parse_heading(header[rivals[0]]).unit in ("", *UNITS["target_height"])
        if known_unit and not np.isnan(sample_numbers(table, rivals[0])).all():
            reason = "the ranges are taken to be slant ranges to targets at these heights"
            found.guess("columns.target_height", nameable(header, rivals[0]), reason)


def record_columns(found: Survey, schema: Schema, header: list[str]) -> None:
    """Write down what the reader found by itself, so that the user can see it."""
    columns = found.settings.setdefault("columns", {})
    for name, at in schema.columns.items():
        if name in (*NAMES, *schema.measurement):
            columns.setdefault(name, nameable(header, at))
    unread = [name for name in ("latitude", "longitude") if name not in columns]
    if len(unread) == 2 and all(possible_columns(header, name, columns) for name in unread):
        reason = (
            "the latitude and longitude are not read, since the log has another position; if they are the "
            "sensor's, name them as platform_latitude and platform_longitude"
        )
        found.guess("columns.latitude", False, reason)
    if schema.has_bearings and "bearings" not in found.settings:
        reason = '"compass" is clockwise from north, "mathematical" anticlockwise from +x'
        reason += f", and {MIRRORED}" if "origin" in found.settings or schema.in_degrees else ""
        found.guess("bearings", "compass" if schema.compass else "mathematical", reason)
    spare = [header[at] for at in _unused(found, header)]
    if spare and "amplitude" not in columns:
        warnings.warn(
            f"no amplitude was found, and these columns are not used: {listed(spare)}. "
            "If one is the echo's strength, add --column amplitude=HEADING.",
            stacklevel=1,
        )

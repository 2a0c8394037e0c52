"""From a table's blocks to plots in the tracker's units."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlmb._files.scans.degrees import Projection, refuse_off_the_globe
from hlmb._files.table.blocks import Block, RowError, Table, refuse_rows
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import GEODETIC, VERTICAL
from hlmb._files.table.numbers import missing_marks, missing_numbers
from hlmb._files.table.schema import DATE_PARTS, PLATFORM, TIME_PARTS, Schema
from hlmb._files.table.sensors import SensorColumn
from hlmb._files.table.times import DAY, HOUR, MAX_SECONDS, Midnights, Stamps, calendar_days, full_years
from hlmb._support.types import Floats, Integers

# Instruments write about 9.9e37 for "no value", and some programs the largest float32.
SENTINELS = ((9.89e37, 9.92e37), (3.4e38, 3.41e38))
MAX_PLATFORM = 1e15


class DetectionRows(NamedTuple):
    """The rows that have a time or a scan number, and a sensor. What the log lacks is NaN."""

    rows: Integers  # among the data rows, from 0
    lines: Integers
    detected: NDArray[np.bool_]  # False for a row that only shows that its scan took place
    times: Floats
    scans: Floats
    sensors: Integers
    measurements: Floats
    amplitudes: Floats
    heights: Floats
    platform: Floats  # a column for each of PLATFORM, or none if the log has none of them

    def take(self, rows: slice | NDArray[Any]) -> "DetectionRows":
        if isinstance(rows, slice):
            return DetectionRows._make(values[rows] for values in self)
        # Several times as quick as indexing each array with the mask.
        places = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        return DetectionRows._make(values.take(places, axis=0) for values in self)

    @staticmethod
    def join(parts: Sequence["DetectionRows"]) -> "DetectionRows":
        return DetectionRows._make(np.concatenate(values) for values in zip(*parts, strict=True))


class DetectionReader:
    """Converts the blocks of one table, in order.

    `needs_amplitude` says for each sensor whether a row is incomplete without one. By default it is, unless
    there are several sensors, of which some may have none to give.
    """

    def __init__(
        self,
        table: Table,
        schema: Schema,
        log_format: LogFormat,
        needs_amplitude: Sequence[bool] | None = None,
    ) -> None:
        count = len(log_format.sensors or [0])
        self.table, self.schema = table, schema
        self.rows_read = 0
        self.incomplete = 0  # rows left out for a missing value
        self.first_incomplete = 0
        self.without_range_rate = 0  # those of them that lack nothing else
        self.projection = Projection(tuple(log_format.origin) if log_format.origin else None)
        self._optional_range_rate = log_format.optional_range_rate
        self._flip_range_rate = log_format.flip_range_rate
        missing = missing_marks(log_format.missing)
        stamped = [quantity for quantity in schema.columns if quantity not in (*schema.units, "sensor")]
        self._stamps = {quantity: Stamps(log_format.date_order, missing) for quantity in stamped}
        self._sensors = SensorColumn(log_format.sensors, missing)
        self._needs_amplitude = np.array(needs_amplitude or [count == 1] * count)
        fall = DAY / 2 if "time" in self._stamps else DAY - HOUR
        # One sensor's rows may lag a minute behind the clock, but another sensor's by any time.
        self._midnights = Midnights(fall, DAY - 60 if count == 1 else fall)
        self._marks = missing_numbers(log_format.missing)

    def blocks(self) -> Iterator[Block]:
        columns = self.schema.columns
        kinds = (self.schema.units, self._stamps, columns.keys() & {"sensor"})
        return self.table.blocks(*([columns[quantity] for quantity in kind] for kind in kinds))

    def convert(self, block: Block) -> DetectionRows:
        absent = np.full(len(block.lines), np.nan)
        values = {quantity: self._values(block, quantity) for quantity in self.schema.columns}
        if "time" in values:
            parts = [name for name in ("time", *TIME_PARTS) if name in values]
            with np.errstate(all="ignore"):
                values["time"] = reduce(
                    np.add, (values[name] * self.schema.units.get(name, 1.0) for name in parts)
                )
        if "month" in values:
            values["date"] = _dates(np.array([values[name] for name in ("date", *DATE_PARTS)]), block.lines)
        for name in [name for name in GEODETIC.values() if name in values]:
            refuse_off_the_globe(name, values[name] * self.schema.units[name], block.lines)
        if "x" in self.schema.in_degrees:
            values["x"], values["y"] = values["longitude"], values["latitude"]
        placed = _all_known([values[q] for q in ("date", "time", "scan", "sensor") if q in values])
        sensors = np.zeros(len(placed), np.int64)
        if "sensor" in values:
            sensors[placed] = values["sensor"][placed]
        detected, blank, no_rate = placed.copy(), np.ones_like(placed), np.zeros_like(placed)
        for quantity in self.schema.measurement:
            used = np.array([quantity in names for names in self.schema.by_sensor])
            wanted, lacking = used.all() or used.take(sensors) | ~placed, np.isnan(values[quantity])
            blank &= lacking | ~wanted
            if quantity == "range_rate":
                no_rate = lacking & wanted
            else:
                detected &= ~(lacking & wanted)
        detected &= ~blank
        if levels := [values[q] for q in ("amplitude", "noise_floor") if q in values]:
            detected &= _all_known(levels) | ~self._needs_amplitude.take(sensors)
        if not self._optional_range_rate:
            self.without_range_rate += int(np.count_nonzero(detected & no_rate))
            detected &= ~no_rate
        if (incomplete := ~detected & ~blank).any():
            self.first_incomplete = self.first_incomplete or int(block.lines[np.argmax(incomplete)])
            self.incomplete += int(incomplete.sum())
        with np.errstate(all="ignore"):
            plots = DetectionRows(
                self.rows_read + np.arange(len(block.lines)),
                block.lines,
                detected,
                self._times(values, placed, block.lines) if "time" in values else absent,
                values.get("scan", absent),
                sensors,
                self._measurements(values, sensors, block.lines),
                self._amplitudes(values, sensors, block.lines) if "amplitude" in values else absent,
                self._heights(values, absent, block.lines),
                self._platform(values, placed, sensors, block.lines),
            )
        for column in plots.measurements.T:
            refuse_rows(np.isinf(column), block.lines, "the measurement is too large to convert.")
        self.rows_read += len(block.lines)
        return plots if placed.all() else plots.take(placed)

    def _values(self, block: Block, quantity: str) -> Floats:
        values: NDArray[Any] = block.columns[self.schema.columns[quantity]]
        if quantity == "sensor":
            return self._sensors.places(values, block.lines)
        if quantity in self._stamps:
            return self._stamps[quantity].seconds(values, block.lines)
        size = np.abs(values)
        if not self._marks and size.max() < SENTINELS[0][0]:
            return values
        refuse_rows(np.isinf(size), block.lines, f"the {quantity} is {{:g}}, but it must be finite.", values)
        missing = np.isin(values, self._marks)
        for low, high in SENTINELS:
            missing |= (size > low) & (size < high)
        return np.where(missing, np.nan, values)

    def _times(self, values: dict[str, Floats], placed: NDArray[np.bool_], lines: Integers) -> Floats:
        times = values["time"]
        complaint = (
            'the time is {:g} s, which is over 3,000 years. Set units.time = "ms", "us" or "ns" under [log].'
        )
        refuse_rows(np.abs(times) > MAX_SECONDS, lines, complaint, times)
        if self.schema.bare_time and not self.rows_read:
            _refuse_day_numbers(times[placed], values.get("scan", times)[placed], lines[placed])
        if "time" in self._stamps and self._stamps["time"].dated:
            return times
        if "date" in values:
            since_1970 = np.abs(times) > 1e8
            return np.where(since_1970, times, times + np.floor(values["date"] / DAY) * DAY)
        times[placed] = self._midnights.unwrap(times[placed])
        return times

    def _measurements(self, values: dict[str, Floats], sensors: Integers, lines: Integers) -> Floats:
        """Each row holds its own sensor's quantities, and NaN after them."""
        scaled = {name: values[name] * self.schema.units.get(name, 1.0) for name in self.schema.measurement}
        if "x" in self.schema.in_degrees:
            in_space = scaled.keys() & {"z", "elevation"}
            heights = scaled.get("z", np.full(len(lines), np.nan)) if in_space else None
            projected = self._projected(values, "", heights, np.take(self.schema.absolute, sensors), lines)
            scaled |= zip("xyz" if in_space else "xy", projected, strict=False)
        if self._flip_range_rate and "range_rate" in scaled:
            scaled["range_rate"] = -scaled["range_rate"]
        if "bearing" in scaled:
            bearing = math.pi / 2 - scaled["bearing"] if self.schema.compass else scaled["bearing"]
            scaled["bearing"] = bearing - math.tau * np.round(bearing / math.tau)
        if len(set(self.schema.by_sensor)) == 1:
            return np.column_stack([scaled[name] for name in self.schema.measurement])
        packed = np.full((len(sensors), max(map(len, self.schema.by_sensor))), np.nan)
        for sensor, names in enumerate(self.schema.by_sensor):
            rows = np.flatnonzero(sensors == sensor)
            packed[rows, : len(names)] = np.column_stack([scaled[name][rows] for name in names])
        return packed

    def _projected(
        self,
        values: dict[str, Floats],
        prefix: str,
        heights: Floats | None,
        used: NDArray[np.bool_],
        lines: Integers,
    ) -> Floats:
        latitudes, longitudes = (
            np.where(used, values[name] * self.schema.units[name], np.nan)
            for name in (f"{prefix}latitude", f"{prefix}longitude")
        )
        return self.projection.project(latitudes, longitudes, heights, lines)

    def _heights(self, values: dict[str, Floats], absent: Floats, lines: Integers) -> Floats:
        for name, sign in zip(VERTICAL, (1, -1), strict=True):
            if name in values:
                return self._scaled(values, name, sign, lines)
        return absent

    def _scaled(self, values: dict[str, Floats], name: str, sign: int, lines: Integers) -> Floats:
        scaled = sign * values[name] * self.schema.units[name]
        complaint = f"the {name} is {{:g}}, which is too large."
        refuse_rows(np.abs(scaled) > MAX_PLATFORM, lines, complaint, values[name])
        return scaled

    def _platform(
        self, values: dict[str, Floats], placed: NDArray[np.bool_], sensors: Integers, lines: Integers
    ) -> Floats:
        platform = np.full((len(lines), len(PLATFORM) if self.schema.platform else 0), np.nan)
        if not self.schema.platform:
            return platform
        relative = ~np.take(self.schema.absolute, sensors)
        for quantity in self.schema.platform:
            name = GEODETIC[quantity] if quantity in self.schema.in_degrees else quantity
            cure = f"Fill it in on every row, or set columns.{name} = false under [log] to ignore the column."
            refuse_rows(placed & relative & np.isnan(values[name]), lines, f"the {name} has no value. {cure}")
            # Compass bearings are already counted from +y, so a compass heading only turns that frame.
            sign = -1 if name in ("platform_heading", "platform_turn_rate") and self.schema.compass else 1
            platform[:, PLATFORM.index(quantity)] = np.where(
                relative, self._scaled(values, name, sign, lines), 0
            )
        if "platform_x" in self.schema.in_degrees:
            x, y, north = np.nan_to_num(self._projected(values, "platform_", None, placed & relative, lines))
            platform[:, 0], platform[:, 1] = x, y
            _turn_to_north(platform, north)
        return platform

    def _amplitudes(self, values: dict[str, Floats], sensors: Integers, lines: Integers) -> Floats:
        units = self.schema.units
        for quantity in ("amplitude", "noise_floor"):
            if quantity in values and units[quantity] > 0:
                complaint = (
                    f"the {quantity} is {{:g}}, but it cannot be negative. "
                    f'If these are dB, set units.{quantity} = "dB" under [log].'
                )
                refuse_rows(values[quantity] < 0, lines, complaint, values[quantity])
        stated = self.schema.noise_floor_db
        floor = np.take(stated, sensors) if isinstance(stated, Sequence) else stated
        if "noise_floor" in values:
            floor = _decibels(values["noise_floor"], units["noise_floor"])
        if floor is None:
            return values["amplitude"]
        amplitudes = math.sqrt(2) * 10 ** ((_decibels(values["amplitude"], units["amplitude"]) - floor) / 20)
        complaint = "the amplitude, {:g}, is too far above the noise floor. Check both, and their units."
        known = ~np.isnan(values["amplitude"]) & ~np.isnan(floor)
        refuse_rows(known & ~np.isfinite(amplitudes), lines, complaint, values["amplitude"])
        return amplitudes


def _turn_to_north(platform: Floats, north: Floats) -> None:
    """A platform's angles and velocity refer to the north where it is, which is not +y off the origin."""
    heading, east = PLATFORM.index("platform_heading"), PLATFORM.index("platform_vx")
    platform[:, heading] = np.nan_to_num(platform[:, heading]) + north
    velocities = platform[:, east : east + 2]
    turned = (velocities[:, 0] + 1j * velocities[:, 1]) * np.exp(1j * north)
    np.copyto(velocities, np.column_stack([turned.real, turned.imag]), where=~np.isnan(turned)[:, None])


def _dates(parts: Floats, lines: Integers) -> Floats:
    """From rows of years, months and days to seconds since 1970."""
    known = ~np.isnan(parts).any(axis=0)
    year, month, day = whole = np.nan_to_num(parts).clip(0, 9999).astype(np.int64)
    days, exists = calendar_days(full_years(year), month, day)
    complaint = (
        "year {:g}, month {:g}, day {:g} is not in the calendar. Correct it, or columns.date under [log]."
    )
    refuse_rows(known & ~(exists & (whole == parts).all(axis=0)), lines, complaint, *parts)
    return np.where(known, days * DAY, np.nan)


def _refuse_day_numbers(times: Floats, scans: Floats, lines: Integers) -> None:
    """A spreadsheet's dates are days since 1900. As seconds, they would put scans microseconds apart."""
    gaps = len(np.unique(scans)) - 1
    if gaps > 0 and times.min() > 30_000 and times.max() < 80_000 and 0 < np.ptp(times) < 1e-3 * gaps:
        raise RowError(
            lines[0],
            f"the time {times[0]:.12g} and those after it look like a spreadsheet's day numbers. "
            'Set units.time = "days", or "s", under [log].',
        )


def _decibels(values: Floats, unit: float) -> Floats:
    return unit * np.log10(values) if unit > 0 else values * (-unit or 1.0)


def _all_known(columns: list[Floats]) -> NDArray[np.bool_]:
    return ~np.logical_or.reduce([np.isnan(values) for values in columns])  # type: ignore[no-any-return]

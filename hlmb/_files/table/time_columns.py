"""Finding the time where it is spread over several columns, or is written twice."""

import re
from collections.abc import Sequence

import numpy as np

from hlmb._files.table.blocks import Table
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import DURATIONS, find_unit, parse_heading, squeezed
from hlmb._files.table.numbers import missing_marks, tidy
from hlmb._files.table.times import DAY, HOUR, MAX_SECONDS, Stamps
from hlmb._support.types import Floats

CALENDAR = ("y|yr|yy|yyyy|year", "m|mm|mo|mon|month", "d|dd|day")
CLOCK = {
    HOUR: "h|hh|hr|hours?",
    60.0: "m|mm|mi|min|minutes?",
    1.0: "s|ss|secs?|seconds?",
    1e-3: "ms|msecs?|millis|millisec(?:ond)?s?",
    1e-6: "us|μs|usecs?|micros|microsec(?:ond)?s?",
    1e-9: "ns|nsecs?|nanos|nanosec(?:ond)?s?",
}


def _part(heading: str) -> tuple[str, float]:
    """`Ping_milliseconds` is a part of `ping`, in units of 0.001 s. The unit is 0 if this is no such part."""
    for unit, names in CLOCK.items():
        if part := re.fullmatch(f"(|ping|gps|utc|.*time|.*stamp)(?:{names})", squeezed(heading)):
            return part[1], unit
    return "", 0.0


def part_unit(heading: str) -> float | None:
    """The seconds in one unit of a column that holds part of a time, if its heading says."""
    return _part(heading)[1] or DURATIONS.get(parse_heading(heading).unit)


def clock_columns(header: Sequence[str]) -> list[int]:
    """The columns of hours, minutes and seconds, or of seconds and their fraction."""
    parts = [_part(heading) for heading in header]
    for at, (owner, _) in enumerate(parts):
        units = [unit if other == owner else 0.0 for other, unit in parts[at : at + 4]] + [0.0] * 3
        if units[:3] == [HOUR, 60, 1]:
            return list(range(at, at + 3 + (0 < units[3] < 1)))
        if units[0] == 1 and 0 < units[1] < 1:
            return [at, at + 1]
    # A letter is ambiguous away from its neighbours, but a word is not.
    words = {
        parts[at][1]: at
        for at, heading in enumerate(header)
        if not parts[at][0] and len(squeezed(heading)) > 2
    }
    fraction = [unit for unit in words if 0 < unit < 1][:1]
    return [words[unit] for unit in (HOUR, 60, 1, *fraction)] if words.keys() >= {HOUR, 60, 1} else []


def calendar_columns(header: Sequence[str], clock: Sequence[int]) -> list[int]:
    """The year, month and day. A letter such as `y` is one of them only just before the clock's columns."""
    before = range(max(clock[0] - 3, 0), clock[0]) if clock else ()
    for places, names in ((before, CALENDAR), (range(len(header)), ("year", "month", "day"))):
        found = [[at for at in places if _has_name(header[at], name)] for name in names]
        if all(len(each) == 1 for each in found):
            return [each[0] for each in found]
    return []


def fraction_column(table: Table, at: int, log_format: LogFormat) -> int | None:
    """The column that holds the rest of each time, if `at` holds whole seconds."""
    parts = {
        other: (owner, unit)
        for other, (owner, unit) in enumerate(map(_part, table.header))
        if other != at and 0 < unit < 1 and squeezed(table.header[at]).startswith(owner)
    }
    if len(parts) != 1:
        return None
    [(other, (owner, unit))] = parts.items()
    whole, rest = sample_seconds(table, at, log_format), unit * sample_numbers(table, other)
    known = ~np.isnan(whole + rest)
    whole, rest = whole[known], rest[known]
    if not len(whole) or (whole % 1).any() or not ((rest >= 0) & (rest < 1)).all():
        return None
    # Within the log's first second, this may be the same time in another unit.
    if whole.max() <= 1 and (np.diff(rest) >= 0).all():
        return None
    # A bare `ms` may be anything, such as a latency. It must then tell apart rows of one second, in order.
    within = np.diff(rest)[np.diff(whole) == 0]
    return other if owner or (within.any() and np.mean(within >= 0) > 0.9) else None


def finest_time(table: Table, rivals: Sequence[int], log_format: LogFormat) -> int | None:
    """Of columns that run together, from any origins, the one with the most digits. None if they differ."""
    times = np.array([sample_seconds(table, at, log_format) for at in rivals])
    times = times[:, ~np.isnan(times).any(axis=0)]
    if not times.size:
        return None
    ticks = [_tick(each) for each in times]
    best = int(np.argmin(ticks))
    offsets = times - times[best]
    drift = (offsets - offsets[:, :1] + DAY / 2) % DAY - DAY / 2  # A clock time starts again at midnight.
    return rivals[best] if (np.ptp(drift, axis=1) <= 1.01 * np.add(ticks, ticks[best])).all() else None


def sample_numbers(table: Table, at: int) -> Floats:
    """A column's first cells, read loosely, since they only choose between columns. NaN is anything else."""
    values = np.full(len(cells := table.sample(at)), np.nan)
    for row, cell in enumerate(cells):
        try:
            values[row] = float(tidy(cell).replace(",", "."))
        except ValueError:
            continue
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _has_name(heading: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, squeezed(heading)))


def sample_seconds(table: Table, at: int, log_format: LogFormat) -> Floats:
    numbers = sample_numbers(table, at)
    try:
        if not table.holds_text(at):
            unit = find_unit(table.header[at], "time", {}) or 1.0
            while (np.abs(numbers) * unit > MAX_SECONDS).any():
                unit /= 1000
            return numbers * unit
        if np.isnan(numbers).all():
            stamps = Stamps(log_format.date_order or "dmy", missing_marks(log_format.missing))
            return stamps.seconds(np.array(table.sample(at)), np.arange(len(numbers)))
    except ValueError:
        return np.full(len(numbers), np.nan)
    return numbers


def _tick(times: Floats) -> float:
    """The last digit of these times."""
    for tick in (60.0, 1.0, 0.1, 0.01, 1e-3, 1e-4):
        if np.allclose(times, np.round(times / tick) * tick, rtol=0, atol=1e-6):
            return tick
    return 1e-5

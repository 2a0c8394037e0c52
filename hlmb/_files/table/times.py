"""Dates and clock times, as seconds.

Stamps that differ only in their digits have one shape: `0000-00-00T00:00:00.000`. A pattern is matched
once for each shape, and says where the fields stand; the digits are then read for all rows at once.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.table.blocks import RowError
from hlmb._files.table.numbers import tidy
from hlmb._support.types import Floats, Integers

DAY = 86400.0
HOUR = 3600.0
MAX_SECONDS = 1e11
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00?)[-/.](?P<second>00?)[-/.](?P<year>0000|00)",
    rf"(?P<day>00?)[- ]{_MONTH_NAME}[- ](?P<year>0000|00)",
    rf"{_MONTH_NAME} (?P<day>00?),? (?P<year>0000)",
)
# After a third colon come milliseconds, which need all three digits to be unambiguous.
_FRACTION = r"(?:(?:[.,]|:(?=000(?!0)))(?P<fraction>0+))?"
_CLOCK = rf"(?P<hours>00?):(?P<minutes>00)(?::(?P<seconds>00){_FRACTION})?(?: ?(?P<half>[ap])m)?"
_BASIC_CLOCK = rf"(?P<hours>00)(?P<minutes>00)(?P<seconds>00){_FRACTION}"
_ZONE = r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hours>00)(?::?(?P<zone_minutes>00))?)?"
SHAPES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        _CLOCK + _ZONE,
        *(rf"{date}(?:(?:[T_]|,? +){_CLOCK}{_ZONE})?" for date in _DATES),
        rf"{_DATES[1]}T{_BASIC_CLOCK}{_ZONE}",
    )
]


class _Fields:
    """The fields of stamps that have one shape."""

    def __init__(self, match: re.Match[str], stamps: NDArray[np.str_], lines: Integers) -> None:
        self.match, self.stamps, self.lines = match, stamps, lines
        self.text = {name: text for name, text in match.groupdict().items() if text}

    def __getitem__(self, name: str) -> Integers:
        start, end = self.match.span(name) if name in self.text else (0, 0)
        digits = _code_points(self.stamps)[:, start : min(end, start + 15)].astype(np.int64) - ord("0")
        value: Integers = digits @ 10 ** np.arange(digits.shape[1])[::-1]
        return value

    def require(self, valid: NDArray[np.bool_], complaint: str) -> None:
        if not valid.all():
            row = np.argmin(valid)
            raise RowError(self.lines[row], f"{str(self.stamps[row])!r} {complaint}")


def _code_points(texts: NDArray[np.str_]) -> NDArray[np.uint32]:
    return texts.view(np.uint32).reshape(len(texts), texts.itemsize // 4)


class Stamps:
    """Reads one column of stamps, block by block, and holds them to one form."""

    def __init__(self, date_order: str | None, missing: Collection[str]) -> None:
        self.date_order, self.missing = date_order, missing
        self.form: tuple[bool, bool] | None = None  # whether there is a date, and whether a time zone

    @property
    def dated(self) -> bool:
        return self.form is not None and self.form[0]

    def seconds(self, stamps: NDArray[Any], lines: Integers) -> Floats:
        """Return seconds since 1970, or since midnight for clock times; NaN where there is no stamp."""
        if stamps.dtype.kind == "M":
            self.form = (True, False)
            # Nanoseconds since 1970 do not fit a double, so the fraction is converted on its own.
            whole, second = stamps.astype("datetime64[s]"), np.timedelta64(1, "s")
            return np.asarray((whole - np.datetime64(0, "s")) / second + (stamps - whole) / second)
        if stamps.dtype.kind == "m":
            return np.asarray(stamps / np.timedelta64(1, "s"), dtype=np.float64)
        changes = np.flatnonzero(np.r_[True, stamps[1:] != stamps[:-1]])
        seconds = self._parse(np.strings.strip(stamps[changes]), lines[changes])
        return np.repeat(seconds, np.diff(changes, append=len(stamps)))

    def _parse(self, stamps: NDArray[np.str_], lines: Integers) -> Floats:
        stamps = stamps.astype(f"U{max(np.strings.str_len(stamps).max(), 1)}")
        shapes = stamps.copy()
        points = _code_points(shapes)
        points[(points > ord("0")) & (points <= ord("9"))] = ord("0")
        starts = np.flatnonzero(np.r_[True, shapes[1:] != shapes[:-1]])
        distinct, first, kinds = np.unique(shapes[starts], return_index=True, return_inverse=True)
        kinds = np.repeat(kinds, np.diff(starts, append=len(shapes)))
        result = np.full(len(stamps), np.nan)
        for kind in np.argsort(first):
            rows = kinds == kind
            result[rows] = self._one_shape(str(distinct[kind]), stamps[rows], lines[rows])
        return result

    def _one_shape(self, shape: str, stamps: NDArray[np.str_], lines: Integers) -> Floats:
        match = next(filter(None, (pattern.fullmatch(shape) for pattern in SHAPES)), None)
        if match is None:
            for stamp, line in zip(stamps.tolist(), lines, strict=True):
                if tidy(stamp) not in self.missing:
                    raise RowError(
                        line,
                        f"{stamp[:40]!r} is not a date or a time. Write seconds, a clock time such as "
                        "08:00:01.250, or ISO 8601 such as 2024-05-02T08:00:01.250Z.",
                    )
            return np.full(len(stamps), np.nan)
        fields = _Fields(match, stamps, lines)
        form = ("year" in fields.text, "sign" in fields.text or shape[-1] in "ZzCcTt")
        self.form = self.form or form
        if form != self.form:
            part = "date" if form[0] != self.form[0] else "time zone"
            raise RowError(lines[0], f"only some time stamps have a {part}. Write them all in one form.")
        return _time_of_day(fields) + (self._days(fields) * DAY if form[0] else 0.0)

    def _days(self, fields: _Fields) -> Integers:
        year, month, day = fields["year"], fields["month"], fields["day"]
        if len(fields.text["year"]) == 2:
            year = full_years(year)
        if "name" in fields.text:
            month += MONTHS.index(fields.text["name"].lower()) + 1
        if "first" in fields.text:
            first, second = fields["first"], fields["second"]
            if self.date_order is None and (first > 12).any() != (second > 12).any():
                self.date_order = "dmy" if (first > 12).any() else "mdy"
            fields.require(
                (first == second) | (self.date_order is not None),
                'could start with the day or the month. Set date_order = "dmy" or "mdy" under [log].',
            )
            day, month = (first, second) if self.date_order == "dmy" else (second, first)
        days, exists = calendar_days(year, month, day)
        fields.require(exists, "is not a date in the calendar. Correct it, or date_order under [log].")
        return days


def calendar_days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Return days since 1970, and whether each date exists."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    return days.astype(np.int64), (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)


def full_years(years: Integers) -> Integers:
    """A year of two digits lies between 1969 and 2068."""
    return np.where(years < 100, (years + 31) % 100 + 1969, years)


def _time_of_day(fields: _Fields) -> Floats:
    hours, minutes, seconds = fields["hours"], fields["minutes"], fields["seconds"]
    valid = (minutes < 60) & (seconds <= 60) & ((hours <= 24) | ("year" not in fields.text))
    if "half" in fields.text:
        valid &= (hours >= 1) & (hours <= 12)
        hours = hours % 12 + (12 if fields.text["half"] in "pP" else 0)
    fields.require(valid, "is not a time of day. Correct it.")
    sign = -1 if fields.text.get("sign") == "-" else 1
    zone = sign * (fields["zone_hours"] * 60 + fields["zone_minutes"])
    fraction = fields["fraction"] / 10.0 ** min(len(fields.text.get("fraction", "")), 15)
    return np.asarray(hours * HOUR + (minutes - zone) * 60 + seconds + fraction, dtype=np.float64)


class Midnights:
    """Carries times of day on across midnight, block by block."""

    def __init__(self, least_fall: float, least_rise: float) -> None:
        self.least_fall, self.least_rise = least_fall, least_rise
        self.last: float | None = None
        self.days = 0

    def unwrap(self, times: Floats) -> Floats:
        if not len(times):
            return times
        before = np.r_[times[0] if self.last is None else self.last, times[:-1]]
        self.last = times[-1]
        forward = (before - times > self.least_fall) & (before <= DAY + 1) & (times >= 0)
        if not self.days and not forward.any():
            return times
        # A plot stamped just before midnight may be logged after one stamped just past it.
        back = (times - before > self.least_rise) & (times <= DAY + 1)
        days = np.maximum(self.days + np.cumsum(forward.astype(np.int64) - back), 0)
        self.days = int(days[-1])
        return np.asarray(times + days * DAY)

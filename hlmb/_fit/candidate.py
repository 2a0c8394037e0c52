"""One choice of all a tracker's settings, held by the dotted keys of a configuration."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hlmb._files.config import tracker_arguments

PER_SENSOR = ("sensor", "amplitude")


def rounded(value: float) -> float:
    """To three digits, which is as the configuration gives it."""
    return float(f"{value:.3g}")


@dataclass(frozen=True)
class Estimate:
    """A positive number that is being fitted. Its prior is log-normal, and cut off at `low` and `high`."""

    value: float
    median: float
    spread: float  # the prior's standard deviation of its logarithm
    low: float
    high: float
    setting: Callable[[float], float] = rounded  # the setting that a value stands for
    error: float = math.inf  # the standard error of its logarithm, from the data alone

    @property
    def at_limit(self) -> bool:
        return not 1.01 * self.low < self.value < 0.99 * self.high

    def at(self, value: float) -> "Estimate":
        return replace(self, value=min(max(value, self.low), self.high))

    def within(self, low: float = 0.0, high: float = math.inf) -> "Estimate":
        return replace(
            self, low=min(low or self.low, self.high), high=max(min(high, self.high), self.low)
        ).at(self.value)


@dataclass(frozen=True)
class Candidate:
    """The keys of a sensor and of its amplitude hold the sensor's number, as in "sensor.0.range_std".

    What the user has `fixed` hides every entry at or below its key.
    """

    entries: Mapping[str, Any]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.entries and not self.is_fixed(key)

    def is_fixed(self, key: str) -> bool:
        return any(_lies_in(key, name.removesuffix("_deg")) for name in self.fixed)

    def touches(self, key: str) -> bool:
        """Whether the user has fixed this table, or anything in it."""
        return self.is_fixed(key) or any(_lies_in(name, key) for name in self.fixed)

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {key: each for key, each in self.entries.items() if isinstance(each, Estimate) and key in self}

    def keys(self, *words: str) -> list[str]:
        """The keys of the estimates that hold any of these words."""
        return [key for key in self.estimates if any(word in key for word in words)]

    def plus(self, entries: Mapping[str, Any]) -> "Candidate":
        return replace(self, entries={**self.entries, **entries})

    def without(self, table: str) -> "Candidate":
        return replace(self, entries={k: each for k, each in self.entries.items() if not _lies_in(k, table)})

    def scaled(self, factors: Mapping[str, float]) -> "Candidate":
        return self.plus({k: self.entries[k].at(self.entries[k].value * by) for k, by in factors.items()})

    def log_prior(self) -> float:
        return -sum((math.log(e.value / e.median) / e.spread) ** 2 for e in self.estimates.values()) / 2

    def settings(self) -> dict[str, Any]:
        """Every setting by its key, with the fixed ones in place."""
        free = {key: each for key, each in self.entries.items() if key in self}
        values = {
            k: each.setting(each.value) if isinstance(each, Estimate) else each for k, each in free.items()
        }
        for key in [key for key in values if key.endswith("snr_range_db.1")]:
            values[key] = max(values[key], round(values.get(key[:-1] + "0", 0) + 3, 1))
        return values | dict(self.fixed)

    def arguments(self) -> dict[str, Any]:
        return tracker_arguments(nested(self.settings()))


def numbered(fixed: Mapping[str, Any], sensors: int) -> dict[str, Any]:
    """Spell out the user's keys. One that names no sensor's number holds for them all."""
    keys = {}
    for key, value in _flat(fixed):
        table, _, rest = key.partition(".")
        number = rest.partition(".")[0]
        if table not in PER_SENSOR or (number.isdecimal() and int(number) < sensors):
            keys[key] = value
        elif number.isdecimal():
            raise ValueError(f"{key} is fixed, but the log's sensors are numbered from 0 to {sensors - 1}.")
        elif not rest and isinstance(value, (list, tuple)):
            if len(value) != sensors:
                raise ValueError(f"{key} lists {len(value)} models, but the log has {sensors} sensors.")
            keys |= dict(_flat({f"{key}.{at}": each for at, each in enumerate(value)}))
        else:
            keys |= {f"{table}.{at}.{rest}".rstrip("."): value for at in range(sensors)}
    for key in keys:
        if outer := next((each for each in keys if each != key and _lies_in(key, each)), None):
            raise ValueError(f"both {outer} and {key} are fixed. Give the second as part of the first.")
    return keys


def of_sensor_alone(fixed: Mapping[str, Any], number: int) -> dict[str, Any]:
    """The keys as a tracker with only this sensor would have them."""
    own = {}
    for key, value in fixed.items():
        table, *rest = key.split(".")
        if table not in PER_SENSOR:
            own[key] = value
        elif rest[0] == str(number):
            own[".".join([table, "0", *rest[1:]])] = value
    return own


def plain_key(key: str, sensors: int) -> str:
    """A lone sensor needs no number."""
    table, _, rest = key.partition(".0")
    return table + rest if table in PER_SENSOR and sensors == 1 else key


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The tables and lists that the keys spell. A lone sensor stands in no list."""
    tables: dict[str, Any] = {}
    for key, value in settings.items():
        *path, name = key.split(".")
        table = tables
        for step in path:
            table = table.setdefault(step, {})
            if not isinstance(table, dict):
                raise ValueError(f"{key} is fixed, but {step} has no parts that can be fixed alone.")
        table[name] = value
    tables = {key: _listed(tables[key]) for key in sorted(tables, key=lambda key: key != "motion")}
    return tables | {key: tables[key][0] for key in PER_SENSOR if len(tables.get(key, ())) == 1}


def _listed(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if all(key.isdecimal() for key in value):
        return [_listed(value[key]) for key in sorted(value, key=int)]
    return {key: _listed(each) for key, each in value.items()}


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if not isinstance(key, str):
            raise TypeError(f'fixed has the key {key!r}, but its keys are text, such as "motion.accel_std".')
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "none" if value is None else value


def _lies_in(key: str, table: str) -> bool:
    return key == table or key.startswith(table + ".")

"""A fit in words: as a commented configuration, and as a few lines for the terminal."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hlmb._fit.candidate import PER_SENSOR, nested
from hlmb._fit.fit import undetermined
from hlmb._fit.sample import MIN_DETECTIONS
from hlmb._fit.stages import Outcome
from hlmb._fit.survey import Survey
from hlmb.cli._options import counted

ANGLES = ("bearing_std", "elevation_std")
UNSAID = ("continuous", "region", "field_of_view", "clutter_map.cells", "threshold", "dynamics", "noise")
MEANINGS = {
    "survival": "a second; 1 - 1 / (a target's mean stay in seconds)",
    "accel_std": "m/s^2; raise it if tracks break in turns",
    "continuous": "true suits uneven steps",
    "sojourn": "s in each mode",
    "dynamics": "each velocity decays at its own rate, 1/s",
    "noise": "the square of each axis's accel_std",
    "noise_std": "m, on each axis",
    "range_std": "m",
    "range_rate_std": "m/s",
    "region": "m, rad and m/s; false alarms in it are learnt",
    "height": "m; of a target whose row gives none",
    "field_of_view": "no miss counts outside it",
    "clutter_map.frame": "the false alarms are uneven, so they are mapped",
    "merge_distance": "each target gives a cloud of detections",
    "fading.visible": "s; targets vanish and come back...",
    "fading.faded": "s; ...after this long",
    "threshold": "just under the least amplitude seen",
    "snr_range_db": "of a new target",
    "estimator.shape": "echoes scatter by 4.3 / sqrt(shape) dB; 1 is Swerling 1",
    "estimator.drift_db": "in a second",
    "rate": "new targets a second",
    "speed_std": "m/s; the usual speed of the targets",
    "origin": "the latitude and longitude of x = y = 0",
    "confirm": "lower reports tracks sooner, and more false ones",
}


def configuration(found: Survey, outcome: Outcome, source: Path) -> str:
    return "".join(f"{line}\n" for line in _lines(found, outcome, source))


def summary(outcome: Outcome) -> str:
    lines = [f"Fitted on {_extent(outcome)}, in metres and seconds:"]
    for key, table in _tables(nested(outcome.candidate.settings())):
        if not key.startswith(("pruning", "extraction")):
            said = (f"{name} {_toml(value)}" for name, value in _entries(table) if name not in UNSAID)
            lines.append(f"  {key or 'targets'}: {', '.join(said)}".replace('"', ""))
    if keys := undetermined(outcome):
        lines.append(f"  not determined by the log: {', '.join(keys)}")
    return "\n".join(lines)


def _extent(outcome: Outcome) -> str:
    log = outcome.log
    return f"{counted(len(log.times), 'detection')} in {counted(len(log.scan_times), 'scan')}"


def _lines(found: Survey, outcome: Outcome, source: Path) -> Iterator[str]:
    yield f"# Fitted by hlmb init to {_extent(outcome)} of {_toml(source.name)}."
    yield "# Settings are in metres, seconds and radians, whatever the log's units are."
    names, log = found.format.sensors or (), outcome.log
    for at, name in enumerate(names):
        if log.sensors is not None and at not in log.sensors:
            yield f"# CHECK: sensor {_toml(name)} has none of these detections, so it has another's settings."
    yield ""
    yield _setting("smooth", False, "true uses later scans too, and holds the whole log in memory")
    yield _setting("reassociate", True, "smooths too, and undoes swaps and bridges gaps")
    yield _setting("min_detections", MIN_DETECTIONS, "of a track; needs one of those two")
    vague = undetermined(outcome)
    for key, table in _tables(nested(outcome.candidate.settings())):
        heading, _, number = key.rpartition(".")
        if number.isdecimal():
            yield f"\n[[{heading}]]" + (f"  # {_toml(names[int(number)])}" if heading in PER_SENSOR else "")
        elif key:
            yield f"\n[{key}]"
        for name, value in _entries(table):
            full = f"{key}.{name.removesuffix('_deg')}".lstrip(".")
            unsure = any(each == full or each.startswith(full + ".") for each in vague)
            notes = [MEANINGS.get(name, ""), "CHECK: the log does not determine it" * unsure]
            yield _setting(name, value, "; ".join(filter(None, notes)))
        unplaced = log.poses is None or math.isnan(log.poses.numbers[0, 0])
        absolute = found.settings["columns"].get("latitude") and table.get("type") == "PositionSensor"
        if heading == "sensor" and unplaced and not absolute and "pose" not in table:
            yield _setting("pose.position", [0.0, 0.0], "m; CHECK: the origin of its measurements")
    yield "\n[log]"
    for key, value in _entries(found.settings):
        note = f"CHECK: {found.guesses[key]}" if key in found.guesses else MEANINGS.get(key, "")
        yield _setting(key, value, note)


def _tables(settings: Mapping[str, Any], key: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each table that gets a heading, by its key: those at the top, and those in a list."""
    inner: dict[str, Any] = {}
    own = dict(settings)
    for name, value in settings.items():
        place = f"{key}.{name}".lstrip(".")
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            inner |= {
                f"{place}.{at}": each if isinstance(each, dict) else {"type": each}
                for at, each in enumerate(own.pop(name))
            }
        elif isinstance(value, dict) and not key:
            inner[place] = own.pop(name)
    yield key, own
    for place, table in inner.items():
        yield from _tables(table, place)


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value, f"{prefix}{name}.")
        elif name in ANGLES:
            yield f"{prefix}{name}_deg", float(f"{math.degrees(value):.12g}")
        else:
            yield prefix + name, value


def _setting(key: str, value: object, comment: str = "") -> str:
    line = f"{key} = {_toml(value)}"
    return f"{line:<30}  # {comment}" if comment else line


def _toml(value: Any) -> str:
    """JSON's strings, finite numbers, booleans and lists are TOML too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

"""`hlmb init`: write a commented configuration, with settings guessed from the start of a log."""

import argparse
import importlib.util
import json
import math
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hlmb._checks import Floats
from hlmb._files.atomic import STANDARD_OUTPUT, replacing
from hlmb._files.log import Log, of_sensor
from hlmb.cli import _guess
from hlmb.cli._geometry import ground_positions
from hlmb.cli._options import add_log_flags, counted, log_flags, quoted, require_distinct, require_new
from hlmb.cli._survey import Survey, survey

GENTLE_TURN = math.radians(1)  # a second
DEATHS_A_SCAN, BIRTHS_A_SCAN = 0.01, 0.1  # the tracker's defaults, at one scan a second
CONFIRM = 0.95


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="CSV, TSV, Parquet or NPZ")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.toml", help="default: LOG as .toml; - is standard output"
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    add_log_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.log == STANDARD_OUTPUT or (arguments.log.exists() and not arguments.log.is_file()):
        raise ValueError(f"LOG is {arguments.log}, but init reads it more than once, so it must be a file.")
    path = arguments.output or arguments.log.with_suffix(".toml")
    require_distinct([arguments.log], [path])
    require_new([path], arguments.force)
    found, log = survey(arguments.log, log_flags(arguments))
    with replacing(path) as file:
        file.write(
            "".join(f"{line}\n" for line in _lines(found, log, arguments.log)).encode(errors="replace")
        )
    for key, reason in found.guesses.items():
        warnings.warn(f"check {key} under [log]: {reason}.", stacklevel=1)
    if path != STANDARD_OUTPUT:
        command = f"hlmb track {quoted(arguments.log)} -c {quoted(path)} -o tracks.csv"
        command += " --plot tracks.png" if importlib.util.find_spec("matplotlib") else ""
        print(f"Wrote {path}. Look over its guesses, then: {command}", file=sys.stderr)
    return 0


def _lines(found: Survey, log: Log, source: Path) -> Iterator[str]:
    seen = f"{counted(len(log.times), 'detection')} in {counted(len(log.scan_times), 'scan')}"
    yield f"# Guessed by hlmb init from {seen} of {_toml(source.name)}."
    yield "# Settings are in metres, seconds and radians, whatever the log's units are."
    yield ""
    yield _setting("smooth", False, "true uses later scans too, and holds the whole log in memory")
    names = found.format.sensors or ()
    shares = [of_sensor(log, at) for at in range(len(names))] if len(names) > 1 else [log]
    # A sensor that starts after the rows surveyed is taken to be like the busiest.
    busiest = max(shares, key=lambda share: len(share.times))
    for name, share in zip(names, shares, strict=False):
        if not len(share.times):
            yield f"# CHECK: sensor {_toml(name)} has none of these detections, so it has another's settings."
    shares = [share if len(share.times) else busiest for share in shares]
    yield from _models(shares, names)
    if log.amplitudes is not None:
        yield from _amplitudes(shares, names)
    yield "\n[extraction]"
    yield _setting("confirm", CONFIRM, "lower reports tracks sooner, and more false ones")
    yield "\n[log]"
    tables = {key: value for key, value in found.settings.items() if isinstance(value, dict)}
    entries = {key: value for key, value in found.settings.items() if key not in tables}
    entries |= {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}
    for key, value in entries.items():
        yield _setting(key, value, f"CHECK: {found.guesses[key]}" if key in found.guesses else "")


class _Evidence:
    """What one sensor's detections show of its noise and of the targets."""

    def __init__(self, log: Log) -> None:
        positions = ground_positions(log)
        self.interval = interval = (
            float(np.median(np.diff(log.scan_times))) if len(log.scan_times) > 1 else 1.0
        )
        extent = float(np.ptp(positions, axis=0).max()) or 1.0
        self.lines = lines = _guess.straight_lines(log.times, positions)
        self.noise = max(_guess.spread(lines.errors), 1e-5 * extent) if lines else extent / 500
        self.basis = "from the scatter about straight lines" if lines else "CHECK: the log gave no evidence"
        self.speed = max(float(np.median(lines.speeds)), self.noise / interval) if lines else 0.0
        self.acceleration = max(self.speed * GENTLE_TURN, self.noise / interval**2 / 2)


def _models(logs: Sequence[Log], names: Sequence[str | int]) -> Iterator[str]:
    """`logs` has each sensor's share."""
    evidence = [_Evidence(log) for log in logs]
    # Too much process noise only makes tracks rougher, while too little breaks them.
    best = max(evidence, key=lambda each: (each.lines is not None, each.acceleration))
    # Rates are per second. Left alone, they would have a slow sensor's targets come and go every few scans.
    interval = max(1.0, *(each.interval for each in evidence))
    survival = round(1 - _rounded(DEATHS_A_SCAN / interval), 12)
    yield _setting("survival", survival, "a second; 1 - 1 / (a target's mean stay in seconds)")
    yield "\n[motion]"
    yield _setting("type", "ConstantVelocity", "or ConstantAcceleration, CoordinatedTurn, IMM")
    yield _setting("accel_std", _rounded(best.acceleration), "m/s^2; raise it if tracks break in turns")
    if len(logs) == 1:
        yield "\n[sensor]"
        yield from _sensor(logs[0], best)
    else:
        yield _setting("continuous", True, "so that it does not matter how the scans interleave")
        for log, name, each in zip(logs, names, evidence, strict=True):
            yield f"\n[[sensor]]  # {_toml(name)}"
            yield from _sensor(log, each)
            yield _setting("pose.position", [0.0, 0.0], "m; CHECK: the origin of its measurements")
            yield _setting("# field_of_view", _region(log), "needed if others see what it cannot")
    yield "\n[birth]"
    yield _setting("rate", _rounded(BIRTHS_A_SCAN / interval), "new targets a second")
    if best.lines:
        yield _setting("speed_std", _rounded(best.speed), "m/s; the usual speed of the targets")


def _sensor(log: Log, evidence: _Evidence) -> Iterator[str]:
    if log.quantities[0] == "x":
        yield _setting("type", "PositionSensor")
        yield _setting("noise_std", _rounded(evidence.noise), f"m; {evidence.basis}")
    else:
        yield from _polar_noise(log, evidence.lines, evidence.noise, evidence.basis)
    yield _setting("region", _region(log), ", ".join(log.quantities))
    detections = _rounded(len(log.times) / len(log.scan_times))
    yield _setting("# false_alarms", detections, "a scan, at most; learnt if left out")
    for key, scans, comment in (
        ("visible", 100, "s; add these two if targets vanish for several scans..."),
        ("faded", 10, "s; ...and come back with new labels"),
    ):
        yield _setting(f"# fading.{key}", _rounded(scans * evidence.interval), comment)


def _region(log: Log) -> list[list[float]]:
    region = [_bounds(values) for values in log.measurements.T]
    if log.quantities[0] != "x":
        region[0][0] = max(region[0][0], 0)
        region[1] = _sector(log.measurements[:, 1])
    return region


def _amplitudes(logs: Sequence[Log], names: Sequence[str | int]) -> Iterator[str]:
    for at, log in enumerate(logs):
        if len(logs) == 1:
            yield "\n[amplitude]  # remove this table to track on positions alone"
        else:
            yield f"\n[[amplitude]]  # {_toml(names[at])}"
        if log.amplitudes is None or np.isnan(log.amplitudes).all():
            yield _setting("type", "none", "no amplitude was seen")
        else:
            yield _setting("swerling", 1, "1: many like scatterers; 3: one dominant one")
            threshold = math.floor(np.nanmin(log.amplitudes) * 1000) / 1000
            yield _setting("threshold", threshold, "the least amplitude seen; noise has a^2/2 ~ Exp(1)")


def _polar_noise(log: Log, lines: _guess.Motion | None, noise: float, basis: str) -> Iterator[str]:
    along, across = noise, noise / (float(np.median(log.measurements[:, 0])) or 1.0)
    if lines:
        (x, y), (dx, dy) = lines.positions.T, lines.errors.T
        distance = np.hypot(x, y).clip(noise)
        along = max(_guess.spread((x * dx + y * dy) / distance), along / 10)
        across = max(_guess.spread((x * dy - y * dx) / distance**2), across / 10)
    yield _setting("type", "RangeBearingSensor")
    yield _setting("range_std", _rounded(along), f"m; {basis}")
    yield _setting("bearing_std_deg", _rounded(math.degrees(across)), basis)
    if "elevation" in log.quantities:
        yield _setting("elevation_std_deg", _rounded(2 * math.degrees(across)), "CHECK: twice the bearing's")
    if "range_rate" in log.quantities:
        rates = log.measurements[:, -1]
        yield _setting("range_rate_std", _rounded(np.ptp(rates) / 100 or 1.0), "m/s; CHECK: 1% of its span")


def _sector(bearings: Floats) -> list[float]:
    ordered = np.sort(bearings)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    widest = np.argmax(gaps)
    if gaps[widest] < 1:
        return [-math.pi, math.pi]
    start = ordered[(widest + 1) % len(ordered)]
    return _bounds(np.array([start, start + math.tau - gaps[widest]]))


def _bounds(values: Floats) -> list[float]:
    """Round numbers that enclose the values."""
    digits = 1 - math.floor(math.log10(np.ptp(values) or 1.0))
    step = 10.0**-digits
    low, high = math.floor(values.min() / step), math.ceil(values.max() / step)
    return [round(low * step, digits), round(max(high, low + 1) * step, digits)]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _setting(key: str, value: object, comment: str = "") -> str:
    line = f"{key} = {_toml(value)}"
    return f"{line:<30}  # {comment}" if comment else line


def _toml(value: Any) -> str:
    """JSON's strings, finite numbers, booleans and lists are TOML too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

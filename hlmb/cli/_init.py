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

from hlmb._files.log import Log, of_sensor
from hlmb._fit.models import SensorGuess, TargetGuess, least_amplitude, region_of
from hlmb._fit.survey import Survey, survey
from hlmb._support.atomic import STANDARD_OUTPUT, replacing
from hlmb.cli._options import add_log_flags, counted, log_flags, quoted, require_distinct, require_new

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
    text = "".join(f"{line}\n" for line in _lines(found, log, arguments.log))
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))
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
    yield _setting("reassociate", False, "true smooths, and also undoes swaps and bridges gaps")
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


def _models(logs: Sequence[Log], names: Sequence[str | int]) -> Iterator[str]:
    """`logs` has each sensor's share."""
    sensors = [None if log.quantities[0] == "bearing" else SensorGuess(log) for log in logs]
    if not any(sensors):
        raise ValueError("the log has bearings alone, which start no track and give nothing to guess from.")
    targets = TargetGuess([sensor for sensor in sensors if sensor])
    survival = round(1 - _rounded(targets.death_rate), 12)
    yield _setting("survival", survival, "a second; 1 - 1 / (a target's mean stay in seconds)")
    yield "\n[motion]"
    yield _setting("type", "ConstantVelocity", "or ConstantAcceleration, CoordinatedTurn, IMM")
    yield _setting("accel_std", _rounded(targets.acceleration), "m/s^2; raise it if tracks break in turns")
    if len(logs) == 1 and sensors[0]:
        yield "\n[sensor]"
        yield from _sensor(sensors[0])
    else:
        yield _setting("continuous", True, "so that it does not matter how the scans interleave")
        for name, log, sensor in zip(names, logs, sensors, strict=True):
            yield f"\n[[sensor]]  # {_toml(name)}"
            yield from _sensor(sensor) if sensor else _bearing_sensor(log)
            if log.poses is None or math.isnan(log.poses.numbers[0, 0]):
                yield _setting("pose.position", [0.0, 0.0], "m; CHECK: the origin of its measurements")
            yield _setting("# field_of_view", region_of(log), "needed if others see what it cannot")
    yield "\n[birth]"
    yield _setting("rate", _rounded(targets.birth_rate), "new targets a second")
    if targets.speed is not None:
        yield _setting("speed_std", _rounded(targets.speed), "m/s; the usual speed of the targets")


def _sensor(sensor: SensorGuess) -> Iterator[str]:
    log = sensor.log
    basis = "from the scatter about straight lines" if sensor.lines else "CHECK: the log gave no evidence"
    if log.quantities[0] == "x":
        yield _setting("type", "PositionSensor")
        yield _setting("noise_std", _rounded(sensor.noise), f"m; {basis}")
    else:
        yield from _polar_noise(sensor.polar_noise(), log.quantities, basis)
    yield _setting("region", region_of(log), ", ".join(log.quantities))
    yield _setting("# false_alarms", _rounded(sensor.false_alarms), "a scan, at most; learnt if left out")
    visible, faded = _rounded(sensor.fading["visible"]), _rounded(sensor.fading["faded"])
    yield _setting("# fading.visible", visible, "s; add these two if targets vanish for several scans...")
    yield _setting("# fading.faded", faded, "s; ...and come back with new labels")


def _bearing_sensor(log: Log) -> Iterator[str]:
    yield _setting("type", "BearingSensor")
    for name in log.quantities:
        yield _setting(f"{name}_std_deg", 1.0, "CHECK: the log gave no evidence")
    yield _setting("region", region_of(log), ", ".join(log.quantities))


def _amplitudes(logs: Sequence[Log], names: Sequence[str | int]) -> Iterator[str]:
    for at, log in enumerate(logs):
        if len(logs) == 1:
            yield "\n[amplitude]  # remove this table to track on positions alone"
        else:
            yield f"\n[[amplitude]]  # {_toml(names[at])}"
        if (threshold := least_amplitude(log)) is None:
            yield _setting("type", "none", "no amplitude was seen")
        else:
            yield _setting("swerling", 1, "1: many like scatterers; 3: one dominant one")
            yield _setting("threshold", threshold, "the least amplitude seen; noise has a^2/2 ~ Exp(1)")


def _polar_noise(stds: dict[str, float], quantities: Sequence[str], basis: str) -> Iterator[str]:
    bearing, elevation = (_rounded(math.degrees(stds[name])) for name in ("bearing", "elevation"))
    yield _setting("type", "RangeBearingSensor")
    yield _setting("range_std", _rounded(stds["range"]), f"m; {basis}")
    yield _setting("bearing_std_deg", bearing, basis)
    if "elevation" in quantities:
        yield _setting("elevation_std_deg", elevation, "CHECK: twice the bearing's")
    if "range_rate" in quantities:
        yield _setting("range_rate_std", _rounded(stds["range_rate"]), "m/s; CHECK: 1% of its span")


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _setting(key: str, value: object, comment: str = "") -> str:
    line = f"{key} = {_toml(value)}"
    return f"{line:<30}  # {comment}" if comment else line


def _toml(value: Any) -> str:
    """JSON's strings, finite numbers, booleans and lists are TOML too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

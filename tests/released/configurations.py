"""The recorder's part for the command line: TOML files, their logs, and the tracks that they gave."""

import dataclasses
import json
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np
import replay
import scenarios

import hlmb
import hlmb.cli


def toml(value, degrees):
    """A value in TOML. A model has every key that it can take."""
    if dataclasses.is_dataclass(value):
        table = {"type": type(value).__name__}
        for field in dataclasses.fields(value):
            entry = getattr(value, field.name)
            in_degrees = degrees and field.metadata.get("angle") and entry is not None
            table |= {f"{field.name}_deg": math.degrees(entry)} if in_degrees else {field.name: entry}
        return toml(table if len(table) > 1 else table["type"], degrees)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each, degrees)}" for key, each in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(toml(each, degrees) for each in value) + "]"
    return json.dumps("none" if value is None else value)


def spelled_out(arguments):
    """The TOML texts that say the same as these arguments of `Tracker`, and the columns of their log."""
    sensors = arguments["sensor"] if isinstance(arguments["sensor"], list) else [arguments["sensor"]]
    polar = isinstance(sensors[0], hlmb.RangeBearingSensor)
    units = {"range": "m", "bearing": "rad", "elevation": "rad", "range_rate": "m/s"}
    quantities = (list(units) if polar else ["x", "y", "z"])[: len(sensors[0].region)]
    log = hlmb.LogFormat(
        columns={"time": "when"},
        units={name: units.get(name, "m") for name in quantities},
        measurement=quantities,
        sensors=list(range(len(sensors))),
        bearings="mathematical",
        noise_floor_db=10 * math.log10(2),  # which leaves the amplitudes as they are
        period=0,
        detection_times=False,
        missing=["lost"],
        delimiter=",",
        decimal=".",
        encoding="utf-8",
        date_order="dmy",
    )
    keys = arguments | {"smooth": False, "log": dataclasses.asdict(log)}
    texts = {"".join(f"{k} = {toml(v, degrees)}\n" for k, v in keys.items()) for degrees in (False, True)}
    return {"texts": sorted(texts), "headings": ["when", "sensor", *quantities, "amplitude"]}


def write_polar_log(path):
    """A radar's plots with compass bearings and levels in dB, as the examples expect them."""
    sensor = hlmb.RangeBearingSensor(range_std=10.0, bearing_std=0.002, region=[(0, 5000), (-3, 3)])
    rows = scenarios.scans([sensor], 20)
    distance, bearing = rows["measurement"].T
    columns = [rows["time"], distance, (90 - np.degrees(bearing)) % 360, 27 + hlmb.to_db(rows["amplitude"])]
    header = "time,range [m],azimuth [deg],power [dB]"
    np.savetxt(path, np.transpose(columns), "%.6g", ",", header=header, comments="")


def command(*arguments):
    assert hlmb.cli.main([str(argument) for argument in arguments]) == 0


def record(checkout):
    """Write the files into the working folder, so that none of them names a path. Return their results."""
    command("simulate", "position.csv", "--targets", 2, "--scans", 15, "--false-alarms", 1)
    write_polar_log("polar.csv")
    command("init", "position.csv")
    command("init", "polar.csv")
    for example in checkout.glob("examples/*.toml"):
        shutil.copy(example, ".")
    runs = {}
    with tempfile.TemporaryDirectory() as scratch:
        tracks, labelled = Path(scratch, "tracks.csv"), Path(scratch, "labelled.csv")
        for config in sorted(Path().glob("*.toml")):
            log = "position.csv" if config.stem == "position" else "polar.csv"
            command("track", log, "--config", config, "-o", tracks, "--labelled", labelled)
            table = replay.read_csv(tracks)
            last = table[table["time"] == table["time"].max()]
            assert len(last) >= 2, config.name
            runs[config.name] = {
                "log": log,
                "last scan": {name: last[name].tolist() for name in last.dtype.names},
                "labelled": replay.read_csv(labelled).dtype.names,
            }
    return runs

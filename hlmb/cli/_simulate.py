"""`hlmb simulate`: write a sample log and its truth."""

import argparse
import sys
from pathlib import Path

from hlmb import simulation
from hlmb._files.output import flat_columns, table_writer
from hlmb._support.atomic import STANDARD_OUTPUT
from hlmb.cli._options import counted, quoted, require_distinct, require_new


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="where the detections go: CSV, .parquet or -")
    parser.add_argument("--truth", type=Path, help="where the truth goes (default: LOG with _truth added)")
    parser.add_argument("--targets", type=int, help="a crowd of this many (default: three that cross)")
    parser.add_argument("--scans", type=int, help="of the crowd (default: 20)")
    parser.add_argument("--false-alarms", type=float, metavar="MEAN", help="in each scan")
    parser.add_argument("--swerling", type=int, choices=(1, 3), default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> int:
    log, truth = arguments.log, arguments.truth
    if truth is None and log != STANDARD_OUTPUT:
        truth = log.with_stem(f"{log.stem}_truth")
    paths = [log, truth] if truth else [log]
    require_distinct([], paths)
    require_new(paths, arguments.force)

    scene = _scene(arguments)
    x, y = scene.measurements.T
    with table_writer(log) as write_log:
        write_log({"time": scene.times, "x": x, "y": y, "amplitude": scene.amplitudes})
        if truth:
            with table_writer(truth) as write_truth:
                write_truth(flat_columns(scene.truth, 2))
    size = f"{counted(len(scene.times), 'detection')} in {counted(len(scene.scan_times), 'scan')}"
    print(f"Wrote {' and '.join(map(str, paths))}: {size}. Next: hlmb init {quoted(log)}", file=sys.stderr)
    return 0


def _scene(arguments: argparse.Namespace) -> simulation.Scene:
    names = ("targets", "scans", "false_alarms", "swerling", "seed")
    given = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    if "targets" in given:
        return simulation.crowd(**given)
    if "scans" in given:
        raise ValueError("--scans needs --targets: the three that cross always take 100 scans.")
    return simulation.crossing(**given)

"""`hlmb init`: write a commented configuration, with settings fitted to a log."""

import argparse
import importlib.util
import sys
import warnings
from pathlib import Path

from hlmb._support.atomic import STANDARD_OUTPUT, replacing
from hlmb.cli._fitting import fit_file
from hlmb.cli._options import add_fit_flags, add_log_flags, quoted, require_distinct, require_new
from hlmb.cli._toml import configuration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="CSV, TSV, Parquet, NPZ or ASTERIX")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.toml", help="default: LOG as .toml; - is standard output"
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar")
    add_fit_flags(parser)
    add_log_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    path = arguments.output or arguments.log.with_suffix(".toml")
    require_distinct([arguments.log], [path])
    require_new([path], arguments.force)
    found, outcome = fit_file(arguments.log, arguments)
    with replacing(path) as file:
        file.write(configuration(found, outcome, arguments.log).encode(errors="replace"))
    for key, reason in found.guesses.items():
        warnings.warn(f"check {key} under [log]: {reason}.", stacklevel=1)
    if path != STANDARD_OUTPUT:
        command = f"hlmb track {quoted(arguments.log)} -c {quoted(path)} -o tracks.csv"
        command += " --plot tracks.png" if importlib.util.find_spec("matplotlib") else ""
        print(f"Wrote {path}. Look over its guesses, then: {command}", file=sys.stderr)
    return 0

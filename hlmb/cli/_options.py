"""What several subcommands share: the flags that describe a log, and care for existing files."""

import argparse
import os
import re
import shlex
import subprocess
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hlmb._files.table.numbers import tidy
from hlmb._support.atomic import STANDARD_OUTPUT
from hlmb._support.geodesy import checked_origin


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--origin",
        type=_origin,
        metavar="LAT,LON",
        help="where x = y = 0 is, such as the radar's site, in decimal degrees north and east, and perhaps "
        "with a height in metres; the tracks then have latitude, longitude, speed and course",
    )
    # Otherwise argparse takes -33.9,151.2 for a flag, since it is not one number.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    # Scripts may hold this abbreviation of --output, which --origin would make ambiguous.
    parser.add_argument("--o", dest="output", type=Path, help=argparse.SUPPRESS)
    group = parser.add_argument_group("describing the log, as [log] does; each may be repeated")
    for flag, metavar, example in (
        ("--column", "QUANTITY=HEADING", "time=stamp, or x=3 for the third column"),
        ("--unit", "QUANTITY=UNIT", "range=NM, bearing=deg or amplitude=dB"),
        ("--set", "KEY=VALUE", "period=4, noise_floor_db=27 or date_order=dmy"),
    ):
        group.add_argument(flag, type=_pair, action="append", default=[], metavar=metavar, help=example)


def add_fit_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep",
        type=_pair,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting that the fit must keep, such as sensor.range_std=50; may be repeated",
    )


def log_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags, as the table [log] would hold them."""
    tables = {"columns": dict(arguments.column), "units": dict(arguments.unit)}
    given = tables | {"origin": arguments.origin}
    return dict(arguments.set) | {key: value for key, value in given.items() if value}


def _origin(text: str) -> list[float]:
    try:
        return list(checked_origin([float(part) for part in tidy(text).split(",")]))
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a latitude from -90 to 90 and then a longitude, in decimal degrees with south "
            "and west negative, as in -33.95,151.18"
        ) from None


def _pair(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} has no '='")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value


def require_distinct(inputs: Iterable[Path], outputs: Iterable[Path | None]) -> None:
    seen = {_identity(path) for path in inputs if path != STANDARD_OUTPUT}
    for path in filter(None, outputs):
        if _identity(path) in seen and (path.is_file() or not path.exists()):
            raise ValueError(
                f"{path} is named twice, and would be overwritten. Give each output its own name."
            )
        seen.add(_identity(path))


def _identity(path: Path) -> Path | tuple[int, int]:
    """Two names may be one file, as they are in another case on most disks of macOS."""
    status = path.stat() if path.exists() else None
    return (status.st_dev, status.st_ino) if status and status.st_ino else path.resolve()


def require_new(paths: Iterable[Path], force: bool) -> None:
    for path in paths:
        if path.is_file() and not force:
            raise ValueError(f"{path} exists. Choose another name, or add --force to replace it.")


def quoted(path: Path | str) -> str:
    """A path as the user's shell needs it, for a command that we suggest."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

"""`hlmb track`: from a detection log to tracks, a part at a time."""

import argparse
import dataclasses
import sys
import time
import tomllib
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hlmb._files.config import RUN_KEYS, Config, build, config_of, load_config
from hlmb._files.log import Log, Part, join, read_parts
from hlmb._files.output import OTHER_FORMATS, PARQUET_SUFFIXES, LabelledWriter, flat_columns, table_writer
from hlmb._files.source import located, open_table, source_name
from hlmb._files.table.format import LogFormat
from hlmb._files.table.schema import find_schema
from hlmb._files.tracking import track_log
from hlmb._fit.format.advice import advising_flags
from hlmb._models.amplitude import LearntClutter
from hlmb._models.sensors import dimensions
from hlmb._support.atomic import STANDARD_OUTPUT, replacing
from hlmb._support.types import Integers, Records
from hlmb.cli import _geography, _geometry, _picture
from hlmb.cli._bars import reading_bar, tracking_bar
from hlmb.cli._fitting import as_advice, fit_file
from hlmb.cli._options import add_fit_flags, add_log_flags, counted, log_flags, require_distinct
from hlmb.cli._report import Report
from hlmb.cli._toml import configuration, summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="CSV, TSV, Parquet, NPZ or ASTERIX; - is standard input")
    parser.add_argument(
        "-c",
        "--config",
        type=Path,
        metavar="FILE.toml",
        help="without one, the settings are fitted to the log",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="TRACKS",
        help="the tracks, as CSV, .parquet or .geojson (default: standard output, unless another is named)",
    )
    parser.add_argument(
        "--labelled", type=Path, metavar="OUT.csv", help="the log's rows, with a label column"
    )
    _picture.add_flag(parser)
    parser.add_argument(
        "--joins", type=Path, metavar="OUT.csv", help="what reassociation joined, and how surely"
    )
    parser.add_argument("--smooth", action=argparse.BooleanOptionalAction, help="use later scans too")
    # Scripts may hold these abbreviations of --no-smooth, which --no-reassociate would make ambiguous.
    parser.add_argument(
        "--n", "--no", "--no-", dest="smooth", action="store_false", default=None, help=argparse.SUPPRESS
    )
    parser.add_argument(
        "--reassociate",
        action=argparse.BooleanOptionalAction,
        help="smooth, and also undo swaps and bridge gaps",
    )
    parser.add_argument(
        "--min-detections", type=int, metavar="N", help="when smoothing, leave out the tracks that have fewer"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar and no summary")
    add_fit_flags(parser)
    add_log_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    started = time.monotonic()
    if arguments.config:
        return _run(load_config(arguments.config), arguments, started)
    _geography.check_before_fit(arguments)
    config = _fitted(arguments)
    with advising_flags():
        return _run(config, arguments, started)


def _run(config: Config, arguments: argparse.Namespace, started: float) -> int:
    config = _with_flags(config, arguments)
    log_format = _log_format(config, arguments)
    if arguments.plot:
        _picture.require_drawable(config)
    name, report = source_name(arguments.log), Report(config, log_format.sensors, started)
    kept: list[tuple[Log, Records]] = []
    one_long_call = config.smooth and not arguments.quiet

    # Every output is opened before the work starts, and takes its place only once all of it has succeeded.
    with ExitStack() as stack:
        table = stack.enter_context(open_table(arguments.log, log_format))
        write = stack.enter_context(_geography.tracks_writer(arguments.output)) if arguments.output else None
        write_joins = stack.enter_context(table_writer(arguments.joins)) if arguments.joins else None
        picture = stack.enter_context(replacing(arguments.plot)) if arguments.plot else None
        labelled = None
        if arguments.labelled:
            labelled = LabelledWriter(stack.enter_context(replacing(arguments.labelled)), table.header)

        needs_amplitude = [amplitude is not None for amplitude in config.amplitudes]
        any_scale = all(isinstance(each.clutter, LearntClutter) for each in config.amplitudes if each)
        on_block = labelled.add if labelled else None
        slant = any(getattr(sensor, "height", None) is not None for sensor in config.sensors)
        with located(name, table.row_word):
            schema = find_schema(table, log_format, any_scale=any_scale, slant=slant)
        _geography.check(config, schema, log_format, arguments)
        parts = read_parts(table, schema, log_format, name, on_block, needs_amplitude)
        parts = stack.enter_context(reading_bar(parts, table, shown=not arguments.quiet))
        for part, settled in [Part(join([log for log, _ in parts]), 0)] if config.smooth else parts:
            with located(name), tracking_bar(config.tracker, part.scan_times, shown=one_long_call):
                history = _track(config, part)
            merged, joins = config.tracker.merged, config.tracker.joins
            labels = _labels(len(part.rows), history, merged)
            on_track = labels >= 0
            # Dropped here and not by `run`, so that the report does not take their detections for clutter.
            short = _short_tracks(history, config.min_detections)
            if len(short):
                history, joins = (each[~np.isin(each["label"], short)] for each in (history, joins))
                labels[np.isin(labels, short)] = -1
            report.add(part, history, on_track=on_track, merged=merged["detection"])
            report.add_hindsight(
                joins, short_tracks=len(short), their_detections=int(np.sum(on_track & (labels < 0)))
            )
            if write_joins:
                write_joins({name: joins[name] for name in joins.dtype.names or ()})
            if write:
                write(flat_columns(history, dimensions(config.sensors), part.rows, part.origin))
            if labelled:
                labelled.label(part.rows[labels >= 0], labels[labels >= 0])
                labelled.flush(before=settled)
            if picture:
                kept.append((part, history))
        if labelled:
            labelled.flush()
        if picture:
            _picture.save(picture, arguments.plot, kept, config, log_format, name)

    for doubt in report.doubts():
        warnings.warn(doubt, stacklevel=1)
    if not arguments.quiet:
        print(report.summary(), file=sys.stderr)
        if part.origin:
            print(_geography.summary(part.origin, schema), file=sys.stderr)
    return 0


def _fitted(arguments: argparse.Namespace) -> Config:
    """The configuration that `hlmb init` would write."""
    path = Path(arguments.log)
    found, outcome = fit_file(path, arguments)
    for key, reason in found.guesses.items():
        warnings.warn(as_advice(key, reason, found), stacklevel=1)
    if not arguments.quiet:
        print(summary(outcome), file=sys.stderr)
    return config_of(tomllib.loads(configuration(found, outcome, path)), "the fitted settings")


def _labels(count: int, history: Records, merged: Records) -> Integers:
    """The label of the track that each detection fed, alone or merged with others; −1 for none."""
    fed = history["detection"] >= 0
    labels = np.full(count, -1)
    labels[history["detection"][fed]] = history["label"][fed]
    labels[merged["detection"]] = labels[merged["into"]]
    return labels


def _short_tracks(history: Records, min_detections: int) -> Integers:
    if min_detections == 1:
        return np.empty(0, np.int64)
    labels, tracks = np.unique(history["label"], return_inverse=True)
    short: Integers = labels[np.bincount(tracks, history["detection"] >= 0, len(labels)) < min_detections]
    return short


def _with_flags(config: Config, arguments: argparse.Namespace) -> Config:
    """The configuration as the flags override it, with `smooth` true wherever the run smooths."""
    flags: dict[str, Any] = {key: value for key in RUN_KEYS if (value := getattr(arguments, key)) is not None}
    if arguments.reassociate and arguments.smooth is False:
        raise ValueError("--no-smooth contradicts --reassociate, since reassociation always smooths.")
    # A flag that asks for the filter's own tracks also overrides the keys that need whole ones.
    if arguments.smooth is False or (
        arguments.reassociate is False and not (arguments.smooth or config.smooth)
    ):
        flags = {"reassociate": False, "min_detections": 1} | flags
    config = dataclasses.replace(config, **flags)
    config = dataclasses.replace(config, smooth=config.smooth or config.reassociate)
    if config.min_detections > 1 and not config.smooth:
        name = "--min-detections" if arguments.min_detections else f"min_detections in {arguments.config}"
        raise ValueError(
            f"{name} is {config.min_detections}, but a track's detections can be counted only once the whole "
            "log is read. Add --smooth or --reassociate, or keep every track with --min-detections 1."
        )
    if arguments.joins and not config.makes_joins:
        raise ValueError(
            "--joins lists what reassociation decided, but nothing reassociates. Add --reassociate, or set "
            "reassociation_lag in the configuration and do not smooth."
        )
    if config.reassociation_lag and not config.makes_joins:
        warnings.warn(
            "reassociation_lag has no effect when smoothing. Add --reassociate to mend the labels too.",
            stacklevel=1,
        )
    return config


def _check(arguments: argparse.Namespace) -> None:
    if arguments.config and arguments.keep:
        raise ValueError(f"--keep applies to a fit, but --config takes its place. Edit {arguments.config}.")
    if arguments.min_detections is not None and arguments.min_detections < 1:
        raise ValueError(f"--min-detections is {arguments.min_detections}, but it must be at least 1.")
    if not (arguments.output or arguments.labelled or arguments.plot or arguments.joins):
        arguments.output = STANDARD_OUTPUT
    outputs = [arguments.output, arguments.labelled, arguments.plot, arguments.joins]
    require_distinct(filter(None, [Path(arguments.log), arguments.config]), outputs)
    if arguments.labelled and arguments.labelled.suffix.lower() in PARQUET_SUFFIXES + OTHER_FORMATS:
        raise ValueError(f"--labelled is {arguments.labelled}, but it is written as CSV. Name it .csv.")
    if arguments.plot:
        _picture.require_writable(arguments.plot)


def _log_format(config: Config, arguments: argparse.Namespace) -> LogFormat:
    """The table [log], then the flags, narrowed to what the tracker uses."""
    # A fit has taken in the flags already, and may have restated them, as when it calls a lone axis x.
    settings, flags = dataclasses.asdict(config.log), log_flags(arguments) if arguments.config else {}
    settings |= flags | {key: settings[key] | flags[key] for key in ("columns", "units") if key in flags}
    if not any(config.amplitudes):
        if flags.get("columns", {}).get("amplitude"):
            warnings.warn(
                f"--column amplitude is ignored, since {arguments.config} has no [amplitude] table. "
                "Give the same flag to hlmb init, which writes one.",
                stacklevel=1,
            )
        settings["columns"]["amplitude"] = False
    log_format: LogFormat = build(LogFormat, settings, "log")
    if len(log_format.sensors or [0]) != len(config.sensors):
        raise ValueError(
            f"{arguments.config} describes {counted(len(config.sensors), 'sensor')}, but sensors under [log] "
            f"lists {len(log_format.sensors or ())}. Write a [[sensor]] for each, and list their names "
            'or numbers in the log in that order, as in sensors = ["north", "south"].'
        )
    return dataclasses.replace(log_format, measurement=_geometry.quantities(config.sensors, log_format))


def _track(config: Config, log: Log) -> Records:
    if any(config.amplitudes) and log.amplitudes is None:
        raise ValueError(
            'there is no amplitude column. Name it under [log], as in columns = { amplitude = "..." }, '
            "or remove [amplitude] to track on positions alone."
        )
    if log.poses is not None:
        _geometry.require_poses(config.sensors)
    return track_log(config.tracker, log, quiet=True, smooth=config.smooth, reassociate=config.reassociate)

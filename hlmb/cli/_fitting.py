"""From a file to its format and its fitted settings, for `hlmb init` and for `hlmb track` without one."""

import argparse
import json
import warnings
from dataclasses import replace
from pathlib import Path

from hlmb._files.log import Log
from hlmb._fit.fit import NO_TARGETS
from hlmb._fit.format.advice import as_flags
from hlmb._fit.stages import Outcome, contradicts_heights, estimate
from hlmb._fit.survey import Survey, survey
from hlmb._support.atomic import STANDARD_OUTPUT
from hlmb._support.progress import late_bar
from hlmb.cli._options import log_flags


def fit_file(path: Path, arguments: argparse.Namespace) -> tuple[Survey, Outcome]:
    """Guess the log's format and fit the settings, with a warning for each guess."""
    if path == STANDARD_OUTPUT or (path.exists() and not path.is_file()):
        raise ValueError(
            f"LOG is {path}, but a fit reads it more than once, so it must be a file. To track a stream, run "
            "hlmb init on a saved part of it, and give the result as --config."
        )
    found, log = survey(path, log_flags(arguments))

    def fitted(log: Log) -> Outcome:
        may_flip = "flip_range_rate" not in found.settings
        with late_bar(100, "%", shown=not arguments.quiet) as show:
            return estimate(log, dict(arguments.keep), may_flip=may_flip, show=show)

    outcome = fitted(log)
    if "columns.target_height" in found.guesses and contradicts_heights(outcome):
        found.guess("columns.target_height", False, "the log fits clearly better without those heights")
        outcome = fitted(replace(log, heights=None))
    if outcome.wrong_sign and "flip_range_rate" not in found.settings:
        found.guess("flip_range_rate", True, "the Doppler is positive on approach, so its sign is flipped")
    elif outcome.wrong_sign:
        warnings.warn("the Doppler fits far better with the other value of flip_range_rate.", stacklevel=1)
    for key in found.guesses.keys() & {"units.range", "units.x"}:
        if outcome.tracks and (speed := outcome.candidate.estimates.get("birth.speed_std")):
            found.guesses[key] += f"; the targets then move at about {1.4 * speed.value:.2g} m/s"
    if not outcome.tracks:
        warnings.warn(NO_TARGETS, stacklevel=1)
    return found, outcome


def as_advice(key: str, reason: str, found: Survey) -> str:
    """A guess, with the flag that overrides it. One that set nothing is only a doubt."""
    table, _, name = key.rpartition(".")
    value = (found.settings.get(table, {}) if table else found.settings).get(name)
    flag = {"units": "--unit", "columns": "--column"}.get(table, "--set")
    guess = f"check {key}" if value is None else f"assumed {key} = {json.dumps(value, ensure_ascii=False)}"
    return f"{guess}: {as_flags(reason)}. To change it, add {flag} {name}=..."

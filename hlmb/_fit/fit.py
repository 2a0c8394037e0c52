"""`hlmb.fit`, and what it returns."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hlmb._files.log import Log
from hlmb._files.tracking import track_log
from hlmb._fit.candidate import plain_key
from hlmb._fit.sample import MIN_DETECTIONS
from hlmb._fit.stages import Outcome, estimate
from hlmb._support import checks
from hlmb._support.progress import late_bar
from hlmb._support.types import Records
from hlmb._tracking.tracker import Tracker

NO_TARGETS = "no target was found in the log, so the settings are only a starting point."


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The settings under which the filter best predicts a log.

    Attributes:
        settings: The arguments of `Tracker`, by name.
        undetermined: The keys, such as "birth.speed_std", that the log does not give to within a factor of
            two. They rest on their priors.
    """

    settings: Mapping[str, Any]
    undetermined: tuple[str, ...]

    def tracker(self) -> Tracker:
        """Return a new tracker with these settings."""
        return Tracker(**self.settings)

    def track(self, log: Log) -> Records:
        """Track a log as `hlmb track` does: reassociated, and without tracks of under three detections."""
        return track_log(self.tracker(), _checked(log), reassociate=True, min_detections=MIN_DETECTIONS)


def fit(log: Log, *, fixed: Mapping[str, Any] | None = None, progress: bool = False) -> Fit:
    """Estimate a tracker's settings from a log, without truth. The same log always gives the same result.

    Args:
        log: What `read_log` returns. A long one is fitted on a sample of its scans.
        fixed: The settings to keep, by their keys in a configuration, as in `{"sensor.noise_std": 20}`. A
            value may also be a whole model. With several sensors, "sensor.1.range_std" is the second one's.
        progress: Show a bar on a terminal, if tqdm is installed.

    >>> rows = "".join(f"{t},{10 * t + t % 3},{500 - 4 * t + t % 2}\\n" for t in range(60))
    >>> log = hlmb.read_log(io.BytesIO(f"time,x,y\\n{rows}".encode()))
    >>> found = hlmb.fit(log, fixed={"motion.accel_std": 0.1})
    >>> len(set(found.track(log)["label"])), found.settings["motion"].accel_std
    (1, 0.1)
    """
    if fixed is not None and not isinstance(fixed, Mapping):
        raise TypeError(f'fixed is {fixed!r:.80}, but it must be a dict, such as {{"motion.accel_std": 3}}.')
    with late_bar(100, "%", checks.flag("progress", progress)) as show:
        outcome = estimate(_checked(log), fixed or {}, may_flip=False, show=show)
    if outcome.wrong_sign:
        warnings.warn(
            "the range rates are positive on approach, but they must be positive away from the sensor. "
            "Read the log with LogFormat(flip_range_rate=True).",
            stacklevel=2,
        )
    if not outcome.tracks:
        warnings.warn(NO_TARGETS, stacklevel=2)
    return Fit(settings=outcome.candidate.arguments(), undetermined=tuple(undetermined(outcome)))


def undetermined(outcome: Outcome) -> list[str]:
    """An estimate that has ended at a limit of its prior is not among these."""
    return [
        plain_key(key, outcome.sensors)
        for key, each in outcome.candidate.estimates.items()
        if not outcome.tracks or (each.error > math.log(2) and not each.at_limit)
    ]


def _checked(log: Log) -> Log:
    if not isinstance(log, Log):
        raise TypeError(f"log is {log!r:.80}, but it must be an hlmb.Log, as hlmb.read_log returns.")
    return log

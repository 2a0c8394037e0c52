"""Running the filter on stretches of a log, within a budget.

The budget counts what the filter does, and not the time that it takes, so a fit is the same on any machine.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hlmb._files.log import Log, scans_between
from hlmb._files.tracking import track_log
from hlmb._fit.candidate import Candidate
from hlmb._support.types import Floats, Integers, Records
from hlmb._tracking.tracker import Tracker

# About the microseconds that each takes. A pair costs more where it needs a trial update.
RUN, SCAN, DETECTION, PAIR, PAIR_WITH_TRIAL = 800.0, 1.2, 0.12, 0.2, 0.6
MATRIX_ENTRY = 0.4  # of a LinearMotion, which is discretised afresh for each step
BUDGET = 7e6  # A slow processor takes three times as many microseconds, which is still well under 30 s.
FEWEST_SCANS = 20  # of each sensor in a stretch
RAREST_SENSOR = 20  # One that makes fewer than one scan in so many does not lengthen a stretch further.
MIN_DETECTIONS = 3  # two points always lie on a line
HINDSIGHT = 3  # times a run of the filter


class _Run(NamedTuple):
    evidence: Floats
    history: Records
    innovations: Floats


class Sample:
    """Some stretches of a log, each of which is tracked afresh."""

    def __init__(self, log: Log, budget: float, on_spend: Callable[[float], None]) -> None:
        self.log, self.stretches = log, [log]
        self.spent = self.cost = 0.0  # in all and on the last run, as shares of the budget
        self._budget, self._on_spend = budget, on_spend
        plain = log.detection_times is None and log.heights is None and len(log.quantities) <= 2
        self._pair = PAIR if plain else PAIR_WITH_TRIAL
        scans = np.unique(_scan_sensors(log), return_counts=True)[1]
        self._fewest = FEWEST_SCANS * min(len(log.scan_times) / scans.min(), RAREST_SENSOR)

    @property
    def scans(self) -> int:
        return sum(len(each.scan_times) for each in self.stretches)

    @property
    def detections(self) -> int:
        return sum(len(each.times) for each in self.stretches)

    def take(self, scans: float, stretches: int = 1) -> None:
        """Take about this many scans, in at most so many stretches that part the detections evenly."""
        log, scans = self.log, max(scans, self._fewest)
        if 1.2 * scans >= len(log.scan_times):
            self.stretches = [log]
            return
        stretches = int(np.clip(scans / self._fewest / 2, 1, stretches))
        length, rows = int(scans / stretches), (np.arange(stretches) + 0.5) / stretches * len(log.times)
        starts = np.searchsorted(log.scan_times, log.times[rows.astype(int)]) - length // 2
        starts = np.unique(starts.clip(0, len(log.scan_times) - length))
        self.stretches = [scans_between(log, start, start + length) for start in starts]
        sensors, shortest = _scan_sensors(log), int(self._fewest)
        for sensor in np.unique(sensors):
            if not any(sensor in _scan_sensors(each) for each in self.stretches):
                start = min(int(np.argmax(sensors == sensor)), len(sensors) - shortest)
                self.stretches.append(scans_between(log, start, start + shortest))

    def afford(self, candidate: Candidate, share: float, *, runs: int, stretches: int = 1) -> None:
        """Take a sample on which so many runs of this candidate cost this share of the budget."""
        self.evidence(candidate)
        self.take(share / runs / self.cost * self.scans, stretches)

    def flip_range_rates(self) -> None:
        self.log, *self.stretches = map(flipped, [self.log, *self.stretches])

    def evidence(self, candidate: Candidate) -> Floats:
        """The log evidence of each scan."""
        return np.concatenate([each.evidence for each in self._run(candidate, 1)])

    def innovations(self, candidate: Candidate) -> Floats:
        """Some of the confirmed tracks', in standard deviations, with a column for each coordinate."""
        return np.concatenate([each.innovations[:, 1:] for each in self._run(candidate, 1)])

    def confirmed(self, candidate: Candidate) -> int:
        """How many tracks the filter reports."""
        return sum(len(np.unique(each.history["label"])) for each in self._run(candidate, 1))

    def trajectories(self, candidate: Candidate) -> tuple[float, list[Records]]:
        """The summed log evidence, and each stretch's history as hindsight sees it."""
        runs = self._run(candidate, HINDSIGHT, reassociate=True, min_detections=MIN_DETECTIONS)
        return sum(float(each.evidence.sum()) for each in runs), [each.history for each in runs]

    def _run(self, candidate: Candidate, factor: float, **options: Any) -> list[_Run]:
        arguments, runs, cost = candidate.arguments(), [], 0.0
        per_scan = SCAN + MATRIX_ENTRY * np.size(getattr(arguments["motion"], "dynamics", ()))
        for log in self.stretches:
            tracker = Tracker(**arguments)
            history = track_log(tracker, log, evidence=True, quiet=True, **options)
            evidence = tracker.log_evidence.copy()
            # A sensor learns its clutter from its first scan before it scores it, so that is no prediction.
            evidence[np.unique(_scan_sensors(log), return_index=True)[1]] = 0
            runs.append(_Run(evidence, history, tracker._core.innovations()))
            cost += RUN + per_scan * len(log.scan_times) + DETECTION * len(log.times)
            cost += self._pair * tracker._core.work
        self.cost = cost / self._budget
        self.spent += factor * self.cost
        self._on_spend(self.spent)
        return runs


def _scan_sensors(log: Log) -> Integers:
    return np.zeros(len(log.scan_times), np.int64) if log.scan_sensors is None else log.scan_sensors


def flipped(log: Log) -> Log:
    """The log with its range rates negated."""
    signs = np.ones((len(log.sensor_quantities or [0]), log.measurements.shape[1]))
    for own, quantities in zip(signs, log.sensor_quantities or [log.quantities], strict=True):
        own[: len(quantities)][np.equal(quantities, "range_rate")] = -1
    return replace(log, measurements=log.measurements * signs[log.sensors if log.sensor_quantities else 0])

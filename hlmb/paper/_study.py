"""The paper's Monte Carlo study, with `Conjugate(drift_db=0.1)` beside its five filters."""

import functools
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hlmb import Tracker, metrics, simulation, studies
from hlmb._support.timing import thread_clock
from hlmb._support.types import Floats, Records
from hlmb._tracking.paper_scene import FALSE_ALARMS
from hlmb.paper import _filters
from hlmb.paper._published import MODELS, Errors, Swerling
from hlmb.simulation import Scene

CONJUGATE = "Conjugate(drift_db=0.1)"
SNR_ESTIMATORS = ("GM/SMC-HLMB", "GM/G-HLMB", CONJUGATE)
OSPA_PARTS = ("total", "localisation", "labelling", "cardinality")

# Seconds. Outside 40–60 s the targets are 400 m or more apart, so nobody can doubt which track is whose.
_BEFORE_CROSSING, _AFTER_CROSSING = (21, 40), (61, 80)


class Case(NamedTuple):
    """One row of the tables: a filter, and the variant of the scenario that it runs on."""

    name: str
    swerling: Swerling
    false_alarms: int = FALSE_ALARMS

    def tracker(self, seed: int) -> Tracker:
        if self.name == CONJUGATE:
            return _filters.conjugate_tracker(self.swerling, self.false_alarms, seed)
        return _filters.tracker(self.name, self.swerling, seed)


PAPER_CASES = tuple(Case(name, swerling) for swerling in MODELS for name in _filters.NAMES)
CONJUGATE_CASES = (Case(CONJUGATE, 1), Case(CONJUGATE, 3), Case(CONJUGATE, 1, 2000))


class Run(NamedTuple):
    scene: Scene
    history: Records
    cpu_seconds: float


class Score(NamedTuple):
    """What one run leaves behind; arrays have a row per scan."""

    ospa: Records
    snr_errors: Floats  # dB, a column per target
    tracks: Floats
    labels_kept: bool
    cpu_seconds: float  # a scan


@dataclass(frozen=True)
class Summary:
    """Means over the runs of one case; arrays have a row per scan."""

    times: Floats
    ospa: dict[str, Floats]  # the total and its parts
    snr_rmse: Floats
    tracks: Floats
    labels_kept: float
    cpu_seconds: float  # a scan
    ospa_standard_error: float  # of the mean over runs and scans; NaN for a single run

    @property
    def errors(self) -> Errors:
        """The means over the scans, as in the paper's tables."""
        total, localisation, labelling, cardinality = (float(part.mean()) for part in self.ospa.values())
        known = self.snr_rmse[~np.isnan(self.snr_rmse)]
        snr_rmse = float(known.mean()) if len(known) else None
        return Errors(total, localisation, labelling, cardinality, snr_rmse)


def run_study(
    *, runs: int, seed: int, executor: Executor | None = None, progress: bool = False
) -> dict[Case, Summary]:
    trials = studies.monte_carlo(_trial, runs=runs, seed=seed, executor=executor, progress=progress)
    return {case: _summarise([trial[case] for trial in trials]) for case in trials[0]}


def run_cases(cases: Iterable[Case], seed: int) -> dict[Case, Run]:
    """Run each case once. They take turns on the same scenes, so their errors and times compare fairly."""
    crossing = functools.cache(simulation.crossing)
    runs = {}
    for case in cases:
        scene = crossing(
            swerling=case.swerling,
            false_alarms=case.false_alarms,
            rayleigh_clutter=case.name == CONJUGATE or case.swerling == 1,
            seed=seed,
        )
        tracker, amplitudes = case.tracker(seed), None if case.name == "GM-LMB" else scene.amplitudes
        # The thread's own clock leaves out the trials that run beside this one.
        start = thread_clock()
        history = tracker.run(scene.times, scene.measurements, amplitudes, scan_times=scene.scan_times)
        runs[case] = Run(scene, history, thread_clock() - start)
    return runs


def keeps_labels(history: Records, truth: Records) -> bool:
    """Whether every target has the same track after the crossing as before it."""

    def matched(first: float, last: float) -> dict[int, int]:
        spans = (table[(table["time"] >= first) & (table["time"] <= last)] for table in (history, truth))
        return metrics.match_labels(*spans)

    before = matched(*_BEFORE_CROSSING)
    return len(before) == len(np.unique(truth["label"])) and before == matched(*_AFTER_CROSSING)


def _trial(seed: int) -> dict[Case, Score]:
    return {case: _score(run) for case, run in run_cases(PAPER_CASES + CONJUGATE_CASES, seed).items()}


def _score(run: Run) -> Score:
    history, truth, times = run.history, run.scene.truth, run.scene.scan_times
    return Score(
        ospa=metrics.labelled_ospa(history, truth),
        snr_errors=metrics.snr_errors(history, truth).reshape(len(times), -1),
        tracks=np.count_nonzero(history["time"] == times[:, None], axis=1).astype(np.float64),
        labels_kept=keeps_labels(history, truth),
        cpu_seconds=run.cpu_seconds / len(times),
    )


def _summarise(scores: list[Score]) -> Summary:
    ospa = np.stack([score.ospa for score in scores])
    squares = np.hstack([score.snr_errors for score in scores]) ** 2
    with np.errstate(invalid="ignore"):  # a scan without a single estimate is NaN
        snr_rmse = np.sqrt(np.nansum(squares, axis=1) / np.count_nonzero(~np.isnan(squares), axis=1))
    spread = ospa["total"].mean(axis=1).std(ddof=1) if len(scores) > 1 else np.nan
    return Summary(
        times=ospa["time"][0],
        ospa={part: ospa[part].mean(axis=0) for part in OSPA_PARTS},
        snr_rmse=snr_rmse,
        tracks=np.mean([score.tracks for score in scores], axis=0),
        labels_kept=float(np.mean([score.labels_kept for score in scores])),
        cpu_seconds=float(np.mean([score.cpu_seconds for score in scores])),
        ospa_standard_error=float(spread / np.sqrt(len(scores))),
    )

"""The course of a fit: the targets' scale, the choice of models, every number, and whole tracks."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hlmb._files.log import Log, of_sensor, rows_where
from hlmb._fit import models, start, whole_tracks
from hlmb._fit.candidate import Candidate, numbered, of_sensor_alone, rounded
from hlmb._fit.merging import cloud_distance
from hlmb._fit.models import Sensor
from hlmb._fit.sample import BUDGET, Sample
from hlmb._fit.search import Scored, maximise, scored

CLEAR_GAIN = 5.0  # in log evidence, for each number that a model adds


class Outcome(NamedTuple):
    candidate: Candidate
    log: Log
    sensors: int
    tracks: int  # in the last sample
    wrong_sign: bool  # of the range rates


def estimate(log: Log, fixed: Mapping[str, Any], *, may_flip: bool, show: Callable[[int], None]) -> Outcome:
    """`show` is told the percentage done."""
    if not len(log.times):
        raise ValueError("the log holds no detection, so there is nothing to fit.")
    if log.amplitudes is not None and log.sensors is not None:
        # The command leaves out a row that lacks the amplitude which its sensor gives elsewhere.
        heard = ~np.isnan(log.amplitudes)
        log = rows_where(log, heard | ~np.isin(log.sensors, log.sensors[heard]))
    count = 1 if log.scan_sensors is None else int(log.scan_sensors.max()) + 1
    sensors = models.describe(
        [of_sensor(log, at) for at in range(max(count, len(log.sensor_quantities or ())))]
    )
    first = models.first_candidate(sensors, numbered(fixed, len(sensors)))
    first.arguments()  # so that a mistake in what is fixed is refused in the terms of the whole tracker

    def sample_of(part: Log, done: int, parts: int) -> Sample:
        return Sample(
            part, BUDGET / parts, lambda spent: show(int(99 * (done + min(0.9 * spent, 1)) / parts))
        )

    placed = log.poses is not None and not np.isnan(log.poses.numbers[0, 0])
    if len(sensors) == 1 or placed or any(first.touches(f"{each.key}.pose") for each in sensors):
        return _fit(sample_of(log, 0, 1), sensors, first, may_flip=may_flip, alone=len(sensors) == 1)

    # Until the user says where the sensors stand, their detections cannot be compared.
    placing, outcomes = [each for each in sensors if each.size], []
    for done, sensor in enumerate(placing):
        lone = [Sensor(0, sensor.log)]
        own = models.first_candidate(lone, of_sensor_alone(first.fixed, sensor.number))
        outcomes.append(
            _fit(sample_of(sensor.log, done, len(placing)), lone, own, may_flip=may_flip, alone=False)
        )
    return _combined(first, placing, outcomes)._replace(log=log, sensors=len(sensors))


def contradicts_heights(outcome: Outcome) -> bool:
    """Whether the log is clearly better predicted without its heights, even by the settings that use them."""
    slant = level = outcome.candidate
    for number in range(outcome.sensors):
        level = level.without(f"sensor.{number}.height")
    sample = Sample(outcome.log, BUDGET, lambda _: None)
    sample.take(start.DETECTIONS_FOR_GRID * len(outcome.log.scan_times) / len(outcome.log.times), stretches=3)
    with_heights = sample.evidence(slant).sum()
    sample.stretches = [replace(each, heights=None) for each in sample.stretches]
    return not outcome.tracks or sample.evidence(level).sum() > with_heights + start.GAIN_TO_REREAD


def _combined(first: Candidate, sensors: Sequence[Sensor], outcomes: Sequence[Outcome]) -> Outcome:
    """Each sensor keeps its own settings, and the one that saw the most tracks describes the targets."""
    leader = max(outcomes, key=lambda each: each.tracks)
    targets = leader.candidate.without("sensor").without("amplitude")
    candidate = first.without("motion").plus(targets.entries)
    for sensor, outcome in zip(sensors, outcomes, strict=True):
        for table in ("sensor", "amplitude"):
            own = {key: value for key, value in outcome.candidate.entries.items() if key.startswith(table)}
            if own:
                renamed = {key.replace(".0", f".{sensor.number}", 1): value for key, value in own.items()}
                candidate = candidate.without(f"{table}.{sensor.number}").plus(renamed)
    least = min(each.candidate.entries["pruning.existence"] for each in outcomes)
    wrong_sign = any(each.wrong_sign for each in outcomes)
    for sensor, outcome in zip(sensors, outcomes, strict=True):
        if wrong_sign and not outcome.wrong_sign and outcome.tracks and "range_rate" in sensor.log.quantities:
            warnings.warn(
                f"another sensor's Doppler has the wrong sign, but that of sensor {sensor.number} does not "
                "seem to, and flip_range_rate flips them all. Give them one sign in the log.",
                stacklevel=1,
            )
    candidate = candidate.without("pruning.components")
    return leader._replace(candidate=candidate.plus({"pruning.existence": least}), wrong_sign=wrong_sign)


def _fit(
    sample: Sample, sensors: Sequence[Sensor], first: Candidate, *, may_flip: bool, alone: bool
) -> Outcome:
    """`alone` says that no other sensor will share the tracker."""
    clouds = {
        key: distance
        for sensor in sensors
        if not first.touches(key := f"{sensor.key}.merge_distance")
        and (distance := cloud_distance(sensor.log))
    }
    candidate, wrong_sign = start.find_targets(
        sample, sensors, first, may_flip=may_flip, until=0.12 if clouds else 0.22
    )
    if clouds and not start.resolves(sample, sensors, candidate, clouds):
        if wrong_sign and may_flip:
            sample.flip_range_rates()
        candidate, wrong_sign = start.find_targets(
            sample, sensors, first.plus(clouds), may_flip=may_flip, until=0.25
        )
    candidate = _choose_models(sample, sensors, candidate, alone)

    keys, interval = list(candidate.estimates), models.target_scales(sensors)[0]
    sample.afford(candidate, 0.4, runs=6 * len(keys) + 1)
    candidate, counts = whole_tracks.with_births_as_seen(sample, candidate, interval)
    until = max(0.85, sample.spent + 0.25)
    candidate = maximise(sample, scored(sample, candidate), keys, steps=8, until=until).candidate
    candidate = whole_tracks.widened(sample, _less_pruned(sample, candidate))
    candidate = whole_tracks.covering_tails(sample, sensors, candidate)
    candidate = candidate.without("pruning.components")  # fewer than the default serve only to search quickly
    return Outcome(candidate, sample.log, len(sensors), len(counts), wrong_sign)


def _less_pruned(sample: Sample, candidate: Candidate) -> Candidate:
    """The search prunes hard to be quick, which may find an unusually fast or weak target late."""
    if "pruning.existence" not in candidate:
        return candidate
    other = candidate.plus({"pruning.existence": rounded(candidate.entries["pruning.existence"] / 10)})
    return other if scored(sample, other).score > scored(sample, candidate).score + CLEAR_GAIN else candidate


def _choose_models(sample: Sample, sensors: Sequence[Sensor], candidate: Candidate, alone: bool) -> Candidate:
    def stepped(trial: Candidate, *words: str) -> Scored:
        """After one step of the estimates that have these words."""
        return maximise(sample, scored(sample, trial), trial.keys(*words), steps=1, until=0)

    def better(best: Scored, other: Candidate | None, gain: float, *words: str) -> Scored:
        rival = best if other is None else stepped(other, *words)
        return rival if rival.score >= best.score + gain else best

    interval = models.target_scales(sensors)[0]
    sample.afford(candidate, 0.2, runs=50)
    candidate = whole_tracks.with_confirmation(sample, candidate)
    candidate, _ = whole_tracks.with_births_as_seen(sample, candidate, interval)
    sample.afford(candidate, 0.2, runs=35 + 15 * len(sensors))
    words = (*models.NOISE, "accel_std", "detection_probability", "survival", "drift", "shape")
    candidate, counts = whole_tracks.with_births_as_seen(
        sample, stepped(candidate, *words).candidate, interval
    )

    # A simpler model is taken unless it is clearly worse, and a richer one only if it is clearly better.
    best = scored(sample, candidate)
    for sensor in sensors:
        best = better(best, models.without_map(best.candidate, sensor), -CLEAR_GAIN)
        best = better(best, models.calibrated(best.candidate, sensor), -CLEAR_GAIN, "snr_range_db.0")
        if len(sensors) > 1:
            best = better(best, models.with_field_of_view(best.candidate, sensor), CLEAR_GAIN)
        # Fading comes with fewer independent misses, and must not get the credit for those.
        fading = models.with_fading(best.candidate, sensor)
        best = better(best, models.with_fewer_misses(best.candidate, sensor), 0)
        best = better(best, fading, 2 * CLEAR_GAIN, f"{sensor.key}.fading")

    # These motions take several times as long, so they must also gain something for each detection.
    gain = 3 * CLEAR_GAIN + 0.03 * counts.sum()
    rivals = [(models.with_two_modes(best.candidate, interval), gain)]
    if alone and sample.log.detection_times is None:
        rivals.append((models.with_damping(best.candidate, sensors[0]), gain))
        rivals.append((models.with_stepwise_noise(best.candidate, interval), 2))
    tried = [
        (stepped(other, "accel_std", "motion.noise", "motion.dynamics"), gain)
        for other, gain in rivals
        if other
    ]
    best = stepped(best.candidate, "accel_std")  # as its rivals were
    return max([(best, 0.0), *tried], key=lambda each: each[0].score - each[1])[0].candidate

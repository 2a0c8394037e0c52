"""Where evidence alone would serve badly: it rewards short false tracks, and hardly minds a break."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlmb._files.log import Log
from hlmb._fit import models
from hlmb._fit.candidate import Candidate
from hlmb._fit.sample import HINDSIGHT, Sample
from hlmb._support.types import Integers, Records

# A detection on its track adds several units to the log evidence. One under a wrong label should lose about
# as much, and a break in the middle of a track adds an entropy of ln 2 for each of its detections.
LABEL_WEIGHT = 4.0
GAIN_TO_WIDEN = 20.0
# A Gaussian puts 0.3% of the innovations beyond three standard deviations. These are far too many for chance.
HEAVY_TAIL, FEWEST_IN_TAIL = 0.02, 4


def detections_by_track(histories: Sequence[Records]) -> Integers:
    fed = (each["label"][each["detection"] >= 0] for each in histories)
    return np.concatenate([np.unique(labels, return_counts=True)[1] for labels in fed])


def with_births_as_seen(sample: Sample, candidate: Candidate, interval: float) -> tuple[Candidate, Integers]:
    """Also return the detections of each track.

    Real clutter is bunched, so evidence gains by births that never become tracks. But targets cannot be born
    more often, or die much sooner, than tracks are seen to.
    """
    histories = sample.trajectories(candidate)[1]
    counts = detections_by_track(histories)
    seconds = sum(float(np.ptp(each.scan_times)) + interval for each in sample.stretches)
    if "birth.rate" in candidate:
        born = sum(map(_tracks_born, histories, sample.stretches))
        rate = replace(candidate.entries["birth.rate"], high=np.inf).within(high=(born + 1) / seconds)
        # A detection that is as likely to be new as most must start a track.
        least = float(f"{np.clip(rate.value * seconds / sample.detections, 1e-5, 1e-3):.1g}")
        candidate = candidate.plus({"birth.rate": rate, "pruning.existence": least})
    if "survival" in candidate:
        life = seconds / sample.scans * sum(map(len, histories)) / (len(counts) + 1)
        shortest = max(life / 2, models.SHORTEST_LIFE * interval)
        candidate = candidate.plus({"survival": candidate.entries["survival"].within(low=shortest)})
    return candidate, counts


def _tracks_born(history: Records, log: Log) -> int:
    """Those of the first scans were there before."""
    starts = history["time"][np.unique(history["label"], return_index=True)[1]]
    return int(np.count_nonzero(starts > log.scan_times[len(log.scan_times) // 50]))


def with_confirmation(sample: Sample, candidate: Candidate) -> Candidate:
    """Nine in ten of the tracks that reach 0.9 should be real. If far fewer go on, clutter mimics targets."""
    usual, cautious = (candidate.plus({"extraction.confirm": each}) for each in (models.CONFIRM, 0.99))
    return cautious if sample.confirmed(cautious) + 2 < 0.8 * sample.confirmed(usual) else usual


def widened(sample: Sample, candidate: Candidate) -> Candidate:
    """With more noise where that mends tracks, since real errors have heavier tails than a Gaussian."""

    def outcome(trial: Candidate) -> tuple[float, Integers]:
        evidence, histories = sample.trajectories(trial)
        return evidence, _labels(histories, sample.stretches)

    sample.afford(candidate, 0.2, runs=8 * HINDSIGHT)
    until = sample.spent + 0.25
    evidence, labels = outcome(candidate)
    accelerations = candidate.keys("accel_std")
    for keys in filter(None, [accelerations[-1:], candidate.keys(*models.NOISE), accelerations[:-1]]):
        for wider in [candidate.scaled(dict.fromkeys(keys, by)) for by in (1.5, 2.5, 4)]:
            if sample.spent < until:
                new_evidence, new_labels = outcome(wider)
                # Losing whole tracks would lower the entropy too, so only what both have tracked counts.
                both = (labels >= 0) & (new_labels >= 0)
                mended = _entropy(labels[both]) - _entropy(new_labels[both])
                if new_evidence - evidence + LABEL_WEIGHT * mended > GAIN_TO_WIDEN:
                    candidate, evidence, labels = wider, new_evidence, new_labels
    return candidate


def _labels(histories: Sequence[Records], stretches: Sequence[Log]) -> Integers:
    """Of each detection, or −1. No two stretches share a label."""
    labels = [np.full(len(log.times), -1) for log in stretches]
    for at, (own, history) in enumerate(zip(labels, histories, strict=True)):
        fed = history[history["detection"] >= 0]
        own[fed["detection"]] = fed["label"] * len(stretches) + at
    return np.concatenate(labels)


def _entropy(labels: Integers) -> float:
    """Summed over the detections."""
    counts = np.unique(labels, return_counts=True)[1]
    return float(counts @ np.log(len(labels) / counts))


def covering_tails(sample: Sample, sensors: Sequence[models.Sensor], candidate: Candidate) -> Candidate:
    """A Gaussian that fits heavy-tailed errors on the whole still loses its track at each large one.

    The noise and the acceleration are doubled together, which widens the gates and keeps the filter's gain.
    """
    sample.afford(candidate, 0.05, runs=1)
    sizes = np.abs(sample.innovations(candidate))
    # A track that misses its target may take a false alarm from the rim of its gate, a few times that area.
    share = HEAVY_TAIL + 3 * max(models.crowding(candidate, each) for each in sensors if each.size)
    most = np.maximum(share * np.count_nonzero(~np.isnan(sizes), axis=0), FEWEST_IN_TAIL)
    if (np.count_nonzero(sizes > 3, axis=0) < most).all():
        return candidate
    return candidate.scaled(dict.fromkeys(candidate.keys(*models.NOISE, "accel_std", "motion.noise"), 2))

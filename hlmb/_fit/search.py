"""Raising the evidence of a candidate by Newton steps in the logarithms of its estimates.

Pruning makes the evidence rough at small scales, so its derivatives come from wide central differences. Those
give each estimate's slope and curvature. The cross terms would take a run for every pair, but the information
matrix is also the covariance of the scans' slopes, so their correlations give those terms for nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlmb._fit.candidate import Candidate, Estimate
from hlmb._fit.sample import Sample
from hlmb._support.types import Floats

LONGEST_STEP = 1.5
TRUST_IN_CORRELATIONS = 0.8  # under 1, so that the matrix is positive definite


class Scored(NamedTuple):
    score: float  # the log evidence plus the log prior
    candidate: Candidate


def scored(sample: Sample, candidate: Candidate) -> Scored:
    return Scored(float(sample.evidence(candidate).sum()) + candidate.log_prior(), candidate)


def best_of(*options: Scored) -> Scored:
    return max(options, key=lambda each: each.score)


def maximise(
    sample: Sample, start: Scored, keys: Sequence[str], *, steps: int, until: float, probe: float = 0.3
) -> Scored:
    """Take one step, and more until they gain nothing or the sample has spent `until`."""
    best, moving = start, list(keys)
    for _ in range(steps if keys else 0):
        before = best.score
        best, unsettled = _step(sample, best, moving, probe)
        # An estimate that has settled is left alone until the others have too.
        if best.score - before < 1 or not unsettled:
            if len(moving) == len(keys):
                break
            unsettled = list(keys)
        moving = unsettled
        if sample.spent + len(moving) * sample.cost > until:
            break
    return best


def _step(sample: Sample, start: Scored, keys: Sequence[str], probe: float) -> tuple[Scored, list[str]]:
    """Return the best that was tried, and the keys whose step was longer than their error."""
    centre, tried = start.candidate, [start]
    slopes, curvatures, scan_slopes = np.zeros(len(keys)), np.zeros(len(keys)), []
    for at, key in enumerate(keys):
        estimate, sides, evidences = centre.entries[key], [], []
        for value in estimate.value * np.exp([probe, -probe]):
            candidate = centre.plus({key: replace(estimate, value=float(value))})
            evidences.append(sample.evidence(candidate))
            sides.append(float(evidences[-1].sum()) + candidate.log_prior())
            if estimate.low <= value <= estimate.high:
                tried.append(Scored(sides[-1], candidate))
        slopes[at] = (sides[0] - sides[1]) / (2 * probe)
        curvatures[at] = (2 * start.score - sides[0] - sides[1]) / probe**2
        scan_slopes.append(evidences[0] - evidences[1])

    estimates = [centre.entries[key] for key in keys]
    scales = np.sqrt(np.max([curvatures, np.abs(slopes) / LONGEST_STEP, np.full(len(keys), 0.3)], axis=0))
    step = _newton_step(estimates, slopes, scales, np.array(scan_slopes))

    def along(length: float) -> Scored:
        return scored(sample, centre.scaled(dict(zip(keys, np.exp(length * step).tolist(), strict=True))))

    tried.append(along(1))
    tried.append(along(1.6 if tried[-1].score - start.score > 0.6 * slopes @ step else 0.45))
    score, best = best_of(*tried)
    # Far from the peak the evidence may be straight, and its slope then shows that it is informative.
    priors = np.array([each.spread**-2 for each in estimates])
    pulls = priors * [math.log(each.value / each.median) for each in estimates]
    information = np.maximum(curvatures - priors, np.abs(slopes + pulls))
    errors = np.maximum(information, 1e-12) ** -0.5
    best = best.plus({k: replace(best.entries[k], error=float(e)) for k, e in zip(keys, errors, strict=True)})
    unsettled = (np.abs(step) * scales > 1) & (np.abs(step) > 0.05)
    return Scored(score, best), [key for key, moves in zip(keys, unsettled, strict=True) if moves]


def _newton_step(
    estimates: Sequence[Estimate], slopes: Floats, scales: Floats, scan_slopes: Floats
) -> Floats:
    """The peak of the quadratic model, within the estimates' limits and a trust region."""
    from scipy.optimize import lsq_linear

    centred = scan_slopes - scan_slopes.mean(axis=1, keepdims=True)
    unit = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12)
    correlations = TRUST_IN_CORRELATIONS * unit @ unit.T
    np.fill_diagonal(correlations, 1)
    root = np.linalg.cholesky(correlations)
    room = np.array(
        [[math.log(each.low / each.value), math.log(each.high / each.value)] for each in estimates]
    )
    low, high = room.clip(-LONGEST_STEP, LONGEST_STEP).T * scales
    peak = lsq_linear(root.T, np.linalg.solve(root, slopes / scales), (low, high + 1e-9), method="bvls")
    return np.asarray(peak.x / scales)

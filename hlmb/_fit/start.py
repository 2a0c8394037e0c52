"""Finding the targets' scale from nothing. Until some tracks form, the evidence has no slope to follow."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hlmb._fit import models
from hlmb._fit.candidate import Candidate
from hlmb._fit.models import NOISE, Sensor
from hlmb._fit.sample import Sample
from hlmb._fit.search import Scored, best_of, maximise, scored
from hlmb._fit.whole_tracks import detections_by_track

DETECTIONS_FOR_GRID = 4000
NOISES = 10 ** np.arange(-4.5, -0.9, 0.5)  # as shares of the region
STEPS = (0.5, 3, 18, 100)  # of a target in a scan, in units of the noise
LONE_AND_STANDING = (0.2, 0.01)  # the noise and the step of a target whose noise is the whole region
GAIN_TO_REREAD = 50.0  # in log evidence, to change how a column is read


def find_targets(
    sample: Sample, sensors: Sequence[Sensor], first: Candidate, *, may_flip: bool, until: float
) -> tuple[Candidate, bool]:
    """Also return whether the range rates have the wrong sign. With `may_flip`, the sample is then mended."""
    sample.take(DETECTIONS_FOR_GRID * len(sample.log.scan_times) / len(sample.log.times), stretches=3)
    for sensor in sensors:
        first = models.with_cells(first, sensor, to_suit_noise=False)
    has_rates = any("range_rate" in each.log.quantities for each in sensors)
    best, wrong_sign = _search_grid(sample, sensors, first, until / (1 + has_rates)), False
    if has_rates:
        sample.flip_range_rates()
        other = _search_grid(sample, sensors, first, until)
        sample.flip_range_rates()
        # The budget may have let the second search go further, so its find is tried under both signs.
        best = best_of(best, scored(sample, other.candidate))
        wrong_sign = other.score > best.score + GAIN_TO_REREAD
        if wrong_sign and may_flip:
            best = other
            sample.flip_range_rates()

    keys = first.keys(*NOISE, "speed_std", "accel_std", "birth.rate", "shape", "snr_range_db.0")
    sample.afford(best.candidate, 0.12, runs=8 * len(keys) + 1, stretches=3)
    found = maximise(sample, scored(sample, best.candidate), keys, steps=6, until=until, probe=0.5).candidate
    for sensor in sensors:
        found = models.with_cells(found, sensor, to_suit_noise=True)
    return found, wrong_sign


def _search_grid(sample: Sample, sensors: Sequence[Sensor], first: Candidate, until: float) -> Scored:
    def fair(candidates: Iterable[Candidate]) -> Iterable[Candidate]:
        return (each for each in candidates if not any(models.is_crowded(each, one) for one in sensors))

    # The wider gates come last, since they cost the most.
    grid = sorted((each for each in itertools.product(NOISES, STEPS) if np.prod(each) < 0.2), key=np.prod)
    best = scored(sample, _at_scale(first, sensors, *grid[0], isotropic=False))
    # A lone target's own path is the region, so across that path its noise is most of the region.
    for isotropic, scales in ((False, grid[1:]), (True, [*grid, LONE_AND_STANDING])):
        for candidate in fair(_at_scale(first, sensors, *each, isotropic=isotropic) for each in scales):
            if sample.spent < until:
                best = best_of(best, scored(sample, candidate))
        if sample.confirmed(best.candidate):
            break
    # One axis may be far better or worse than its share of the region.
    for key in first.keys(*NOISE):
        rivals = fair([best.candidate.scaled({key: by}) for by in (0.04, 0.2, 5, 25)])
        best = best_of(best, *(scored(sample, each) for each in rivals))
    return best


def _at_scale(
    candidate: Candidate, sensors: Sequence[Sensor], noise: float, step: float, *, isotropic: bool
) -> Candidate:
    """The noise is the same share of each side of the region, or else the same in metres on each axis."""
    interval, size = models.target_scales(sensors)
    speed = noise * size * step / interval
    values = {
        "birth.speed_std": speed,
        "motion.accel_std": speed * max(0.05, 0.1 / max(step, STEPS[0])) / interval**0.5,
    }
    for sensor in sensors:
        lengths = [size / each for each in sensor.metres] if isotropic else sensor.sides
        sides = zip(sensor.noise_keys, lengths, strict=True)
        values |= {key: noise * side for key, side in sides if "range_rate" not in key}
    estimates = candidate.estimates
    return candidate.plus({key: estimates[key].at(values[key]) for key in values.keys() & estimates})


def resolves(
    sample: Sample, sensors: Sequence[Sensor], candidate: Candidate, clouds: Mapping[str, Sequence[float]]
) -> bool:
    """A fast formation looks like a cloud, but its members keep long, narrow tracks of their own."""
    counts, estimates = detections_by_track(sample.trajectories(candidate)[1]), candidate.estimates
    lasting = counts[counts >= min(models.SHORTEST_LIFE, sample.scans / 4)].sum()
    narrow = any(
        key in estimates and "range_rate" not in key and 20 * estimates[key].value < distance
        for sensor in sensors
        for key, distance in zip(
            sensor.noise_keys, clouds.get(f"{sensor.key}.merge_distance", ()), strict=False
        )
    )
    return bool(narrow and lasting > 0.8 * sample.detections)

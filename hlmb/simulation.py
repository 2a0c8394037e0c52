"""Simulated detection logs with their truth: the paper's crossing, crowds, and any trajectories of your own.

>>> scene = hlmb.simulation.crossing(seed=1)
>>> len(scene.scan_times), np.unique(scene.origins).tolist()  # false alarms, and three targets
(100, [-1, 1, 2, 3])
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlmb._amplitude.ncg import NCG
from hlmb._support import checks, trajectories
from hlmb._support.types import Floats, Integers, Records
from hlmb._tracking.paper_scene import FALSE_ALARMS, NOISE_STD, SIDE, THRESHOLD
from hlmb.swerling import sample as sample_amplitudes

__all__ = ["Scene", "crossing", "crowd", "observe"]

_SWERLING_TYPES = (1, 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scene:
    """A detection log and what really happened. The arrays are read-only.

    Attributes:
        times: (m,) seconds; one row per detection, scan after scan and shuffled within each.
        measurements: (m, 2) or (m, 3) positions in metres.
        amplitudes: (m,) normalised amplitudes, all above the threshold.
        origins: (m,) label of the target behind each row, −1 for clutter.
        scan_times: the time of every scan, those without detections included.
        truth: `time`, `label`, `state` and `snr_db` of every target, scan after scan.
        region: (low, high) in metres along each axis; false alarms are uniform over it.
        false_alarms: their mean number a scan.
    """

    times: Floats
    measurements: Floats
    amplitudes: Floats
    origins: Integers
    scan_times: Floats
    truth: Records
    region: tuple[tuple[float, float], ...]
    false_alarms: float

    def scans(self) -> Iterator[tuple[float, Floats, Floats]]:
        """Yield the time, measurements and amplitudes of each scan: the arguments of `Tracker.step`."""
        for time, rows in zip(self.scan_times, _scan_slices(self.times, self.scan_times), strict=True):
            yield float(time), self.measurements[rows], self.amplitudes[rows]


def crossing(
    *, swerling: int = 1, false_alarms: float = FALSE_ALARMS, rayleigh_clutter: bool = False, seed: int = 0
) -> Scene:
    """The paper's scenario: targets of 12, 25 and 17 dB, labelled 1 to 3, scanned at 1, 2, ..., 100 s.

    All three are at (4000, 6000) m at 50 s, where the first two exchange their velocities.

    Args:
        swerling: the type of every target, 1 or 3.
        false_alarms: their mean number a scan.
        rayleigh_clutter: the paper gives clutter the targets' Swerling density at an SNR of 0 dB. True gives
            it the Rayleigh density of receiver noise, which differs only under Swerling 3.
    """
    checks.choice("swerling", swerling, _SWERLING_TYPES)
    rng = np.random.default_rng(checks.seed(seed))
    times = np.arange(1.0, 101.0)
    since_crossing = (times - 50)[:, None, None]
    before = np.array([[40, 100], [0, 100], [-40, 100]])
    velocities = np.where(since_crossing <= 0, before, before[[1, 0, 2]])

    truth = _blank_truth(times, targets=3)
    truth["state"][..., 0::2] = (4000, 6000) + velocities * since_crossing
    truth["state"][..., 1::2] = velocities
    _drift_snr(truth["snr_db"], np.array([12.0, 25.0, 17.0]), swerling, rng)
    return observe(
        truth.ravel(),
        region=[(0, SIDE)] * 2,
        false_alarms=false_alarms,
        swerling=swerling,
        clutter_swerling=1 if rayleigh_clutter else swerling,
        seed=_next_seed(rng),
    )


def crowd(
    *,
    targets: int = 100,
    scans: int = 20,
    swerling: int = 1,
    false_alarms: float | None = None,
    seed: int = 0,
) -> Scene:
    """Many targets on straight lines, scanned once a second by the paper's sensor, in Rayleigh clutter.

    A hundred targets start uniformly in [2, 10]² km of a 12 km square; for any other number both squares
    are scaled to keep that density. Each velocity component is uniform within ±100 m/s, and each SNR starts
    uniformly in 12–25 dB. There are two false alarms a scan for each target, unless `false_alarms` is given.
    """
    targets = checks.integer("targets", targets, at_least=1, at_most=10**9)
    scans = checks.integer("scans", scans, at_least=1, at_most=10**9)
    checks.choice("swerling", swerling, _SWERLING_TYPES)
    rng = np.random.default_rng(checks.seed(seed))
    side = SIDE * math.sqrt(targets / 100)
    starts = rng.uniform(side / 6, side * 5 / 6, (targets, 2))
    velocities = rng.uniform(-100, 100, (targets, 2))

    truth = _blank_truth(np.arange(1.0, scans + 1), targets)
    for elapsed, states in enumerate(truth["state"]):
        states[:, 0::2] = starts + velocities * elapsed
        states[:, 1::2] = velocities
    _drift_snr(truth["snr_db"], rng.uniform(12, 25, targets), swerling, rng)
    return observe(
        truth.ravel(),
        region=[(0, side)] * 2,
        false_alarms=2 * targets if false_alarms is None else false_alarms,
        swerling=swerling,
        seed=_next_seed(rng),
    )


def observe(
    truth: Records,
    *,
    region: ArrayLike,
    false_alarms: float,
    noise_std: float = NOISE_STD,
    threshold: float = THRESHOLD,
    swerling: int | Mapping[int, int] = 1,
    clutter_swerling: int = 1,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    seed: int = 0,
) -> Scene:
    """Watch any trajectories with a position sensor. The defaults are the paper's sensor.

    A target is detected when its drawn amplitude exceeds the threshold, inside `region` or not.

    Args:
        truth: structured array with `time` (s), `label` (0 or more), `state` ([x, vx, y, vy] or
            [x, vx, y, vy, z, vz]) and `snr_db` (0 or more), one row per target and scan, in order of time.
        region: (low, high) in metres along each axis; false alarms are uniform over it.
        false_alarms: the mean of their Poisson number a scan.
        noise_std: metres of Gaussian error along each axis.
        threshold: the normalised amplitude that a detection exceeds.
        swerling: the type, 1 or 3, of every target, or a mapping from label to type.
        clutter_swerling: a false alarm's amplitude has this Swerling density at 0 dB; 1 is Rayleigh.
        scan_times: further scans, in which no target exists.
        mapping: the entries of the state that are x, y and perhaps z, if it has another order.
    """
    true_times, labels, positions, snr_db = _checked_truth(truth, mapping)
    bounds = _checked_region(region, positions.shape[1])
    false_alarms = checks.number("false_alarms", false_alarms, at_least=0)
    noise_std = checks.number("noise_std", noise_std, at_least=0)
    threshold = checks.number("threshold", threshold, at_least=0)
    checks.choice("clutter_swerling", clutter_swerling, _SWERLING_TYPES)
    scan_times = trajectories.all_scan_times(scan_times, true_times)
    rng = np.random.default_rng(checks.seed(seed))

    echoes = _echoes(snr_db, labels, swerling, rng)
    scans = _scan_slices(true_times, scan_times)
    detected = [rows.start + np.flatnonzero(echoes[rows] > threshold) for rows in scans]
    counts = rng.poisson(false_alarms, len(scans)) + np.array([len(rows) for rows in detected], np.int64)

    # Every row starts as a false alarm; the targets then take random rows of their scan, which shuffles it.
    times = np.repeat(scan_times, counts)
    measurements = rng.uniform(bounds[:, 0], bounds[:, 1], (len(times), len(bounds)))
    amplitudes = sample_amplitudes(
        0.0, swerling=clutter_swerling, threshold=threshold, size=len(times), rng=rng
    )
    origins = np.full(len(times), -1, np.int64)
    for sources, end, count in zip(detected, np.cumsum(counts), counts, strict=True):
        rows = end - count + rng.permutation(int(count))[: len(sources)]
        measurements[rows] = rng.normal(positions[sources], noise_std)
        amplitudes[rows] = echoes[sources]
        origins[rows] = labels[sources]

    truth = truth.view()
    for array in (times, measurements, amplitudes, origins, scan_times, truth):
        array.flags.writeable = False
    return Scene(
        times=times,
        measurements=measurements,
        amplitudes=amplitudes,
        origins=origins,
        scan_times=scan_times,
        truth=truth,
        region=tuple((low, high) for low, high in bounds.tolist()),
        false_alarms=false_alarms,
    )


def _checked_truth(truth: Records, mapping: Sequence[int] | None) -> tuple[Floats, Integers, Floats, Floats]:
    times = trajectories.finite_column("truth", truth, "time")
    in_order = np.diff(times, prepend=-np.inf) >= 0
    checks.require("truth['time']", times, in_order, "the row before is later. Sort the rows by time.")
    labels = trajectories.labels("truth", truth)
    checks.non_negative("truth['label']", labels)
    snr_db = checks.non_negative("truth['snr_db']", trajectories.column("truth", truth, "snr_db"))
    return times, labels, trajectories.positions("truth", truth, mapping=mapping), snr_db


def _checked_region(region: ArrayLike, dimensions: int) -> Floats:
    bounds = checks.finite("region", region)
    if bounds.shape != (dimensions, 2) or np.any(bounds[:, 0] >= bounds[:, 1]):
        raise ValueError(
            f"region is {bounds.tolist()}, but it must be {dimensions} pairs (low, high) with low < high."
        )
    return bounds


def _echoes(
    snr_db: Floats, labels: Integers, swerling: int | Mapping[int, int], rng: np.random.Generator
) -> Floats:
    """Draw the amplitude of every row of the truth, detected or not."""
    if not isinstance(swerling, Mapping):
        return sample_amplitudes(snr_db, swerling=swerling, rng=rng)
    targets, target_of_row = np.unique(labels, return_inverse=True)
    chosen = [checks.choice(f"swerling[{label}]", swerling.get(label), _SWERLING_TYPES) for label in targets]
    types = np.array(chosen)[target_of_row]
    echoes = np.empty(len(labels))
    for kind in _SWERLING_TYPES:
        echoes[types == kind] = sample_amplitudes(snr_db[types == kind], swerling=kind, rng=rng)
    return echoes


def _scan_slices(times: Floats, scan_times: Floats) -> list[slice]:
    ends = np.searchsorted(times, scan_times, side="right").tolist()
    return [slice(start, end) for start, end in itertools.pairwise([0, *ends])]


def _blank_truth(times: Floats, targets: int) -> Records:
    """Return a scans × targets table with its times and labels filled in."""
    fields = [("time", "f8"), ("label", "i8"), ("state", "f8", (4,)), ("snr_db", "f8")]
    truth = np.empty((len(times), targets), np.dtype(fields))
    truth["time"] = times[:, None]
    truth["label"] = np.arange(1, targets + 1)
    return truth


def _drift_snr(snr_db: Floats, initial_db: Floats, swerling: int, rng: np.random.Generator) -> None:
    """Fill `snr_db`, scans × targets, from the paper's NCG process, which starts a step before the first."""
    process = NCG(delta=1 if swerling == 1 else 2, rho=0.999, scale=0.01)
    snr = 10 ** (initial_db / 10) - 1
    for scan in snr_db:
        snr = process.sample(snr, seed=_next_seed(rng))
        scan[:] = 10 * np.log10(1 + snr)


def _next_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))

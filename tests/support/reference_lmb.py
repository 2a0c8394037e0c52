"""A plain LMB filter for targets of constant velocity in the plane, written to be read and not to be fast.

It shares no code with the package.
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from support.reference_amplitude import ConjugateSnr, NoAmplitude

H = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0]])
NONE = -1  # in place of a detection
AMPLITUDE_OUTLIER = 1e-4  # the chance of an echo that owes nothing to the SNR of its track


class Gaussian(NamedTuple):
    weight: float
    mean: np.ndarray
    covariance: np.ndarray


@dataclass
class Track:
    label: int
    existence: float
    mixture: list[Gaussian]
    snr: tuple[float, float] | None


def collapse(mixture):
    """The one Gaussian with the weight, mean and covariance of a mixture."""
    weight = sum(each.weight for each in mixture)
    mean = sum(each.weight * each.mean for each in mixture) / weight
    spread = sum(w * (covariance + np.outer(m - mean, m - mean)) for w, m, covariance in mixture)
    return Gaussian(weight, mean, spread / weight)


def reduce(mixture, merge_distance, cap):
    rest, kept = sorted(mixture, key=lambda each: -each.weight), []
    while rest and len(kept) < cap:
        gaps = np.array([each.mean for each in rest]) - rest[0].mean
        near = np.sum(gaps @ np.linalg.inv(rest[0].covariance) * gaps, axis=1) <= merge_distance**2
        kept.append(collapse(list(itertools.compress(rest, near))))
        rest = list(itertools.compress(rest, ~near))
    total = sum(each.weight for each in kept)
    return [each._replace(weight=each.weight / total) for each in kept]


def associate(weights, hypotheses=None):
    """Marginals, by listing each cluster's hypotheses or only its best. The last column is for NONE."""
    gated = (weights[:, :NONE] > 0).astype(int)
    count, cluster_of = csgraph.connected_components(gated @ gated.T) if len(gated) else (0, None)
    marginals = np.zeros_like(weights)
    for cluster in range(count):
        rows = np.flatnonzero(cluster_of == cluster)
        listed = [(1.0, ())]
        for row in rows:
            choices = [NONE, *np.flatnonzero(gated[row])]
            listed = [
                (weight * weights[row, j], (*taken, j))
                for weight, taken in listed
                for j in choices
                if j == NONE or j not in taken
            ]
        for weight, taken in sorted(listed, reverse=True)[:hypotheses]:
            marginals[rows, taken] += weight
    return marginals / marginals.sum(axis=1, keepdims=True)


@dataclass(kw_only=True)
class ReferenceLmb:
    accel_std: float
    noise_std: float
    area: float
    false_alarms: float
    detection_probability: float
    survival: float
    gate: float
    least_existence: float
    merge_distance: float
    components: int
    amplitude: NoAmplitude | ConjugateSnr
    hypotheses: int | None = None
    # Birth from measurements: a Poisson number of targets, uniform over the area, has not been seen yet.
    undetected: float = 0.0
    birth_rate: float = 0.0
    speed_std: float = 0.0
    velocities: tuple = ((0.0, 0.0),)
    # Birth at known places. The weight of each is the chance of a birth within one second.
    sites: tuple[Gaussian, ...] = ()

    time: float | None = None
    tracks: list[Track] = field(default_factory=list)
    labels: itertools.count = field(default_factory=itertools.count)

    def step(self, time, measurements, amplitudes):
        """Returns the association probabilities, by (label, detection)."""
        if self.time is not None:
            self.predict(time - self.time)
        for site in self.sites:
            chance = site.weight if self.time is None else 1 - (1 - site.weight) ** (time - self.time)
            if chance > 0:
                self.start(chance, [site._replace(weight=1.0)], self.amplitude.prior)
        self.time = time
        return self.update(measurements, amplitudes)

    def start(self, existence, mixture, snr):
        self.tracks.append(Track(next(self.labels), existence, mixture, snr))

    def predict(self, dt):
        f = np.kron(np.eye(2), [[1, dt], [0, 1]])
        q = np.kron(np.eye(2), np.outer([dt**2 / 2, dt], [dt**2 / 2, dt])) * self.accel_std**2
        survival = self.survival**dt
        for track in self.tracks:
            track.existence *= survival
            track.mixture = [Gaussian(w, f @ mean, f @ p @ f.T + q) for w, mean, p in track.mixture]
            track.snr = self.amplitude.drift(track.snr, dt)
        # The second term is ∫ rate · survival^t dt over the step.
        self.undetected = self.undetected * survival + self.birth_rate * (survival - 1) / np.log(
            self.survival
        )

    def corrected(self, track, measurements):
        """For each detection in a gate, the Kalman posteriors, each weighted by its likelihood."""
        found = {}
        for weight, mean, p in track.mixture:
            s = H @ p @ H.T + self.noise_std**2 * np.eye(2)
            gain, innovations = p @ H.T @ np.linalg.inv(s), measurements - H @ mean
            distances = np.sum(innovations @ np.linalg.inv(s) * innovations, axis=1)
            for j in np.flatnonzero(distances <= self.gate**2):
                likelihood = np.exp(-distances[j] / 2) / np.sqrt(np.linalg.det(2 * np.pi * s))
                posterior = Gaussian(weight * likelihood, mean + gain @ innovations[j], p - gain @ s @ gain.T)
                found.setdefault(j, []).append(posterior)
        return found

    def echo_densities(self, track, amplitude):
        """As an ordinary echo of the track, and as an amplitude outlier."""
        model = self.amplitude
        return model.density(track.snr, amplitude), AMPLITUDE_OUTLIER * model.density(model.prior, amplitude)

    def update(self, measurements, amplitudes):
        model, pd_max = self.amplitude, self.detection_probability
        births = self.undetected / self.area * pd_max * model.density(model.prior, amplitudes)
        clutter = self.false_alarms / self.area * model.clutter(amplitudes)
        background = np.broadcast_to(births + clutter, len(measurements))

        corrected = [self.corrected(track, measurements) for track in self.tracks]
        weights = np.zeros((len(self.tracks), len(measurements) + 1))
        for row, track, found in zip(weights, self.tracks, corrected, strict=True):
            row[NONE] = 1 - track.existence * pd_max * model.p_above_threshold(track.snr)
            for j, mixture in found.items():
                echo = pd_max * max(self.echo_densities(track, amplitudes[j]))
                row[j] = track.existence * echo * sum(each.weight for each in mixture) / background[j]
        marginals = associate(weights, self.hypotheses)

        associations = {}
        for chances, track, found in zip(marginals, self.tracks, corrected, strict=True):
            associations |= {(track.label, j): chances[j] for j in [NONE, *found]}
            self.update_track(track, chances, found, amplitudes)
        least = self.least_existence
        if isinstance(model, NoAmplitude):
            least = min(
                least, self.undetected * pd_max / (self.undetected * pd_max + self.false_alarms) / 2 or 1
            )
        self.tracks = [track for track in self.tracks if track.existence >= least]

        newborn = (1 - marginals[:, :NONE].sum(axis=0)) * births / background
        for j in np.flatnonzero(newborn >= least):
            snr = model.update(model.prior, [(1, amplitudes[j])], pd_max)
            self.start(newborn[j], self.birth_mixture(*measurements[j]), snr)
        self.undetected *= 1 - pd_max * model.p_above_threshold(model.prior)
        return associations

    def update_track(self, track, chances, found, amplitudes):
        detection = self.detection_probability * self.amplitude.p_above_threshold(track.snr)
        missed = chances[NONE] * track.existence * (1 - detection) / (1 - track.existence * detection)
        track.existence = missed + chances[:NONE].sum()

        mixture = [each._replace(weight=each.weight * missed) for each in track.mixture]
        for j, posteriors in found.items():
            total = sum(each.weight for each in posteriors)
            mixture += [each._replace(weight=each.weight / total * chances[j]) for each in posteriors]
        mixture = [each for each in mixture if each.weight > 0]
        track.mixture = reduce(mixture, self.merge_distance, self.components)

        ordinary, outliers = [(missed, None)], []
        for j in found:
            density, outlier = self.echo_densities(track, amplitudes[j])
            (outliers if outlier > density else ordinary).append((chances[j], amplitudes[j]))
        if sum(chance for chance, _ in outliers) > track.existence / 2:
            track.snr, ordinary = self.amplitude.prior, [max(outliers)]
        track.snr = self.amplitude.update(track.snr, ordinary, self.detection_probability)

    def birth_mixture(self, x, y):
        covariance = np.diag([self.noise_std**2, self.speed_std**2] * 2)
        share = 1 / len(self.velocities)
        return [Gaussian(share, np.array([x, vx, y, vy]), covariance) for vx, vy in self.velocities]

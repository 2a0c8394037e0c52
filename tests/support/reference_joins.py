"""The probabilities of joins, by listing every way to join some pieces and weighing each whole trajectory."""

import functools
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

import hlmb
from support import reference_kalman as kalman
from support.reference_amplitude import ConjugateSnr, NoAmplitude
from support.reference_lmb import H

NOISE_STD, SPEED_STD, SIDE = 10.0, 40.0, 2e4
PD, SURVIVAL, THRESHOLD, DRIFT_DB = 0.95, 0.99, 2.0, 0.1


class Echo(NamedTuple):
    scan: int  # and its time
    x: float
    y: float
    amplitude: float
    ambiguous: bool = False


class Target(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    snr: tuple | None
    visible: float
    weight: float


@dataclass(frozen=True)
class JoinModel:
    """Scans come once a second, and false alarms are too rare to count."""

    accel_std: float
    birth_rate: float
    amplitude: bool = False
    fading: hlmb.Fading | None = None

    def tracker(self, **settings):
        sensor = hlmb.PositionSensor(
            noise_std=NOISE_STD,
            region=[(-SIDE / 2, SIDE / 2)] * 2,
            false_alarms=1e-6,
            detection_probability=PD,
            fading=self.fading,
        )
        amplitude = hlmb.Amplitude(threshold=THRESHOLD, estimator=hlmb.Conjugate(drift_db=DRIFT_DB))
        return hlmb.Tracker(
            motion=hlmb.ConstantVelocity(accel_std=self.accel_std, continuous=True),
            sensor=sensor,
            amplitude=amplitude if self.amplitude else None,
            birth=hlmb.MeasurementBirth(rate=self.birth_rate, initial=self.birth_rate, speed_std=SPEED_STD),
            survival=SURVIVAL,
            **settings,
        )

    @functools.cached_property
    def law(self):
        return ConjugateSnr(1, THRESHOLD, DRIFT_DB, (6, 40)) if self.amplitude else NoAmplitude()

    @property
    def visible_share(self):
        return self.fading.visible / (self.fading.visible + self.fading.faded) if self.fading else 1

    @property
    def newborn_pd(self):
        return PD * self.visible_share * self.law.p_above_threshold(self.law.prior)

    def undetected(self, scan):
        count, arrivals = self.birth_rate, self.birth_rate * (1 - SURVIVAL) / -np.log(SURVIVAL)
        for _ in range(scan):
            count = SURVIVAL * (1 - self.newborn_pd) * count + arrivals
        return count

    def start(self, echo):
        prior = self.law.prior
        births = self.undetected(echo.scan) / SIDE**2 * PD * self.visible_share
        return Target(
            np.array([echo.x, 0, echo.y, 0]),
            np.diag([NOISE_STD, SPEED_STD] * 2) ** 2,
            self.law.update(prior, [(1, echo.amplitude)], PD),
            1,
            births * self.law.density(prior, echo.amplitude),
        )

    def scan(self, target, echo=None):
        motion = kalman.constant_velocity(self.accel_std, 1)
        mean, covariance = kalman.predict(target.mean, target.covariance, *motion)
        memory = np.exp(-1 / self.fading.visible - 1 / self.fading.faded) if self.fading else 0
        visible = self.visible_share + (target.visible - self.visible_share) * memory
        snr, weight = self.law.drift(target.snr, 1), target.weight * SURVIVAL
        if echo is None:
            missed = 1 - PD * visible * self.law.p_above_threshold(snr)
            snr = self.law.update(snr, [(1, None)], PD * visible)
            return Target(mean, covariance, snr, 1 - (1 - visible) / missed, weight * missed)
        *gaussian, likelihood = kalman.linear_update(
            mean, covariance, np.array([echo.x, echo.y]), H, NOISE_STD**2 * np.eye(2)
        )
        weight *= PD * visible * likelihood
        weight *= self.law.density(self.law.prior if echo.ambiguous else snr, echo.amplitude)
        if not echo.ambiguous:
            snr = self.law.update(snr, [(1, echo.amplitude)], PD)
        return Target(*gaussian, snr, 1, weight)

    def weigh(self, echoes, last_scan):
        """The density of these echoes as one target's, and the chances that it then dies or stays hidden."""
        target, by_scan = self.start(echoes[0]), {echo.scan: echo for echo in echoes}
        for scan in range(echoes[0].scan + 1, echoes[-1].scan + 1):
            target = self.scan(target, by_scan.get(scan))
        density, dies, target = target.weight, 0, target._replace(weight=1)
        for _ in range(echoes[-1].scan, last_scan):
            dies += target.weight * (1 - SURVIVAL)
            target = self.scan(target)
        return density, dies, target.weight

    def pieces(self, history, measurements, amplitudes):
        """The echoes of each of the filter's tracks, by label."""
        transition, noise = kalman.constant_velocity(self.accel_std, 1)
        fed = history[history["detection"] >= 0]
        predicted = transition @ fed["covariance"] @ transition.T + noise
        places, variances = fed["state"][:, ::2], predicted[:, [0, 2], [0, 2]]
        distances = ((places[:, None] - places) ** 2 / (variances[:, None] + variances)).sum(axis=-1)
        ambiguous = ((distances < 9) & (fed["time"][:, None] == fed["time"])).sum(axis=1) > 1
        pieces = {}
        for (time, label, row), near in zip(
            fed[["time", "label", "detection"]].tolist(), ambiguous, strict=True
        ):
            pieces.setdefault(label, []).append(Echo(int(time), *measurements[row], amplitudes[row], near))
        return pieces

    def marginals(self, heads, tails, last_scan):
        """The probability of each pair of a key in `heads` and a key in `tails`, at the stated rates.

        Those that are not sure are given those that are.
        """

        @functools.cache
        def weight(head, tail):
            density, dies, lasts = self.weigh(heads.get(head, []) + tails.get(tail, []), last_scan)
            return np.log(density * (dies + lasts))

        ways = {}
        for count in range(min(len(heads), len(tails)) + 1):
            for ends in itertools.combinations(heads, count):
                for starts in itertools.permutations(tails, count):
                    pairs = tuple(zip(ends, starts, strict=True))
                    alone = [(head, None) for head in heads if head not in ends]
                    alone += [(None, tail) for tail in tails if tail not in starts]
                    ways[pairs] = sum(weight(*each) for each in (*pairs, *alone))

        def given(fixed):
            total = logsumexp([each for way, each in ways.items() if fixed <= set(way)])
            return {
                pair: sum(np.exp(each - total) for way, each in ways.items() if fixed | {pair} <= set(way))
                for pair in itertools.product(heads, tails)
            }

        sure = {pair: chance for pair, chance in given(set()).items() if chance > 0.99}
        return given(set(sure)) | sure

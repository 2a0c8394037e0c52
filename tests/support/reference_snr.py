"""Bayes' rule for an SNR by quadrature on a grid in dB, and a tracker that follows one target at rest."""

import numpy as np
from scipy import stats

import hlmb
from support.reference_kalman import lone_tracker

THRESHOLD, AREA, HERE = 2.0, 1e4, [[0.0, 0.0]]


def amplitude_law(swerling, snr_db):
    """The paper's densities are Nakagami's, with a mean a² of 2s or 4s / 3."""
    s = 10 ** (np.asarray(snr_db) / 10)
    return (
        stats.nakagami(1, scale=np.sqrt(2 * s))
        if swerling == 1
        else stats.nakagami(2, scale=np.sqrt(4 * s / 3))
    )


class SnrGrid:
    """A density over `db`. `evidence` is the chance of all that it has seen."""

    def __init__(self, swerling, db, weights=1.0):
        self.db, self.s, self.law = db, 10 ** (db / 10), amplitude_law(swerling, db)
        self.prior = self.weights = weights / np.sum(weights * np.ones(len(db))) * np.ones(len(db))
        self.p_above_threshold, self.evidence = self.law.sf(THRESHOLD), 1.0

    @classmethod
    def uniform(cls, swerling, low, high, nodes=2000):
        return cls(swerling, low + (high - low) * (np.arange(nodes) + 0.5) / nodes)

    @classmethod
    def conjugate(cls, swerling, low, high, step=0.1, top=350):
        """The Gamma density on 1 / s that has the moments of an SNR uniform in dB."""
        uniform, db = cls.uniform(swerling, low, high, 50_000), np.arange(-20, top, step)
        inverse = 10 ** (-db / 10)
        return cls(swerling, db, gamma_matching(*uniform.moments(1 / uniform.s)).pdf(inverse) * inverse)

    def moments(self, values):
        mean = self.weights @ values
        return mean, np.sqrt(self.weights @ (values - mean) ** 2)

    def likelihood(self, amplitude, pd_max=1.0):
        """Of an echo, or of a miss if `amplitude` is None."""
        return 1 - pd_max * self.p_above_threshold if amplitude is None else pd_max * self.law.pdf(amplitude)

    def weigh(self, likelihood):
        chance = self.weights @ likelihood
        self.weights, self.evidence = self.weights * likelihood / chance, self.evidence * chance

    def drift(self, std_db):
        steps = stats.norm.pdf(np.arange(-60, 61) * (self.db[1] - self.db[0]) / std_db)
        self.weights = np.convolve(self.weights, steps / steps.sum(), "same")

    def jump(self, chance):
        self.weights = (1 - chance) * self.weights + chance * self.prior


def gamma_matching(mean, std):
    return stats.gamma((mean / std) ** 2, scale=std**2 / mean)


def still_target(estimator, swerling, range_db, *, pd_max=1.0, false_alarms=0, **settings):
    """Its position is known so well that a detection HERE has a likelihood of 1."""
    sensor = hlmb.PositionSensor(
        noise_std=(2 * np.pi) ** -0.5,
        region=[(0, np.sqrt(AREA))] * 2,
        false_alarms=false_alarms,
        detection_probability=pd_max,
    )
    amplitude = hlmb.Amplitude(
        threshold=THRESHOLD, swerling=swerling, estimator=estimator, snr_range_db=range_db
    )
    motion = hlmb.ConstantVelocity(accel_std=0)
    return lone_tracker(motion, sensor, np.zeros(4), 1e-16 * np.eye(4), amplitude=amplitude, **settings)


def observe(tracker, time, amplitude):
    """One scan with this echo, or with none."""
    (track,) = tracker.step(time, [], []) if amplitude is None else tracker.step(time, HERE, [amplitude])
    return track


def echoes(swerling, snr_db, seed):
    """One amplitude for each SNR, or None where it falls below the threshold."""
    drawn = amplitude_law(swerling, snr_db).rvs(random_state=np.random.default_rng(seed))
    return [amplitude if amplitude > THRESHOLD else None for amplitude in drawn]

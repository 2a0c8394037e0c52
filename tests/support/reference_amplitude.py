"""The amplitude models of reference_lmb.py. Densities are of the amplitude itself, as in the paper."""

import numpy as np
from scipy import optimize, special


class NoAmplitude:
    prior = None

    def clutter(self, amplitude):
        return 1.0

    def density(self, snr, amplitude):
        return 1.0

    def p_above_threshold(self, snr):
        return 1.0

    def drift(self, snr, dt):
        return None

    def update(self, snr, outcomes, pd_max):
        return None


class ConjugateSnr:
    """An SNR is the (shape, rate) of a Gamma density on 1 / s. Given s, κa² / 2s is Gamma(k, 1)."""

    def __init__(self, swerling, threshold, drift_db, range_db):
        self.k, self.kappa = {1: (1, 1), 3: (2, 3)}[swerling]
        self.threshold, self.drift_db = threshold, drift_db
        low, high = 10 ** (np.array(range_db) / 10)
        self.prior = self.matching(*[(low**-j - high**-j) / (j * np.log(high / low)) for j in (1, 2)])

    @staticmethod
    def matching(mean, square):
        return mean**2 / (square - mean**2), mean / (square - mean**2)

    def clutter(self, amplitude):
        return amplitude * np.exp((self.threshold**2 - amplitude**2) / 2)

    def density(self, snr, amplitude):
        """κa² / (2 · rate) is a ratio of two Gamma variables, and so has a beta prime density."""
        shape, rate = snr
        x = self.kappa * amplitude**2 / (2 * rate)
        return 2 / amplitude * x**self.k * (1 + x) ** -(self.k + shape) / special.beta(self.k, shape)

    def p_above_threshold(self, snr):
        shape, rate = snr
        return special.betainc(shape, self.k, rate / (rate + self.kappa * self.threshold**2 / 2))

    def drift(self, snr, dt):
        shape, rate = snr
        variance = special.polygamma(1, shape) + (self.drift_db * np.log(10) / 10) ** 2 * dt
        variance = min(variance, special.polygamma(1, self.prior[0]))
        wider = optimize.brentq(lambda x: special.polygamma(1, x) - variance, 1e-3, 2 * shape, xtol=1e-14)
        return wider, rate * np.exp(special.digamma(wider) - special.digamma(shape))

    def no_vaguer_than_prior(self, shape, rate):
        factor = max(1, self.prior[0] / shape)
        return shape * factor, rate * factor

    def update(self, snr, outcomes, pd_max):
        """`outcomes` are pairs of a weight and an amplitude, which is None for a miss."""
        shape, rate = snr

        def moment(j, amplitude):
            if amplitude is not None:
                return special.poch(shape + self.k, j) / (rate + self.kappa * amplitude**2 / 2) ** j
            tilted, plain = (1 - pd_max * self.p_above_threshold((shape + i, rate)) for i in (j, 0))
            return special.poch(shape, j) / rate**j * tilted / plain

        moments = [[moment(1, amplitude), moment(2, amplitude)] for _, amplitude in outcomes]
        mixed = np.average(moments, axis=0, weights=[weight for weight, _ in outcomes])
        return self.no_vaguer_than_prior(*self.matching(*mixed))

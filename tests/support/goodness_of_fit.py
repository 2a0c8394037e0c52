"""A goodness-of-fit check that looks as hard at the tails as at the bulk."""

import numpy as np
from scipy import stats

# The suite makes a few hundred such tests, so a sound sampler fails one for about one seed in a thousand.
SIGNIFICANCE = 1e-6


def assert_uniform(levels):
    """`levels` are independent draws, each put through the distribution function that it should follow."""
    levels = np.ravel(levels)
    assert stats.kstest(levels, "uniform").pvalue > SIGNIFICANCE
    for tail in (1e-2, 1e-3, 1e-4, 1e-5):
        for count in (np.sum(levels < tail), np.sum(levels > 1 - tail)):
            law = stats.binom(levels.size, tail)
            assert law.ppf(SIGNIFICANCE / 8) <= count <= law.isf(SIGNIFICANCE / 8), (
                f"{count} draws past {tail}"
            )

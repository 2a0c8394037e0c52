"""Numbering an antenna's revolutions from the times and the azimuths of its plots.

Between two plots, the antenna turns by (their lag) × (its rate), which is their difference in azimuth plus a
whole number of revolutions. That holds across a revolution without plots, and for plots out of order, so no
north marker is needed.
"""

import math

import numpy as np

from hlmb._support.types import Floats, Integers

SHORTEST_PERIOD, LONGEST_PERIOD = 0.5, 30.0
ANCHORS = 200  # the plots that are compared with those after them
LEAST_AGREEMENT = 0.8


def revolutions(times: Floats, azimuths: Floats) -> Integers | None:
    """Return each plot's revolution, from 0 and starting at north; None if they show no turning antenna."""
    turns = azimuths / 360
    rate = _rate(times, turns)
    if rate is None:
        return None
    numbers = np.r_[0, np.cumsum(np.round(rate * np.diff(times) - np.diff(turns)).astype(np.int64))]
    return np.asarray(numbers - numbers.min())


def _rate(times: Floats, turns: Floats) -> float | None:
    """In revolutions a second, clockwise."""
    lags, angles = _pairs(times, turns)
    if not len(lags):
        return 1 / LONGEST_PERIOD
    rates = np.arange(1 / LONGEST_PERIOD, 1 / SHORTEST_PERIOD, 0.05 / LONGEST_PERIOD)
    agreement = np.cos(math.tau * (rates[:, None] * lags - angles)).mean(axis=1)
    if agreement.max() < LEAST_AGREEMENT:
        return None
    # A lone target also agrees with every multiple of the rate, so the slowest is taken.
    rate = rates[np.argmax(agreement > agreement.max() - 0.02)]
    errors = (angles - rate * lags + 0.5) % 1 - 0.5
    return float(rate + errors @ lags / max(lags @ lags, 1e-9))


def _pairs(times: Floats, turns: Floats) -> tuple[Floats, Floats]:
    """The lag and the angle between some pairs of plots, both near and far, but not across a pause."""
    anchors = np.unique(np.linspace(0, len(times) - 1, ANCHORS).astype(np.int64))
    first, strides = (each.ravel() for each in np.meshgrid(anchors, 2 ** np.arange(16), indexing="ij"))
    first, second = np.array([first, first + strides])[:, first + strides < len(times)]
    near = np.abs(times[second] - times[first]) < 1.1 * LONGEST_PERIOD
    first, second = first[near], second[near]
    return times[second] - times[first], turns[second] - turns[first]

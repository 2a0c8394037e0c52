"""A sensor that is told no false-alarm rate learns it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference_snr import amplitude_law
from support.trackers import make_tracker, position_sensor

import hlmb


@pytest.mark.parametrize("amplitude", [None, hlmb.Amplitude(threshold=2)], ids=["positions", "amplitudes"])
@pytest.mark.parametrize("rate", [20, 2000])
def test_the_false_alarm_rate_is_learnt_among_targets(rate, amplitude):
    rng, counts = np.random.default_rng(rate), []
    motion = hlmb.ConstantVelocity(accel_std=3)
    tracker = make_tracker(amplitude, motion=motion, sensor=position_sensor(false_alarms=None))
    starts, velocities = rng.uniform(2e3, 1e4, (10, 2)), rng.normal(0, 50, (10, 2))
    for time in range(30):
        echoes = amplitude_law(1, [18] * 10).rvs(random_state=rng)
        counts.append(rng.poisson(rate))
        targets, clutter = rng.normal(starts + time * velocities, 20), rng.uniform(0, 12e3, (counts[-1], 2))
        amplitudes = np.append(echoes[echoes > 2], np.sqrt(4 + 2 * rng.exponential(size=counts[-1])))
        tracker.step(time, np.vstack([targets[echoes > 2], clutter]), amplitudes)
    # The mean count is the best that anything could learn. Its own standard error is 4% at a rate of 20.
    assert_allclose(tracker.false_alarms, np.mean(counts), rtol=0.05)

"""A track that began on false alarms is not lost with them."""

import numpy as np

import hlmb


def test_a_target_that_the_filter_held_is_not_taken_for_clutter():
    # The targets start far faster than the birth prior says, so tracks that began on clutter pick them up.
    rng, scans, targets = np.random.default_rng(0), 80, 40
    ages = np.tile(np.arange(scans), targets)
    speeds = np.repeat(rng.uniform(20, 40, targets), scans)
    echoes = 100 + speeds * 20 * (1 - np.exp(-ages / 20)) + rng.normal(0, 2, len(ages))
    clutter = np.repeat(np.arange(scans * targets), 20)
    times = np.r_[np.arange(scans * targets), clutter]
    order = np.argsort(times, kind="stable")
    log = times[order], np.r_[echoes, rng.uniform(0, 2000, len(clutter))][order]
    real = np.flatnonzero(order < len(echoes))

    def echoes_held(**options):
        tracker = hlmb.Tracker(
            motion=hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=std) for std in (0.3, 4)]),
            sensor=hlmb.PositionSensor(
                noise_std=2, region=[(0, 2000)], false_alarms=20, fading=hlmb.Fading(visible=25, faded=9)
            ),
            birth=hlmb.MeasurementBirth(rate=0.03, speed_std=5),
            survival=0.98,
            pruning=hlmb.Pruning(components=4),
        )
        held = np.isin(real, tracker.run(*log, **options)["detection"])
        return held.reshape(targets, scans).sum(axis=1)

    smoothed, reassociated = echoes_held(smooth=True), echoes_held(reassociate=True)
    assert smoothed.min() > 30
    assert (reassociated > smoothed / 2).all()

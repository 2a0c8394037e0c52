"""The trackers that are timed, built through names that every release has."""

import numpy as np

import hlmb

REACH, RANGE_STD, BEARING_STD = 111_120.0, 50.0, np.radians(0.1)  # of the radar: m, m and rad


def position(region, false_alarms, amplitude=True, *, accel_std=10.0, continuous=False, threads=1):
    """The paper's models, and otherwise the defaults."""
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=accel_std, continuous=continuous),
        sensor=hlmb.PositionSensor(noise_std=20.0, region=region, false_alarms=false_alarms),
        amplitude=hlmb.Amplitude(threshold=2.0) if amplitude else None,
        threads=threads,
    )


def radar(amplitude=True, *, sensor=(), echoes=(), snr=()):
    """The settings of examples/air_traffic.toml at a8495fc, with any further arguments for three models."""
    modes = [hlmb.ConstantVelocity(accel_std=std, continuous=True) for std in (1, 8)]
    estimator = hlmb.Conjugate(drift_db=1, jump_rate=0.005, **dict(snr))
    return hlmb.Tracker(
        motion=hlmb.IMM(modes=modes, sojourn=[100, 30]),
        sensor=hlmb.RangeBearingSensor(
            range_std=RANGE_STD,
            bearing_std=BEARING_STD,
            region=[(0, REACH), (-np.pi, np.pi)],
            detection_probability=0.98,
            fading=hlmb.Fading(visible=400, faded=40),
            **dict(sensor),
        ),
        amplitude=hlmb.Amplitude(threshold=1.99, estimator=estimator, **dict(echoes)) if amplitude else None,
        birth=hlmb.MeasurementBirth(rate=0.5, speed_std=150),
        survival=0.998,
    )


def paper(name):
    """A call sent to another build names this module, and not the private one that holds the filters."""
    return hlmb.paper.tracker(name)

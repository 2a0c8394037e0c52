"""Reads the clutter intensity that the filter uses from the existence of newborn tracks."""

import copy
import dataclasses

import numpy as np

import hlmb

ARRIVALS = 0.1


def uniform_in(rng, region, rate):
    return rng.uniform(*np.transpose(region), (rng.poisson(rate), len(region)))


def listener(sensor, amplitude=None):
    """No target exists at time 0, so all that it is given then is clutter."""
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=1),
        sensor=dataclasses.replace(sensor, detection_probability=1),
        amplitude=amplitude,
        birth=hlmb.MeasurementBirth(initial=0, rate=ARRIVALS),
        survival=1,
        pruning=hlmb.Pruning(existence=1e-12),
    )


def filter_intensity(tracker, sensor, points, amplitudes=None):
    """A listener's κ at each point. With amplitudes, it is divided by the density of a new target's echo."""
    tracker = copy.copy(tracker)
    tracker.remove_tracks(tracker.table.tracks["label"])
    tracker.step(1.0, points, amplitudes)
    existence = tracker.table.tracks["existence"]
    return ARRIVALS / np.prod(np.diff(sensor.region)) * (1 - existence) / existence

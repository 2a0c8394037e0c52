"""Simulated logs over a wide range of scales, rates, axes and clutter, each with its true settings."""

from typing import NamedTuple

import numpy as np

import hlmb

THRESHOLD = 2.0
KINDS = ("x", "x y", "x y", "x y z", "range bearing", "range bearing range_rate")


class Case(NamedTuple):
    log: hlmb.Log
    truth: np.ndarray
    settings: dict  # those that made the log
    noise: np.ndarray  # on each axis
    cutoff: float  # for OSPA: ten times the error of one detection's position
    standing: int  # targets


def trajectories(rng, scans, axes, step, standing):
    """Rows of scan, label, position and velocity, in a unit box and in scans. Also the acceleration."""
    count, acceleration = int(rng.integers(4, 13)), step * 10 ** rng.uniform(-2, -1)
    rows = []
    for label in range(count):
        first, last = (0, scans) if label % 2 else np.sort(rng.integers(0, scans - 40, 2)) + np.array([0, 40])
        moving = label >= standing * count
        kicks = moving * rng.normal(0, acceleration, (last - first, axes))
        velocities = moving * rng.normal(0, step, axes) + np.cumsum(kicks, axis=0)
        positions = rng.uniform(0.15, 0.85, axes) + np.cumsum(velocities - kicks / 2, axis=0)
        inside = np.cumprod(((positions > 0) & (positions < 1)).all(axis=1)).astype(bool)
        rows.append(
            np.c_[np.arange(first, last), np.full(last - first, label), positions, velocities][inside]
        )
    rows = np.concatenate(rows)
    return rows[np.argsort(rows[:, 0], kind="stable")], acceleration, int(np.ceil(standing * count))


def measure(positions, velocities, quantities):
    if quantities[0] == "x":
        return positions
    ranges = np.hypot(*positions.T)
    rates = np.sum(positions * velocities, axis=1) / ranges
    return np.c_[ranges, np.arctan2(*positions.T[::-1]), rates][:, : len(quantities)]


def case(seed):
    rng = np.random.default_rng(seed)
    quantities = tuple(str(rng.choice(KINDS)).split())
    polar, size = quantities[0] == "range", len(quantities)
    axes = 2 if polar else size
    length, interval, scans = (
        10 ** rng.uniform(-2, 5),
        10 ** rng.uniform(-2, 1.5),
        int(rng.integers(150, 400)),
    )
    step = 10 ** rng.uniform(-3.3, -2.3)
    rows, acceleration, standing = trajectories(rng, scans, axes, step, rng.choice([0, 0, 0.5]))
    speed = step * length / interval
    positions = length * (rows[:, 2 : 2 + axes] + polar * np.array([0.2, -0.5, 0])[:axes])
    velocities = rows[:, 2 + axes :] * length / interval
    truth = np.zeros(len(rows), [("time", float), ("label", np.int64), ("state", float, 2 * axes)])
    truth["time"], truth["label"] = rows[:, 0] * interval, rows[:, 1]
    truth["state"] = np.stack([positions, velocities], axis=2).reshape(len(rows), -1)

    region = np.array([[0.2 * length, 1.3 * length], [-1.2, 1.2], [-5 * speed, 5 * speed]][:size])
    region = region if polar else np.tile([0, length], (size, 1))
    sides = np.ptp(region, axis=1)
    noise = sides * 10 ** (rng.uniform(-3.5, -2.2 if size > 1 else -3) + rng.uniform(-0.5, 0.5, size))
    # At most one false alarm in fifty falls within the noise of a given place.
    most = 0.02 / np.prod(np.sqrt(2 * np.pi) * noise / sides)
    false_alarms = min(rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(0, 2.3), most)
    detection_probability, has_amplitude = rng.uniform(0.7, 0.98), rng.random() < 0.5

    powers = rng.exponential(10 ** rng.uniform(1.2, 2.5, 13)[truth["label"]])
    seen = (rng.random(len(rows)) < detection_probability) & (powers > has_amplitude * THRESHOLD**2 / 2)
    clutter = np.repeat(np.arange(scans), rng.poisson(false_alarms, scans))
    times = np.r_[truth["time"][seen], clutter * interval]
    echoes = measure(positions, velocities, quantities) + rng.normal(0, noise, (len(rows), size))
    measurements = np.r_[echoes[seen], rng.uniform(*region.T, (len(clutter), size))]
    amplitudes = np.sqrt(2 * np.r_[powers[seen], THRESHOLD**2 / 2 + rng.exponential(size=len(clutter))])
    order = np.lexsort((rng.random(len(times)), times))
    log = hlmb.Log(
        times=times[order],
        measurements=measurements[order],
        amplitudes=amplitudes[order] if has_amplitude else None,
        detection_times=None,
        scan_times=np.arange(scans) * interval,
        sensors=None,
        scan_sensors=None,
        rows=np.arange(len(times)),
        quantities=quantities,
    )

    shared = {"region": region, "false_alarms": false_alarms, "detection_probability": detection_probability}
    stds = {f"{name}_std": std for name, std in zip(quantities, noise, strict=True)}
    targets, seconds = len(np.unique(truth["label"])), scans * interval
    settings = {
        "motion": hlmb.ConstantVelocity(accel_std=acceleration * length / interval**2),
        "sensor": hlmb.RangeBearingSensor(**stds, **shared)
        if polar
        else hlmb.PositionSensor(noise_std=noise, **shared),
        "amplitude": hlmb.Amplitude(
            threshold=THRESHOLD,
            snr_range_db=(12, 25),
            estimator=hlmb.Conjugate(drift_db=0.01 / interval**0.5),
        )
        if has_amplitude
        else None,
        "birth": hlmb.MeasurementBirth(rate=targets / 2 / seconds, speed_std=speed),
        "survival": np.exp(-targets / 2 / len(rows) / interval),
        "pruning": hlmb.Pruning(existence=1e-4),
    }
    error = np.hypot(noise[0], 0.75 * length * noise[1]) if polar else np.linalg.norm(noise)
    return Case(log, truth, settings, noise, 10 * float(error), standing)

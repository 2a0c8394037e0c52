"""Scenes in which a tracker that prunes too hard is late to find its targets, or loses them.

Each holds many targets, since most of a scan's cost is its clutter. They accelerate at random, as the tracker
expects, so that the edges of its gates are used.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import trackers

from hlmb import Tracker, simulation

TARGETS, SCANS = 100, 30
REVOLUTION = 4.0  # s
BEFORE_OUTAGE = 10  # scans
# The first and the last scan in which a target may appear. Those of a negative scan are there from the start.
ARRIVALS = {"any": (-4, 8), "old": (-1, 2), "young": (BEFORE_OUTAGE - 3, BEFORE_OUTAGE - 1)}


class Run(NamedTuple):
    build: Callable[[], Tracker]
    log: dict  # the arguments of Tracker.run
    truth: np.ndarray
    near: float  # m: a track within this distance holds a target


def trajectories(rng, starts, times, speed_std, accel_std, snr_db, age):
    """Return a table of scans × targets, and which of its entries exist. `times` are evenly spaced."""
    fields = [("time", "f8"), ("label", "i8"), ("state", "f8", (4,)), ("snr_db", "f8")]
    truth, period = np.empty((len(times), TARGETS), fields), times[1] - times[0]
    kicks = np.sqrt(period) * accel_std * rng.normal(size=(*truth.shape, 2))
    velocities = rng.normal(0, speed_std, (TARGETS, 2)) + kicks.cumsum(axis=0)
    truth["state"][..., 0::2] = starts + period * (velocities - kicks / 2).cumsum(axis=0)
    truth["state"][..., 1::2] = velocities
    truth["time"], truth["label"] = times[:, None], np.arange(TARGETS)
    truth["snr_db"] = rng.uniform(*snr_db, TARGETS)
    return truth, np.arange(len(times))[:, None] >= rng.integers(*ARRIVALS[age], TARGETS, endpoint=True)


def during_outage(rng, times, size=None):
    """Mark the scans of an outage of 10 to 30 s or, in columns, of `size` such outages."""
    since = np.add.outer(times - times[BEFORE_OUTAGE], np.zeros(size or ()))
    return (since >= 0) & (since < rng.uniform(10, 30, size))


def position(seed, *, side, false_alarms, amplitude, snr_db=(12, 25), age="any", outage=False):
    """The paper's sensor. In an outage it makes no scans."""
    rng, times, region = np.random.default_rng(seed), np.arange(SCANS + 20.0 * outage), [(0, side)] * 2
    # The paper's motion holds one acceleration over a whole outage, after which no label could be kept.
    motion = {"accel_std": 3.0, "continuous": True} if outage else {"accel_std": 10.0}
    starts = rng.uniform(side / 6, side * 5 / 6, (TARGETS, 2))
    truth, exists = trajectories(rng, starts, times, 70, motion["accel_std"], snr_db, age)
    scanned = ~(during_outage(rng, times) & outage)
    truth = truth[exists & scanned[:, None]]
    scene = simulation.observe(
        truth, region=region, false_alarms=false_alarms, scan_times=times[scanned], seed=rng.integers(2**63)
    )
    log = {name: getattr(scene, name) for name in ("times", "measurements", "amplitudes", "scan_times")}
    return Run(partial(trackers.position, region, false_alarms, amplitude, **motion), log, truth, 100)


def radar(seed, *, false_alarms, amplitude, snr_db=(12, 25), age="any", outage=None):
    """A turning antenna. In an outage the "sensor" makes no scans, or the "targets" give no echo."""
    rng, times, reach = np.random.default_rng(seed), REVOLUTION * np.arange(SCANS), trackers.REACH
    starts = 0.7 * reach * np.sqrt(rng.random(TARGETS)) * np.exp(2j * np.pi * rng.random(TARGETS))
    turning = np.repeat(rng.random((SCANS // 6, TARGETS, 1)) < 0.25, 6, axis=0)
    truth, exists = trajectories(
        rng, starts.view(float).reshape(-1, 2), times, 120, np.where(turning, 8, 1), snr_db, age
    )
    scanned = ~(during_outage(rng, times) & (outage == "sensor"))
    faded = during_outage(rng, times, TARGETS) & (outage == "targets")
    exists &= scanned[:, None]
    scene = simulation.observe(
        truth[exists & ~faded],
        region=[(-reach, reach)] * 2,
        false_alarms=false_alarms * 4 / np.pi,  # of which those in the corners are out of reach
        noise_std=0,
        scan_times=times[scanned],
        seed=rng.integers(2**63),
    )
    log = radar_plots(rng, scene, truth["state"][..., 1::2]) | {"scan_times": scene.scan_times}
    return Run(partial(trackers.radar, amplitude), log, truth[exists], 1000)


def radar_plots(rng, scene, velocities):
    """Move each detection back to when the beam passed it, and measure its range and bearing."""
    x, y = scene.measurements.T
    earlier = REVOLUTION * (np.arctan2(y, x) / (2 * np.pi) % 1)
    velocity = (
        velocities[(scene.times / REVOLUTION).astype(int), scene.origins] * (scene.origins >= 0)[:, None]
    )
    x, y = (scene.measurements - velocity * earlier[:, None]).T
    ranges = np.abs(rng.normal(np.hypot(x, y), trackers.RANGE_STD))
    bearings = rng.normal(np.arctan2(y, x), trackers.BEARING_STD)
    columns = {
        "times": scene.times,
        "measurements": np.column_stack([ranges, bearings]),
        "amplitudes": scene.amplitudes,
        "detection_times": scene.times - earlier,
    }
    return {name: column[ranges < trackers.REACH] for name, column in columns.items()}


def cases():
    """Each name has a function of the seed, and a number of runs that suits its cost."""
    square, weak = partial(position, side=12e3), {"amplitude": True, "snr_db": (5, 8)}
    listed = {
        "weak, 200 false alarms": (partial(square, false_alarms=200, **weak), 40),
        "weak, storm": (partial(square, false_alarms=2000, **weak), 30),
        "weak, radar with 500 false alarms": (partial(radar, false_alarms=500, **weak), 20),
        "clutter, storm, no amplitude": (partial(square, false_alarms=2000, amplitude=False), 10),
        "clutter, radar with 500, no amplitude": (partial(radar, false_alarms=500, amplitude=False), 12),
    }
    outages = {
        "position": (partial(position, side=40e3, false_alarms=100, outage=True), 16),
        "radar silent": (partial(radar, false_alarms=100, outage="sensor"), 10),
        "radar fades": (partial(radar, false_alarms=100, outage="targets"), 10),
    }
    for name, (scene, runs) in outages.items():
        for age in ("young", "old"):
            for amplitude, suffix in ((True, ""), (False, ", no amplitude")):
                listed[f"outage, {name}, {age}{suffix}"] = partial(scene, age=age, amplitude=amplitude), runs
    return listed

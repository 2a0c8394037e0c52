"""Scans that come late, and a sensor that turns during its scans: `python benchmarks/live.py [--runs N]`"""

import argparse
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

import hlmb
from hlmb import metrics, simulation
from hlmb._support import timing
from hlmb._tracking import paper_scene

LATE_SHARE, MAX_DELAY = 0.2, 2.0  # the paper's scans are 1 s apart


def arrival_order(rng, count):
    """A fifth of the scans come after the next one, or after the next two."""
    delays = np.where(rng.random(count) < LATE_SHARE, rng.integers(1, 3, count) + 0.5, 0)
    return np.argsort(np.arange(count) + delays, kind="stable")


def reports(tracker, scans):
    """The last word on each time at which the tracker has stood."""
    latest = {}
    for scan in scans:
        tracks = tracker.step(*scan)
        latest[tracker.time] = tracks
    return latest


def mean_ospa(latest, times, truth):
    """Plain and labelled, over these times."""
    layout = [("time", "f8"), ("label", "i8"), ("state", "f8", 4)]
    rows = [(time, track["label"], track["state"]) for time in times for track in latest[time]]
    history, truth = np.array(rows, layout), truth[np.isin(truth["time"], times)]
    return [score(history, truth)["total"].mean() for score in (metrics.ospa, metrics.labelled_ospa)]


def late_ospa(seed):
    """In order, late and used, and late and dropped; all at the times of the scans that were not late."""
    scene = simulation.crossing(seed=seed)
    scans = list(scene.scans())
    order = arrival_order(np.random.default_rng(seed), len(scans))
    prompt = order[order == np.maximum.accumulate(order)]
    return [
        mean_ospa(
            reports(paper_scene.tracker(max_delay=MAX_DELAY), [scans[i] for i in chosen]),
            scene.scan_times[prompt],
            scene.truth,
        )
        for chosen in (range(len(scans)), order, prompt)
    ]


REVOLUTION, REACH, NOISE = 4.0, 6e3, np.array([5.0, 0.002])


def platform_scene(seed, speed, turn_rate, swell):
    """Eight boats among 20 false alarms, seen by a turning antenna on a ship that sails a circle."""
    rng = np.random.default_rng(seed)
    scan_times = REVOLUTION * np.arange(1, 61)
    starts = rng.uniform(2e3, 4e3, 8) * np.exp(2j * np.pi * (np.arange(8) / 8 + rng.uniform(0, 0.05, 8)))
    velocities = rng.normal(0, 2, (8, 2)) @ [1, 1j]
    times = scan_times[:, None] - rng.uniform(0, REVOLUTION, (60, 28))
    tilts = swell * rng.uniform(-1, 1, (60, 2))

    def ship(time):
        return speed * (np.exp(1j * turn_rate * time) - 1) / (1j * turn_rate) if turn_rate else speed * time

    offsets = starts + velocities * times[:, :8] - ship(times[:, :8])
    angles = np.stack(np.broadcast_arrays(turn_rate * times[:, :8], -tilts[:, :1], tilts[:, 1:]), axis=-1)
    level = np.stack([offsets.real, offsets.imag, 0 * offsets.real], axis=-1).reshape(-1, 3)
    own = Rotation.from_euler("ZYX", angles.reshape(-1, 3)).apply(level, inverse=True).reshape(60, 8, 3)
    echoes = rng.normal(np.stack([np.abs(offsets), np.arctan2(own[..., 1], own[..., 0])], axis=-1), NOISE)
    plots = np.concatenate([echoes, rng.uniform([0, -np.pi], [REACH, np.pi], (60, 20, 2))], axis=1)

    poses = np.zeros((60, 10))
    place, velocity = ship(scan_times), speed * np.exp(1j * turn_rate * scan_times)
    poses[:, [0, 1, 3, 4]] = np.column_stack([place.real, place.imag, velocity.real, velocity.imag])
    poses[:, 6], poses[:, 7], poses[:, 8:] = turn_rate * scan_times, turn_rate, tilts
    truth = np.zeros((60, 8), [("time", "f8"), ("label", "i8"), ("state", "f8", 4)])
    truth["time"], truth["label"] = scan_times[:, None], np.arange(8)
    places = starts + velocities * scan_times[:, None]
    truth["state"][..., 0], truth["state"][..., 2] = places.real, places.imag
    log = {"times": np.repeat(scan_times, 28), "measurements": plots.reshape(-1, 2), "poses": poses}
    return log | {"scan_times": scan_times, "detection_times": times.ravel()}, truth.ravel()


def platform_score(seed, *voyage, told=range(10)):
    """OSPA and the number of labels, for a tracker that is told these columns of the poses."""
    log, truth = platform_scene(seed, *voyage)
    log["poses"] *= np.isin(range(10), told)
    radar = hlmb.RangeBearingSensor(
        range_std=NOISE[0], bearing_std=NOISE[1], region=[(0, REACH), (-np.pi, np.pi)], false_alarms=20
    )
    history = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=0.05, continuous=True),
        sensor=radar,
        birth=hlmb.MeasurementBirth(rate=0.01, speed_std=3),
        extraction=hlmb.Extraction(confirm=0.99),
    ).run(**log)
    return metrics.ospa(history, truth)["total"].mean(), len(set(history["label"]))


VOYAGES = {  # m/s, rad/s, and the greatest pitch and roll
    "still": (0, 0, 0),
    "10 m/s, 3°/s": (10, np.radians(3), 0),
    "30 m/s, 30°/s, 15° of swell": (30, np.radians(30), np.radians(15)),
}
PLACE_AND_HEADING = 0, 1, 2, 6


def show(name, rows):
    means, errors = np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1) / np.sqrt(len(rows))
    print(f"{name:52}" + "".join(f"{m:9.2f} ± {e:.2f}" for m, e in zip(means, errors, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = range(parser.parse_args().runs)
    print("The paper's scene with a fifth of its scans late: OSPA and labelled OSPA, m")
    scores = np.array([late_ospa(seed) for seed in runs]).swapaxes(0, 1)
    for name, rows in zip(("in order", "late, with max_delay", "late, and dropped"), scores, strict=True):
        show(name, rows)

    print("\nEight boats from a ship: OSPA, m, and labels")
    for name, voyage in VOYAGES.items():
        show(name, [platform_score(seed, *voyage) for seed in runs])
        if any(voyage):
            rows = [platform_score(seed, *voyage, told=PLACE_AND_HEADING) for seed in runs]
            show("    told only its place and heading at each scan", rows)

    scene = simulation.crossing(false_alarms=200)
    scans = list(scene.scans())
    late = [scans[i] for i in arrival_order(np.random.default_rng(0), len(scans))]
    cases = {
        "in order": (0, scans),
        "in order, with max_delay": (MAX_DELAY, scans),
        "late": (MAX_DELAY, late),
    }
    calls = {
        name: partial(lambda delay, given: reports(paper_scene.tracker(scene, max_delay=delay), given), *case)
        for name, case in cases.items()
    }
    print(f"\nA step of the paper's scene with 200 false alarms, on {timing.machine()}")
    print(timing.race(calls, items=len(scans), rounds=len(runs)).table())


if __name__ == "__main__":
    main()

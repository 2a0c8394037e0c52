"""How the default tracker scales: with targets, in dense clusters, and over a long life."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import memory
import numpy as np

import hlmb
from hlmb import simulation
from hlmb._support import timing
from hlmb._tracking import paper_scene


def run(scene, tracker):
    return tracker.run(scene.times, scene.measurements, scene.amplitudes)


def stage_shares(tracker):
    seconds = tracker._core.stage_seconds()
    return ", ".join(f"{stage} {spent / sum(seconds.values()):.0%}" for stage, spent in seconds.items())


def run_in_parts(tracker, scans):
    """One call for each scan, so that the history, at 216 bytes a track and scan, does not pile up."""
    for scan_time, measurements, amplitudes in scans:
        found = len(tracker.run(np.broadcast_to(scan_time, len(amplitudes)), measurements, amplitudes))
    return found


def measure_swarm(targets):
    """Runs in a process of its own, so that the peak memory is this size's alone."""
    scene, small = simulation.crowd(targets=targets), simulation.crowd(targets=1000)
    scans, trackers = (
        list(scene.scans()),
        [paper_scene.tracker(scene) for _ in range(max(1, 30_000 // targets))],
    )
    del scene

    def yardstick():
        whole = {"": lambda: run(small, paper_scene.tracker(small))}
        return timing.race(whole, items=1000 * len(scans), rounds=15).median("")

    before, spent = yardstick(), []
    resident = memory.restart_peak()
    while trackers:
        tracker = trackers.pop()
        tracker._core.time_stages()
        start = time.process_time()
        found = run_in_parts(tracker, scans)
        spent.append(time.process_time() - start)
    each, peak = float(np.median(spent)) / len(scans) / targets, memory.peak()
    return (
        each,
        2 * each / (before + yardstick()),
        found / targets,
        (peak - resident, peak),
        stage_shares(tracker),
    )


def swarm(arguments):
    sizes, seconds = [10**power for power in range(3, arguments.power + 1)], []
    for targets in sizes:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            each, ratio, found, peak, shares = pool.submit(measure_swarm, targets).result()
        seconds.append(each * targets)
        print(
            f"swarm({targets:,}): {timing.duration(each)} a target and scan, "
            f"{ratio:.2f}× that of 1,000; {found:.1%} tracked at the end;"
        )
        print(f"  {peak[0]:,.0f} MiB at most, {peak[1]:,.0f} with the log and Python; {shares}", flush=True)
    if arguments.plot:
        draw(sizes, seconds, arguments.plot)


def draw(sizes, seconds, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(
        sizes,
        np.multiply(sizes, seconds[0] / sizes[0]),
        color="0.6",
        linestyle="--",
        label="in proportion, from 1,000",
    )
    axes.loglog(sizes, seconds, marker="o", label="hlmb, one thread")
    axes.set(xlabel="targets (and twice as many false alarms)", ylabel="seconds a scan")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def dense_clusters(_):
    rng, scans = np.random.default_rng(0), 10
    for targets, spread in ((50, 20.0), (500, 20.0), (10_000, 0.0)):
        places = rng.normal(6000, spread, (targets, 2))
        tracker, slowest = paper_scene.tracker(simulation.crossing()), 0.0
        for scan in range(scans if spread else 3):
            measurements, amplitudes = (
                rng.normal(places, spread),
                hlmb.swerling.sample(20, threshold=2, size=targets, rng=rng),
            )
            start = time.process_time()
            tracks = tracker.step(scan, measurements, amplitudes)
            slowest = max(slowest, time.process_time() - start)
        print(
            f"{targets:,} targets spread by {spread:g} m: "
            f"slowest scan {timing.duration(slowest)}, {len(tracks):,} tracks"
        )

    scene = simulation.crowd(targets=10_000, scans=5)

    def with_wide_track():
        tracker = paper_scene.tracker(scene)
        tracker.add_track([0, 0, 0, 0], np.eye(4) * 1e12)
        return run(scene, tracker)

    rivals = {
        "swarm(10,000)": lambda: run(scene, paper_scene.tracker(scene)),
        "and a track of variance 1e12": with_wide_track,
    }
    print(timing.race(rivals, items=5, rounds=5).table())


def endurance(_):
    """A million scans of the crossing, played again and again."""
    scene, laps = simulation.crossing(), 1000
    tracker = paper_scene.tracker(scene)
    for part in range(10):
        start = time.process_time()
        for lap in range(part * laps, (part + 1) * laps):
            tracker.run(scene.times + 100 * lap, scene.measurements, scene.amplitudes)
        each = timing.duration((time.process_time() - start) / laps / 100)
        print(
            f"{(part + 1) * laps * 100:>9,} scans: {each} a scan, {memory.resident():.1f} MiB resident",
            flush=True,
        )


def stages(_):
    scenes = {
        "crossing": simulation.crossing(),
        "storm": simulation.crossing(false_alarms=2000),
        "crowd": simulation.crowd(),
    }
    for name, scene in scenes.items():
        for _ in range(20):
            tracker = paper_scene.tracker(scene)
            tracker._core.time_stages()
            run(scene, tracker)
        print(f"{name}: {stage_shares(tracker)}")


def main() -> None:
    parts = {part.__name__: part for part in (swarm, dense_clusters, endurance, stages)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--power", type=int, choices=range(3, 8), default=6, help="of ten: the largest swarm")
    parser.add_argument("--plot", help="a PNG file for the swarm's times")
    arguments = parser.parse_args()
    print(timing.machine())
    for name in arguments.only or parts:
        print()
        parts[name](arguments)


if __name__ == "__main__":
    main()

"""A large swarm on one thread and on two, against another build on one.

    python benchmarks/swarm.py OTHER/.venv/bin/python

Each of the three trackers has a process of its own, and they take turns scan by scan. The clock is the wall
clock, so the machine must have two idle cores. A million targets take some minutes and 12 GiB.
"""

import argparse
from contextlib import ExitStack
from functools import partial

import live_tracker
import numpy as np
import turns
import workloads
from interpreters import interpreter

from hlmb import simulation
from hlmb._support import timing


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the other build")
    parser.add_argument("--targets", type=int, default=1_000_000)
    arguments = parser.parse_args()
    scene = simulation.crowd(targets=arguments.targets)
    build, scans = workloads.of_scene(scene).build, list(scene.scans())
    last = {"times": scene.scan_times[-1:]}
    truth = scene.truth[scene.truth["time"] == last["times"]]
    rivals = {"other": (arguments.python, 1), "this": (None, 1), "this, threads=2": (None, 2)}

    with ExitStack() as stack:
        builds = [stack.enter_context(interpreter(python)) for python, _ in rivals.values()]
        for call, (_, threads) in zip(builds, rivals.values(), strict=True):
            call(live_tracker.start, partial(build, threads=threads), scans[0])
        steps = [[call(live_tracker.step, scan) for call in builds] for scan in scans]
        histories = [turns.history_of(last, [call(live_tracker.last_tracks)]) for call in builds]

    seconds, peaks, digests = ([[each[field] for each in scan] for scan in steps] for field in range(3))
    means, slowest = np.mean(seconds, axis=0), np.max(seconds, axis=0)
    print(f"{timing.machine()}\nswarm({arguments.targets:,}) through step")
    print(
        f"{'':16}{'a scan':>10}{'over the row above':>20}{'slowest':>10}{'peak, MiB':>11}{'last OSPA, m':>14}"
    )
    for row, name in enumerate(rivals):
        ratio = f"{means[row - 1] / means[row]:.2f}× as fast" if row else ""
        print(
            f"{name:16}{timing.duration(means[row]):>10}{ratio:>20}{timing.duration(slowest[row]):>10}"
            f"{np.max(peaks, axis=0)[row]:11,.0f}{workloads.mean_ospa(truth, histories[row]):14.2f}"
        )
    if any(one != two for _, one, two in digests):
        raise SystemExit("The results on one thread and on two differ.")
    print("The results on one thread and on two are identical in every scan.")


if __name__ == "__main__":
    main()

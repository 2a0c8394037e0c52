"""This build against another, in one interleaved run: `python benchmarks/builds.py OTHER/.venv/bin/python`

Each build runs in a process of its own. They take turns at each workload, so that a busy machine slows both
alike. Times are for one scan on one thread. Through `step`, each scan's time is its median over the repeats,
so the 99th centile and the slowest scan are those of the work and not of the machine's interruptions.
"""

import argparse
import time
from functools import partial

import numpy as np
import turns
import workloads
from interpreters import interpreter

from hlmb._support import timing

# Reading the CPU clock can take a microsecond, so shorter scans than this go by the wall clock. Few of them
# are interrupted, and the median drops those.
SHORT_SCAN = 200e-6  # s


def line(name, this, other, ratio, remark=""):
    print(
        f"{name:46}{timing.duration(this):>10}{timing.duration(other):>10}{ratio:15.2f}  {remark}", flush=True
    )


def mean_line(name, seconds, remark):
    """`seconds` is a table of rounds × builds."""
    line(name, *np.median(seconds, axis=0), np.median(seconds[:, 1] / seconds[:, 0]), remark)


def in_turns(builds, rounds, *call):
    return np.array([[build(*call) for build in builds] for _ in range(rounds)])


def verdict(this, other):
    return "identical" if this.tobytes() == other.tobytes() else "differ"


def accuracy(builds, workload, through):
    """This also warms both builds up."""
    histories = [build(through, workload.build, workload.log) for build in builds]
    this, other = map(workload.score, histories)
    return f"{workload.metric} {this:#.4g} against {other:#.4g}; {verdict(*histories)}"


def race_run(make, name, builds, rounds):
    """The time includes that to construct the tracker."""
    workload = make()
    remark = accuracy(builds, workload, turns.run)
    seconds = in_turns(builds, rounds, turns.time_calls, turns.run, workload.build, workload.log)
    mean_line(name, seconds / workload.scans, remark)


def race_step(make, name, builds, rounds):
    workload = make()
    remark = accuracy(builds, workload, turns.step)
    scan = builds[0](turns.time_calls, turns.run, workload.build, workload.log) / workload.scans
    clock = time.perf_counter if scan < SHORT_SCAN else time.process_time
    seconds = in_turns(builds, rounds, turns.time_steps, workload.build, workload.log, clock)
    mean_line(name, seconds.mean(axis=2), remark)
    for title, centile in (("99th centile", 99), ("slowest scan", 100)):
        this, other = np.percentile(np.median(seconds, axis=0), centile, axis=1)
        line(f"  {title}", this, other, other / this)


def race_k_best(size, k, name, builds, rounds):
    call = turns.k_best, np.random.default_rng(0).random((size, size)), k
    remark = verdict(*(build(*call) for build in builds))
    mean_line(name, in_turns(builds, rounds, turns.time_calls, *call), remark)


def races(plots):
    for name, make in workloads.listed(plots).items():
        yield f"{name}, run", partial(race_run, make)
        yield f"{name}, step", partial(race_step, make)
    for size, k in ((10, 200), (100, 10)):
        yield f"k_best, n = {size}, k = {k}", partial(race_k_best, size, k)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the other build")
    parser.add_argument("--plots", help="barcelona_plots.csv, for the radar workloads")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", default="", help='a part of the names of the rows to run, such as ", run"')
    arguments = parser.parse_args()
    print(f"{timing.machine()}\n{'':46}{'this':>10}{'other':>10}{'times as fast':>15}  results")
    with interpreter() as this, interpreter(arguments.python) as other:
        for name, race in races(arguments.plots):
            if arguments.only in name:
                race(name, (this, other), arguments.rounds)


if __name__ == "__main__":
    main()

"""The time to read a million rows, beside the time to track them: see docs/results/performance.md."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet

import hlmb
from hlmb import simulation
from hlmb._support.timing import machine, race
from hlmb._tracking import paper_scene

ROWS = 1_000_000


def crossings(false_alarms):
    """Runs of the paper's scenario, one after another, as time, x, y and amplitude."""
    runs, rows = [], 0
    while rows < ROWS:
        scene = simulation.crossing(false_alarms=false_alarms, seed=len(runs))
        runs.append(np.c_[scene.times + 100 * len(runs), scene.measurements, scene.amplitudes])
        rows += len(scene.times)
    return np.concatenate(runs)[:ROWS]


def track(log, false_alarms):
    tracker = paper_scene.tracker(sensor=paper_scene.sensor(false_alarms=false_alarms))
    tracker.run(log.times, log.measurements, log.amplitudes, scan_times=log.scan_times)


def main():
    print(machine())
    names = ["time", "x", "y", "amplitude"]
    with tempfile.TemporaryDirectory() as folder:
        text, typed = Path(folder, "log.csv"), Path(folder, "log.parquet")
        for false_alarms in (20, 2000):
            table = crossings(false_alarms)
            np.savetxt(text, table, fmt="%.10g", delimiter=",", header=",".join(names), comments="")
            pyarrow.parquet.write_table(pyarrow.table(list(table.T), names=names), typed)
            rivals = {
                "track": partial(track, hlmb.read_log(text), false_alarms),
                "read CSV": partial(hlmb.read_log, text),
                "read Parquet": partial(hlmb.read_log, typed),
            }
            print(f"{false_alarms:,} false alarms a scan\n{race(rivals, rounds=7).table()}")


if __name__ == "__main__":
    main()

"""Whether this build finds and holds hard targets as well as another does.

    python benchmarks/sensitivity.py OTHER/.venv/bin/python

Both track the same seeded runs of the scenes in hard_scenes.py. A difference is marked when Student's t over
the runs puts its chance below 0.1%, so that a whole table seldom has a mark by luck.
"""

import argparse

import hard_scenes
import numpy as np
import turns
from interpreters import interpreter
from scipy import stats
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hlmb import metrics

# The sign of an improvement in each score.
SCORES = {"scans to confirm": -1, "held, %": 1, "labels kept, %": 1, "false tracks": -1, "OSPA, m": -1}
ABSENT, UNHELD = -2, -1


def holders(history, run):
    """Return a table of scans × targets: the label of the track that holds each."""
    table = np.full((len(run.log["scan_times"]), hard_scenes.TARGETS), ABSENT)
    for row, time in zip(table, run.log["scan_times"], strict=True):
        targets, tracks = (each[each["time"] == time] for each in (run.truth, history))
        distances = cdist(targets["state"][:, 0:4:2], tracks["state"][:, 0:4:2]).clip(max=run.near)
        i, j = linear_sum_assignment(distances)
        row[targets["label"]] = UNHELD
        row[targets["label"][i]] = np.where(distances[i, j] < run.near, tracks["label"][j], UNHELD)
    return table


def scores(history, run):
    """In the order of SCORES.

    A target that is never held counts all its scans as waiting. One keeps its label if the first and the last
    track to hold it are the same. False tracks are those that hold no target, as a mean over the scans.
    """
    table = holders(history, run)
    held = table >= 0
    waiting = (table == UNHELD) & (held.cumsum(axis=0) == 0)
    kept = [labels[0] == labels[-1] for each in table.T if len(labels := each[each >= 0])]
    return (
        waiting.sum(axis=0).mean(),
        100 * held.sum() / len(run.truth),
        100 * sum(kept) / hard_scenes.TARGETS,
        (len(history) - held.sum()) / len(table),
        metrics.ospa(history, run.truth, cutoff=run.near)["total"].mean(),
    )


def difference(differences, sign):
    mean, error = differences.mean(), stats.sem(differences)
    clear = abs(mean) > error * stats.t.isf(0.001 / 2, len(differences) - 1)
    return f"{mean:+.2f} ± {error:.2f}{' ' if not clear else '>' if sign * mean > 0 else '!'}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the other build")
    parser.add_argument("--only", default="", help="a part of the names of the scenes to run")
    parser.add_argument("--effort", type=float, default=1, help="multiplies the number of runs")
    arguments = parser.parse_args()
    print("This build's mean, then this less the other with its standard error; ! is worse, and > better")
    print(f"{'':42}{'runs':>4}" + "".join(f"{name:>22} " for name in SCORES))
    with interpreter() as this, interpreter(arguments.python) as other:
        for name, (scene, count) in hard_scenes.cases().items():
            if arguments.only not in name:
                continue
            runs = [scene(seed) for seed in range(max(2, round(count * arguments.effort)))]
            ours, theirs = (
                np.transpose([scores(call(turns.run, run.build, run.log), run) for run in runs])
                for call in (this, other)
            )
            cells = (
                f"{our.mean():8.2f}{difference(our - their, sign):>15}"
                for our, their, sign in zip(ours, theirs, SCORES.values(), strict=True)
            )
            print(f"{name:42}{len(runs):4}{''.join(cells)}", flush=True)


if __name__ == "__main__":
    main()

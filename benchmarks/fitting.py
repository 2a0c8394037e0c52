"""How well `hlmb.fit` and `hlmb track` do when they are told nothing.

python benchmarks/fitting.py simulated [--runs 100]
python benchmarks/fitting.py recorded FOLDER

The folder of recordings is described in docs/results/hindsight.md.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import barcelona
import numpy as np
import random_logs
import solent
from accuracy import show
from labelling import as_identities, label, score

import hlmb

NOISE_WITHIN, OSPA_WITHIN = 0.2, 0.05


class Outcome(NamedTuple):
    noise: np.ndarray  # the fitted over the true, on each axis
    ospa: float  # the same
    seconds: float


def in_space(table):
    """With three axes, since the metrics take no fewer than two."""
    padded = np.zeros(len(table), [("time", float), ("label", np.int64), ("state", float, 6)])
    padded["time"], padded["label"] = table["time"], table["label"]
    padded["state"][:, : table["state"].shape[1]] = table["state"]
    return padded


def against_truth(case):
    started = time.process_time()
    found = hlmb.fit(case.log)
    seconds = time.process_time() - started

    def ospa(fit):
        scores = hlmb.metrics.ospa(in_space(fit.track(case.log)), in_space(case.truth), cutoff=case.cutoff)
        return scores["total"].mean()

    true = hlmb.Fit(settings=case.settings, undetermined=())
    return Outcome(found.settings["sensor"]._noise_stds() / case.noise, ospa(found) / ospa(true), seconds)


def simulated(runs, seed):
    cases = [random_logs.case(each) for each in range(seed, seed + runs)]
    outcomes = [against_truth(case) for case in cases]
    errors = np.array([np.abs(each.noise - 1).max() for each in outcomes])
    ospas = np.array([each.ospa for each in outcomes])
    groups = {"all": [True] * runs, "with standing targets": [case.standing > 0 for case in cases]}
    groups |= {kind: [" ".join(case.log.quantities) == kind for case in cases] for kind in random_logs.KINDS}
    show("", ["logs", "noise within", "median error", "worst", "OSPA within", "median ratio", "worst"])
    for name, among in groups.items():
        if any(among):
            error, ospa = errors[among], ospas[among]
            noise = [np.sum(error <= NOISE_WITHIN), f"{np.median(error):.1%}", f"{error.max():.1%}"]
            tracks = [np.sum(ospa <= 1 + OSPA_WITHIN), f"{np.median(ospa):.3f}", f"{ospa.max():.3f}"]
            show(name, [len(error), *noise, *tracks])
    missed = np.flatnonzero((errors > NOISE_WITHIN) | (ospas > 1 + OSPA_WITHIN))
    print(f"Seeds outside either bound: {(seed + missed).tolist()}")
    print(f"Longest fit: {max(each.seconds for each in outcomes):.1f} s")


# Each of these gives the plots, their identities, and the columns that the command reads.
def aircraft(path, case, seed=0):
    plots = barcelona.with_false_alarms(barcelona.read_plots(path), barcelona.CASES[case], seed)
    return plots, plots["aircraft"], barcelona.LOGGED


def ships(path, seed=0):
    plots = solent.spun(solent.read_plots(path), seed)
    return plots, plots["identity"], solent.LOGGED


def as_recorded(path):
    """The cells stay text, since some times are of the clock."""
    headings, *rows = np.loadtxt(path, str, delimiter=",")
    identities = as_identities(np.genfromtxt(path, delimiter=",", skip_header=1, usecols=-1))
    plots = np.rec.fromarrays(np.transpose(rows), names=headings.tolist())
    return plots, identities, dict.fromkeys(headings[:-1].tolist(), "%s")


def untold(plots, identities, columns):
    """The IDF1, the number of labels and the processor seconds of `hlmb track LOG --labelled`."""
    started = time.process_time()
    labels = label(plots, columns, None)
    return score(identities, labels).idf1, len(set(labels) - {-1}), time.process_time() - started


def recorded(folder, draws):
    barcelona_with = partial(aircraft, folder / "barcelona_plots.csv")
    others = "secondary_a", "secondary_b", "overflights", "fish", "whistles", "person"
    logs = {
        "Barcelona": [barcelona_with("as recorded")],
        "  500 Rayleigh": map(partial(barcelona_with, "500 Rayleigh false alarms"), range(draws)),
        "  500 K": map(partial(barcelona_with, "500 K-distributed"), range(draws)),
        "Solent, spun": map(partial(ships, folder / "recordings" / "solent.csv"), range(draws)),
    } | {name: [as_recorded(folder / "recordings" / f"{name}.csv")] for name in others}
    show("Mean of the draws", ["IDF1", "least", "labels", "most seconds"])
    for name, each in logs.items():
        idf1, labels, seconds = np.array([untold(*log) for log in each]).T
        show(name, [f"{idf1.mean():.3f}", f"{idf1.min():.3f}", round(labels.mean()), f"{seconds.max():.1f}"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    on_scenes, on_recordings = parts.add_parser("simulated"), parts.add_parser("recorded")
    on_scenes.add_argument("--runs", type=int, default=100)
    on_scenes.add_argument("--seed", type=int, default=0)
    on_recordings.add_argument("folder", type=Path)
    on_recordings.add_argument("--draws", type=int, default=4, help="of the clutter (default: %(default)s)")
    arguments = parser.parse_args()
    if arguments.part == "simulated":
        simulated(arguments.runs, arguments.seed)
    else:
        recorded(arguments.folder, arguments.draws)


if __name__ == "__main__":
    main()

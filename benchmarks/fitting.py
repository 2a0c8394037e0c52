"""How well `hlmb.fit` and `hlmb track` do when they are told nothing.

python benchmarks/fitting.py simulated [--runs 100]
python benchmarks/fitting.py recorded FOLDER
"""

import time
from typing import NamedTuple

import numpy as np

import hlmb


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

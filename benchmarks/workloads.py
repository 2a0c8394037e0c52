"""The logs on which the whole tracker is timed, each with its tracker and its score."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import barcelona
import labelling
import numpy as np
import trackers

import hlmb
from hlmb import metrics, simulation


class Workload(NamedTuple):
    build: Callable[[], hlmb.Tracker]
    log: dict[str, np.ndarray]  # the arguments of Tracker.run; no scan is empty
    metric: str  # "OSPA" in metres, or "IDF1"
    score: Callable[[np.ndarray], float]  # of a history

    @property
    def scans(self):
        return len(np.unique(self.log["times"]))


def mean_ospa(truth, history):
    return metrics.ospa(history, truth)["total"].mean()


def idf1(identities, history):
    """A plot has the label of the track that it fed, if that track was reported in the same scan."""
    labels, fed = np.full(len(identities), -1), history[history["detection"] >= 0]
    labels[fed["detection"]] = fed["label"]
    return labelling.score(identities, labels).idf1


def of_scene(scene, amplitude=True):
    build = partial(trackers.position, scene.region, scene.false_alarms, amplitude)
    log = {name: getattr(scene, name) for name in ("times", "measurements", "amplitudes")}
    return Workload(build, log, "OSPA", partial(mean_ospa, scene.truth))


def simulated(simulate, amplitude=True, **arguments):
    return of_scene(simulate(**arguments), amplitude)


def paper_filter(name):
    return of_scene(simulation.crossing())._replace(build=partial(trackers.paper, name))


def dense_cluster():
    """500 standing targets of 20 dB, scattered by 40 m about one point, each detected in four scans."""
    rng, crossing = np.random.default_rng(0), of_scene(simulation.crossing())
    times, places = np.repeat(np.arange(4.0), 500), np.tile(rng.normal(6e3, 40, (500, 2)), (4, 1))
    log = {"times": times, "measurements": rng.normal(places, 20)}
    log["amplitudes"] = hlmb.swerling.sample(20, threshold=2, size=len(times), rng=rng)
    truth = np.zeros(len(times), [("time", "f8"), ("label", "i8"), ("state", "f8", (4,))])
    truth["time"], truth["label"], truth["state"][:, 0::2] = times, np.arange(len(times)) % 500, places
    return crossing._replace(log=log, score=partial(mean_ospa, truth))


def radar(path, case="as recorded", amplitude=True, **models):
    plots = barcelona.with_false_alarms(barcelona.read_plots(path), barcelona.CASES[case], seed=0)
    scans = np.unique(plots["scan"], return_inverse=True)[1]
    ends = np.zeros(scans[-1] + 1)
    np.maximum.at(ends, scans, plots["time_s"])
    log = {
        "times": ends[scans],
        "measurements": np.column_stack([plots["range_m"], np.radians(90 - plots["azimuth_deg"])]),
        "amplitudes": hlmb.from_db(plots["power_db"] - barcelona.NOISE_FLOOR_DB),
        "detection_times": np.ascontiguousarray(plots["time_s"]),
    }
    build = partial(trackers.radar, amplitude, **models)
    return Workload(build, log, "IDF1", partial(idf1, plots["aircraft"]))


def listed(plots=None):
    """Each name has a call that makes the workload. Those of the radar need the path of its plots."""
    crossing, crowd = partial(simulated, simulation.crossing), partial(simulated, simulation.crowd)
    simulations = {
        "crossing": crossing,
        "crossing, no amplitude": partial(crossing, False),
        "crossing, GM/SMC-HLMB": partial(paper_filter, "GM/SMC-HLMB"),
        "crossing, GM/G-HLMB": partial(paper_filter, "GM/G-HLMB"),
        "storm": partial(crossing, false_alarms=2000),
        "storm, no amplitude": partial(crossing, False, false_alarms=2000),
        "crowd": crowd,
        "swarm(10⁴)": partial(crowd, targets=10_000),
        "swarm(10⁴), no amplitude": partial(crowd, False, targets=10_000),
        "dense cluster of 500": dense_cluster,
    }
    cluttered = partial(radar, plots, "500 Rayleigh false alarms")
    recordings = {
        "radar": partial(radar, plots),
        "radar, 500 false alarms": cluttered,
        "radar, 500 false alarms, no amplitude": partial(cluttered, False),
    }
    return simulations | (recordings if plots else {})

"""Reassociates each recording, and judges every join by the identities of the plots on its two sides."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import autoferry
import barcelona
import numpy as np
import solent
from labelling import FALSE_ALARM, UNIDENTIFIED, as_identities, example, label, score

from hlmb import metrics

# One plot at a cut may be a false alarm or a neighbour's, so each side is judged by several.
PLOTS_JUDGED = 5
RIGHT, WRONG, FALSE, UNKNOWN = VERDICTS = "right", "two targets", "false alarms", "unknown"


class Join(NamedTuple):
    verdict: str
    changed: bool  # the filter had different labels on the two sides
    probability: float


class Outcome(NamedTuple):
    idf1: tuple[float, float, float]  # of the filter, smoothed and reassociated
    labels: tuple[int, int]  # of the filter and reassociated
    joins: list[Join]


def commonest(identities):
    """A tie goes to the identity that comes first."""
    known = Counter(identities[identities != UNIDENTIFIED].tolist())
    return max(known, key=known.get, default=UNIDENTIFIED)


def verdict(before, after):
    """Each side lists its plots' identities, starting at the join."""
    sides = {commonest(side[:PLOTS_JUDGED]) for side in (before, after)}
    if UNIDENTIFIED in sides:
        return UNKNOWN
    if FALSE_ALARM in sides:
        return FALSE
    return RIGHT if len(sides) == 1 else WRONG


def judge(joins, history, identities):
    fed = history[history["detection"] >= 0]
    judged = []
    for join in joins:
        own = fed[fed["label"] == join["label"]]
        plots, later = identities[own["detection"].astype(int)], own["time"] >= join["time_after"]
        changed = bool(join["label_before"] != join["label_after"])
        judged.append(Join(verdict(plots[~later][::-1], plots[later]), changed, float(join["probability"])))
    return judged


def of_plots(plots, identities, columns, settings):
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "joins.csv"), Path(folder, "tracks.csv")
        runs = [], ["--smooth"], ["--reassociate", "--joins", files[0], "--output", files[1]]
        labels = [label(plots, columns, settings, flags) for flags in runs]
        joins, history = (np.genfromtxt(file, delimiter=",", names=True, ndmin=1) for file in files)
    return Outcome(
        tuple(score(identities, each).idf1 for each in labels),
        tuple(len(set(each) - {-1}) for each in labels[::2]),
        judge(joins, history, identities),
    )


def aircraft(path, case="as recorded", seed=0):
    case = barcelona.CASES[case]
    plots = barcelona.with_false_alarms(barcelona.read_plots(path), case, seed)
    return of_plots(plots, plots["aircraft"], barcelona.LOGGED, example(case.config))


def ships(path, seed=None):
    """The clutter is spun if there is a seed."""
    plots = solent.read_plots(path)
    plots = plots if seed is None else solent.spun(plots, seed)
    return of_plots(plots, plots["identity"], solent.LOGGED, example("marine.toml"))


def nearest_boats(scans, truth):
    """A detection is taken to be of the nearest boat, or false if none is within a hull's length."""
    identities = []
    for scan in scans:
        boats = truth[truth["time"] == scan.time]
        distances = np.linalg.norm((scan.vessel + scan.offsets)[:, None] - boats["state"][:, 0::2], axis=2)
        near = distances.min(axis=1) <= autoferry.LONGEST_HULL
        identities.append(np.where(near, boats["label"][distances.argmin(axis=1)], FALSE_ALARM))
    return np.concatenate(identities)


def boats(detections_path, truth_path, **settings):
    scans, truth = autoferry.read(detections_path, truth_path)
    tracker = autoferry.build(scans, **settings)
    histories = [autoferry.track(scans, smooth=smooth, **settings) for smooth in (False, True)]
    histories.append(autoferry.run(tracker, scans, reassociate=True))
    return Outcome(
        tuple(metrics.idf1(each, truth) for each in histories),
        tuple(len(set(each["label"])) for each in histories[::2]),
        judge(tracker.joins, histories[-1], nearest_boats(scans, truth)),
    )


def air_radar(reach_nm, period):
    """The primary radar's example, less its amplitude, for another reach and revolution."""
    changes = {"111120.0": f"{1852.0 * reach_nm}", "noise_floor_db = 27.0": f"period = {period}"}
    columns = {"time_s": "%.3f", "rho_nm": "%.6f", "theta_deg": "%.6f"}
    return columns, example("air_traffic.toml", without=["amplitude"], changes=changes)


FISH = """
survival = 0.9                  # the fish stays in the beam for some ten seconds
[motion]
accel_std = 4.0                 # it swings on its tether
[sensor]
noise_std = [0.15, 0.15, 0.03]  # the angles are coarser than the range
region = [[-1.3, 1.3], [-1.3, 1.3], [12.5, 16.5]]
detection_probability = 0.9
[sensor.fading]                 # a swing takes it out of the beam for about a second
visible = 3.0
faded = 1.0
[birth]
rate = 0.03
speed_std = 1.2
[log]
period = 0.118
"""

WHISTLES = """
survival = 0.002                # a whistle lasts about a sixth of a second
[motion]
accel_std = 1e6                 # Hz/s²
[sensor]
noise_std = 50.0                # about half a bin of the spectrum
region = [[2e3, 5e4]]
detection_probability = 0.85
[birth]
rate = 7.0
speed_std = 2e4
[extraction]
confirm = 0.99
"""

# The columns that the tracker reads, and settings that were chosen with each recording in view.
WITHOUT_EXAMPLE = {
    "secondary_a": air_radar(256, period=3.83),
    "secondary_b": air_radar(256, period=7.63),
    "overflights": air_radar(60, period=4.0),
    "fish": ({"ping": "%d", "x_m": "%.4f", "y_m": "%.4f", "z_m": "%.4f"}, FISH),
    "whistles": ({"scan": "%d", "time_s": "%.5f", "x": "%.1f"}, WHISTLES),
}


def other(path):
    plots = np.genfromtxt(path, delimiter=",", names=True)
    return of_plots(plots, as_identities(plots["identity"]), *WITHOUT_EXAMPLE[path.stem])

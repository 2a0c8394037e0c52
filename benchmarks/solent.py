"""Ships in real sea clutter, with each part of examples/marine.toml left out in turn:

    python benchmarks/solent.py solent.csv

The file is described in docs/results/clutter.md.
"""

import argparse
from pathlib import Path

import numpy as np
from labelling import FALSE_ALARM, UNIDENTIFIED, example, label, score

REVOLUTION = 2.5  # s
LOGGED = {"scan": "%d", "time_s": "%.4f", "range_m": "%.1f", "azimuth_deg": "%.4f", "power_db": "%.1f"}
LOGGED |= {"platform_x_m": "%.1f", "platform_y_m": "%.1f"}

# The noise floor is the one under which Rayleigh clutter has the mean power of all the plots.
RAYLEIGH = {'"LearntClutter"': '"RayleighClutter"', "[log]": "[log]\nnoise_floor_db = 23.2"}
VARIANTS = {
    "marine.toml": {},
    "without amplitude": {"without": ["amplitude"]},
    "without the clutter map": {"without": ["sensor.clutter_map"]},
    "Rayleigh in place of the learnt law": {"changes": RAYLEIGH},
    "Swerling 1 in place of the shape": {"changes": {"shape = 16.0": ""}},
    "without side lobes": {"without": ["sensor.side_lobes"]},
    "the map fixed to the ground": {"changes": {'frame = "sensor"': 'frame = "ground"'}},
    "the shape learnt from 4, 16 and 64": {"changes": {"shape = 16.0": "shape = [4, 16, 64]"}},
    "merging within 20 m and 2°": {"changes": {"[sensor]": "[sensor]\nmerge_distance = [20, 0.035]"}},
    "a range law of exponent 1": {"changes": {"shape = 16.0": "shape = 16.0\nrange_exponent = 1"}},
    "bearings taken as good to 2°": {"changes": {"bearing_std_deg = 2.5": "bearing_std_deg = 2.0"}},
}


def read_plots(path):
    return np.genfromtxt(path, delimiter=",", names=True, filling_values=UNIDENTIFIED)


def spun(plots, seed):
    """Turn each scan's unidentified plots about the radar by an angle of its own, so that none persists."""
    plots = plots.copy()
    angles = np.random.default_rng(seed).uniform(0, 360, len(np.unique(plots["scan"])))
    for scan, angle in zip(np.unique(plots["scan"]), angles, strict=True):
        rows = np.flatnonzero(plots["scan"] == scan)
        times, moved = plots["time_s"][rows], rows[plots["identity"][rows] == UNIDENTIFIED]
        at_north = np.median(times - REVOLUTION * plots["azimuth_deg"][rows] / 360)
        azimuths = plots["azimuth_deg"][moved] = (plots["azimuth_deg"][moved] + angle) % 360
        plots["time_s"][moved] = (at_north + REVOLUTION * azimuths / 360).clip(times.min(), times.max())
        plots["identity"][moved] = FALSE_ALARM
    return np.sort(plots, order=["scan", "time_s"])


def spun_idf1(plots, settings, seeds):
    logs = (spun(plots, seed) for seed in range(seeds))
    return np.array([score(log["identity"], label(log, LOGGED, settings)).idf1 for log in logs])


def as_recorded(plots, settings):
    """The share of the ships' plots that lie under their own label, and the number of labels."""
    labels = label(plots, LOGGED, settings)
    _, unlabelled, mislabelled, _ = score(plots["identity"], labels)
    return 1 - (unlabelled + mislabelled) / np.sum(plots["identity"] >= 0), len(set(labels) - {-1})


def main():
    parser = argparse.ArgumentParser(description="IDF1 on the Solent radar recording.")
    parser.add_argument("plots", type=Path, help="solent.csv")
    parser.add_argument("--seeds", type=int, default=8, help="of the spinning (default: %(default)s)")
    arguments = parser.parse_args()
    plots = read_plots(arguments.plots)
    print(f"{'':38}{'spun: IDF1':>10}{'least':>7}{'as recorded: own label':>25}{'labels':>8}")
    for name, edits in VARIANTS.items():
        settings = example("marine.toml", **edits)
        scores, (own, labels) = spun_idf1(plots, settings, arguments.seeds), as_recorded(plots, settings)
        print(f"{name:38}{scores.mean():10.3f}{scores.min():7.3f}{own:25.3f}{labels:8}", flush=True)


if __name__ == "__main__":
    main()

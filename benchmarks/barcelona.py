"""Aircraft identities on a recorded primary radar: `python benchmarks/barcelona.py barcelona_plots.csv`

Runs `hlmb track --labelled` with the configurations in examples/, on the plots as recorded and among
synthetic false alarms, and compares the labels with the aircraft's transponders. The file is described in
docs/results/accuracy.md.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from labelling import FALSE_ALARM, UNIDENTIFIED, Score, example, label, score

NOISE_FLOOR_DB, THRESHOLD_DB = 27.0, 30.0  # assumed, as the recorded power is uncalibrated
REACH = 111_120.0  # m
LOGGED = {"scan": "%d", "time_s": "%.3f", "range_m": "%.1f", "azimuth_deg": "%.4f", "power_db": "%.2f"}


class Case(NamedTuple):
    config: str
    false_alarms: int = 0  # a scan
    k_shape: float | None = None  # None is Rayleigh


CASES = {
    "as recorded": Case("air_traffic.toml"),
    "500 Rayleigh false alarms": Case("air_traffic.toml", 500),
    "500 K-distributed": Case("air_traffic_spiky.toml", 500, k_shape=1.0),
    "500 K, taken for Rayleigh": Case("air_traffic.toml", 500, k_shape=1.0),
}


def read_plots(path):
    plots = np.genfromtxt(path, delimiter=",", names=True, filling_values=UNIDENTIFIED)
    return plots[plots["power_db"] >= THRESHOLD_DB]


def clutter_power(count, k_shape, rng):
    """Powers over the noise floor, given that they pass the threshold."""
    threshold = 10 ** ((THRESHOLD_DB - NOISE_FLOOR_DB) / 10)
    local_mean = np.ones(count)
    undrawn = np.arange(count if k_shape else 0)
    while len(undrawn):
        local_mean[undrawn] = rng.gamma(k_shape, 1 / k_shape, len(undrawn))
        undrawn = undrawn[rng.exponential(local_mean[undrawn]) < threshold]
    # Given its local mean the power is exponential, and so is its excess over the threshold.
    return threshold + rng.exponential(local_mean)


def with_false_alarms(plots, case, seed):
    """Spread them evenly over the covered disc, each at the time when the antenna pointed its way."""
    rng = np.random.default_rng(seed)
    turns = plots["scan"] + plots["azimuth_deg"] / 360
    order = np.argsort(turns)
    first, last = turns[order[[0, -1]]]

    added = np.empty(rng.poisson(case.false_alarms * (last - first)), plots.dtype)
    added_turns = rng.uniform(first, last, len(added))
    added["scan"], added["azimuth_deg"] = np.divmod(360 * added_turns, 360)
    added["time_s"] = np.interp(added_turns, turns[order], plots["time_s"][order])
    added["range_m"] = rng.triangular(0, REACH, REACH, len(added))
    added["power_db"] = NOISE_FLOOR_DB + 10 * np.log10(clutter_power(len(added), case.k_shape, rng))
    added["aircraft"] = FALSE_ALARM
    return np.sort(np.concatenate([plots, added]), order=["scan", "time_s"])


def track(plots, config, *, amplitude=True):
    return label(plots, LOGGED, example(config, without=[] if amplitude else ["amplitude"]))


VARIANTS = {
    "air_traffic.toml": {},
    "without fading": {"without": ["sensor.fading"]},
    "one constant velocity": {
        "without": ["motion", "[motion"],
        "changes": {
            "[sensor]": '[motion]\ntype = "ConstantVelocity"\naccel_std = 3\ncontinuous = true\n[sensor]'
        },
    },
    "without detection times": {"changes": {"[log]": "[log]\ndetection_times = false"}},
    "a tenth of the birth rate": {"changes": {"rate = 0.5": "rate = 0.05"}},
}


def show_variants(plots):
    print(f"\n{'as recorded':28}{'IDF1':>6}{'labels':>8}")
    for name, edits in VARIANTS.items():
        labels = label(plots, LOGGED, example("air_traffic.toml", **edits))
        print(f"{name:28}{score(plots['aircraft'], labels).idf1:6.3f}{len(set(labels) - {-1}):8}")


def main():
    parser = argparse.ArgumentParser(description="IDF1 on the Barcelona radar recording.")
    parser.add_argument("plots", type=Path, help="barcelona_plots.csv")
    parser.add_argument("--draws", type=int, default=8, help="of the false alarms (default: %(default)s)")
    arguments = parser.parse_args()
    recorded = read_plots(arguments.plots)
    known = recorded["aircraft"][recorded["aircraft"] >= 0]
    print(f"{len(recorded)} plots, of which {len(known)} are known to be of {len(set(known))} aircraft")
    errors = "".join(f"{name:>13}" for name in Score._fields[1:])
    print(f"{'':28}{'amplitude':10}{'IDF1':>6}{'least':>7}{errors}{'seconds':>9}")
    for name, case in CASES.items():
        draws = range(arguments.draws if case.false_alarms else 1)
        logs = [with_false_alarms(recorded, case, seed) for seed in draws]
        for use, amplitude in (("used", True), ("ignored", False)):
            start = time.process_time()
            scores = np.array(
                [score(log["aircraft"], track(log, case.config, amplitude=amplitude)) for log in logs]
            )
            seconds = (time.process_time() - start) / len(logs)
            errors = "".join(f"{mean:13.0f}" for mean in scores[:, 1:].mean(axis=0))
            print(
                f"{name:28}{use:10}{scores[:, 0].mean():6.3f}{scores[:, 0].min():7.3f}{errors}{seconds:9.1f}",
                flush=True,
            )
    show_variants(recorded)


if __name__ == "__main__":
    main()

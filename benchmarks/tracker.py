"""The whole tracker against its peers, in one interleaved run, with accuracy beside time.

The peers come with the `benchmark` extra; lmb-rs needs Python 3.12. One that is missing is left out.
"""

import argparse
from importlib.util import find_spec

import peers

from hlmb import metrics, paper, simulation
from hlmb._support import timing
from hlmb._tracking import paper_scene

LMB_RS = "lmb-rs, fixed births"


def through_run(scene, build=paper_scene.tracker):
    """Building the tracker is timed too, as it is for the peers."""
    return lambda: build(scene).run(
        scene.times, scene.measurements, scene.amplitudes
    ), lambda history: history


def through_step(scene):
    scans = list(scene.scans())

    def track():
        tracker = paper_scene.tracker(scene)
        return [tracker.step(*scan) for scan in scans]

    def read(results):
        timed = zip(scene.scan_times, results, strict=True)
        return peers.history((time, row["label"], row["state"]) for time, rows in timed for row in rows)

    return track, read


def rivals_on(scene):
    rivals = {"hlmb, run": through_run(scene)}
    if find_spec("multisensor_lmb_filters_rs"):
        rivals[LMB_RS] = peers.lmb_rs(scene)
        rivals["lmb-rs, told the starts"] = peers.lmb_rs(scene, told=True)
    if find_spec("stonesoup"):
        rivals["Stone Soup GNN"] = peers.stone_soup(scene)
        rivals["Stone Soup JPDA"] = peers.stone_soup(scene, jpda=True)
    return {name: (*rival, scene) for name, rival in rivals.items()}


def compare(title, rivals, rounds):
    results = {}

    def keeping(name, track):
        return lambda: results.__setitem__(name, track())

    scans = len(next(iter(rivals.values()))[2].scan_times)
    calls = {name: keeping(name, track) for name, (track, _, _) in rivals.items()}
    timings = timing.race(calls, items=scans, rounds=rounds, turn=0.05)
    print(
        f"\n{title}: time a scan, spread, ratio to the first row; lmb-rs over this row; OSPA, labelled OSPA"
    )
    for line, (name, (_, read, scene)) in zip(timings.table().splitlines(), rivals.items(), strict=True):
        history = read(results[name])
        errors = [
            metric(history, scene.truth)["total"].mean() for metric in (metrics.ospa, metrics.labelled_ospa)
        ]
        lead = f"{timings.ratio(LMB_RS, name):9.2f}×" if LMB_RS in rivals else ""
        print(f"{line}{lead}  {errors[0]:5.1f} m {errors[1]:5.1f} m", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(timing.machine())

    crossing = simulation.crossing(seed=arguments.seed)
    storm = simulation.crossing(false_alarms=2000, seed=arguments.seed)
    rivals = rivals_on(crossing)
    rivals["hlmb, step"] = (*through_step(crossing), crossing)
    rivals["hlmb, run, 2,000 false alarms"] = (*through_run(storm), storm)
    for name in ("GM/G-HLMB", "GM/SMC-HLMB"):
        rivals[f"hlmb, {name}"] = (*through_run(crossing, lambda _, name=name: paper.tracker(name)), crossing)
    compare("crossing", rivals, arguments.rounds)
    compare("crowd", rivals_on(simulation.crowd(seed=arguments.seed)), arguments.rounds)


if __name__ == "__main__":
    main()

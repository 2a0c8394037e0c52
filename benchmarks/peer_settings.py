"""Searches for each peer's fastest setting that keeps its accuracy: `python benchmarks/peer_settings.py`

The search starts from a thorough setting, and changes one value at a time. It keeps a change that is quicker
and whose score stays near the best so far, or that is more accurate and no slower. It ends when no change
is kept. Its simulations have seeds other than the one that tracker.py times.
"""

import argparse
import time
import timeit
from functools import partial

import numpy as np
import peers
import workloads

from hlmb import simulation

PEERS = {
    "lmb-rs, births in every scan": partial(peers.lmb_rs, told=False),
    "lmb-rs, told the starts": partial(peers.lmb_rs, told=True),
    "Stone Soup GNN": partial(peers.stone_soup, jpda=False),
    "Stone Soup JPDA": partial(peers.stone_soup, jpda=True),
}

# The first value of each is the thorough one.
LMB_RS = {
    "components": (5, 2, 1),
    "existence": (1e-3, 1e-2),
    "weight": (1e-4, 1e-2, 0.1),
    "iterations": (100, 5, 2),
}
STONE_SOUP = {
    "radius": (450, 250, 180),
    "neighbours": (None, 2, 1),
    "multiplier": (0.13, 0.07),
    "gate": (4, 3),
    "points": (3, 2),
    "misses": (3, 2),
}
OPTIONS = dict(
    zip(
        PEERS,
        (LMB_RS | {"birth_existence": (0.03, 0.003, 0.0003)}, LMB_RS, STONE_SOUP, STONE_SOUP),
        strict=True,
    )
)
RADAR_OPTIONS = {
    "radius": (3000, 1500, 800),
    "timed": (True, False),
    "accel_std": (3,),
    "gate": (5, 4),
    "misses": (14, 8),
    "points": (2,),
}

# What the search chose, in the order of each peer's options.
CHOSEN = {
    "crossing": [
        (1, 1e-3, 1e-4, 2, 0.003),
        (1, 1e-3, 1e-4, 2),
        (180, 2, 0.13, 3, 3, 3),
        (180, 2, 0.07, 4, 3, 3),
    ],
    "crowd": [
        (1, 1e-3, 0.1, 5, 0.003),
        (1, 1e-2, 0.1, 2),
        (180, None, 0.13, 3, 3, 2),
        (180, None, 0.13, 4, 3, 2),
    ],
}
FASTEST = {
    scene: {
        name: dict(zip(OPTIONS[name], values, strict=True))
        for name, values in zip(PEERS, chosen, strict=True)
    }
    for scene, chosen in CHOSEN.items()
}
FASTEST["radar"] = {"Stone Soup GNN": dict(zip(RADAR_OPTIONS, (3000, False, 3, 5, 14, 2), strict=True))}

SEEDS = {"crossing": range(1, 6), "crowd": range(1, 4)}
# How far a setting's error may lie above the peer's least: in metres of OSPA, and in IDF1.
OSPA_SLACK, IDF1_SLACK = 1.5, 0.01
NOISE = 0.05  # times that differ by less than this share are taken as equal


def error(peer, cases, settings):
    """The mean OSPA, or 1 − IDF1. A case is the peer's input and its workload."""
    errors = []
    for source, workload in cases:
        track, read = peer(source, **settings)
        score = workload.score(read(track()))
        errors.append(1 - score if workload.metric == "IDF1" else score)
    return np.mean(errors)


def time_ratio(calls):
    """The first call's time over the second's, as a median over a second or so of turns."""
    ratios, end = [], time.process_time() + 1
    while time.process_time() < end:
        first, second = (timeit.timeit(call, timer=time.process_time, number=1) for call in calls)
        ratios.append(first / second)
    return np.median(ratios)


def search(peer, cases, options, slack, sample=None):
    """Times are taken on `sample`, by default the first case's input."""

    def named(values):
        return dict(zip(options, values, strict=True))

    chosen, errors = tuple(values[0] for values in options.values()), {}
    errors[chosen], before = error(peer, cases, named(chosen)), None
    while chosen != before:
        before = chosen
        for place, values in enumerate(options.values()):
            for value in values[values.index(chosen[place]) + 1 :]:
                candidate = (*chosen[:place], value, *chosen[place + 1 :])
                if candidate in errors:
                    continue
                errors[candidate], ratio = error(peer, cases, named(candidate)), np.nan
                if errors[candidate] <= (bar := min(errors.values()) + slack):
                    ratio = time_ratio(
                        [peer(sample or cases[0][0], **named(each))[0] for each in (candidate, chosen)]
                    )
                    better = errors[candidate] < errors[chosen] and ratio < 1 + NOISE
                    if ratio < 1 - NOISE or better or errors[chosen] > bar:
                        chosen = candidate
                print(f"  {errors[candidate]:7.3f} {ratio:5.2f}  {named(candidate)}", flush=True)
    print(f"chosen: {errors[chosen]:.3f}, where the least was {min(errors.values()):.3f}: {named(chosen)}\n")


def searches(plots):
    for scene_name, seeds in SEEDS.items():
        scenes = [getattr(simulation, scene_name)(seed=seed) for seed in seeds]
        cases = [(scene, workloads.of_scene(scene)) for scene in scenes]
        for name, peer in PEERS.items():
            yield f"{scene_name}: {name}", peer, cases, OPTIONS[name], OSPA_SLACK
    if plots:
        radar = workloads.radar(plots)
        start = {name: column[:1000] for name, column in radar.log.items()}
        yield (
            "radar: Stone Soup GNN",
            peers.stone_soup_radar,
            [(radar.log, radar)],
            RADAR_OPTIONS,
            IDF1_SLACK,
            start,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", help="barcelona_plots.csv, for the radar")
    parser.add_argument("--only", default="", help="a part of the names of the searches to run")
    arguments = parser.parse_args()
    for name, *problem in searches(arguments.plots):
        if arguments.only in name:
            print(f"{name}: OSPA or 1 − IDF1, and the time over that of the choice so far")
            search(*problem)


if __name__ == "__main__":
    main()

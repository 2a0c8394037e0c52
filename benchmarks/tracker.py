"""The whole tracker against its peers, in one interleaved run, with accuracy beside time.

hlmb has two rows. Its best takes the whole log in one call, and uses amplitude. Like for like, it is called
for each scan and has no amplitude, as is so for every peer. Constructing a tracker is timed for all.

The peers come with the `benchmark` extra; lmb-rs needs Python 3.12. One that is missing is left out.
"""

import argparse
from functools import partial
from importlib.util import find_spec

import peers
import turns
import workloads
from peer_settings import FASTEST, PEERS

from hlmb import metrics, simulation
from hlmb._support import timing

BEST, LIKE = "hlmb, run with amplitude", "hlmb, step without"


def installed(name):
    return find_spec("multisensor_lmb_filters_rs" if name.startswith("lmb-rs") else "stonesoup")


def compare(title, best, like, others, rounds, truth=None):
    """`best` and `like` are hlmb's workloads. Each of the `others` is a pair of calls, as in peers.py.

    Given the truth, the labelled OSPA follows the workload's own score.
    """
    rivals = {
        BEST: (partial(turns.run, best.build, best.log), lambda history: history),
        LIKE: (
            partial(turns.step_through, like.build, list(turns.scans(like.log))),
            partial(turns.history_of, like.log),
        ),
    } | others
    results = {}

    def keeping(name, track):
        return lambda: results.__setitem__(name, track())

    calls = {name: keeping(name, track) for name, (track, _) in rivals.items()}
    timings = timing.race(calls, items=best.scans, rounds=rounds, turn=0.05)
    scores = f"{best.metric:>8}{'' if truth is None else '  labelled'}"
    print(f"\n{title:32}{'a scan':>9}{'spread':>8}{'over run':>10}{'over step':>11}{scores}")
    for name, (_, read) in rivals.items():
        history = read(results[name])
        labelled = "" if truth is None else f"{metrics.labelled_ospa(history, truth)['total'].mean():10.1f}"
        print(
            f"  {name:30}{timing.duration(timings.median(name)):>9}{timings.spread(name):8.0%}"
            f"{timings.ratio(name, BEST):10.1f}{timings.ratio(name, LIKE):11.1f}"
            f"{best.score(history):#8.3g}{labelled}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", help="barcelona_plots.csv, for the radar")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(timing.machine())

    for title in ("crossing", "crowd"):
        scene = getattr(simulation, title)(seed=arguments.seed)
        others = {
            name: peer(scene, **FASTEST[title][name]) for name, peer in PEERS.items() if installed(name)
        }
        best, like = (workloads.of_scene(scene, used) for used in (True, False))
        compare(title, best, like, others, arguments.rounds, scene.truth)
    if arguments.plots:
        best, like = (workloads.radar(arguments.plots, amplitude=used) for used in (True, False))
        settings = FASTEST["radar"].items()
        others = {
            name: peers.stone_soup_radar(like.log, **each) for name, each in settings if installed(name)
        }
        compare("radar", best, like, others, arguments.rounds)


if __name__ == "__main__":
    main()

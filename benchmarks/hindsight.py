"""What reassociation gains and what it costs: `python benchmarks/hindsight.py simulated|recorded FOLDER|cost`

The scenes are those of accuracy.py. The folder of recordings is described in docs/results/hindsight.md.
"""

import argparse
from functools import partial
from pathlib import Path

import accuracy
import memory
import numpy as np
import recorded_joins
import turns
import workloads
from accuracy import GAPS_DB, show
from interpreters import interpreter
from recorded_joins import FALSE, VERDICTS, WRONG

import hlmb
from hlmb import metrics, simulation
from hlmb._support import timing
from hlmb._tracking import paper_scene
from hlmb.paper._study import keeps_labels

STEADY = paper_scene.amplitude(estimator=hlmb.Conjugate(drift_db=0.1))
MOTIONS = {"constant velocity": paper_scene.MOTION, "IMM": accuracy.TWO_MODES}
SMOOTHED, REASSOCIATED = {"smooth": True}, {"reassociate": True}
CROSSING, LAG = 50, 40  # s
SCANS_AFTER = (5, 10, 20, 40)
SURE = 0.9  # the probability from which `hlmb track` does not call a join doubtful


def labels_kept(seed, *, gap_db, turning, amplitude=STEADY, **settings):
    """Whether the targets of a meeting keep their labels in the filter, and when reassociated."""
    scene = accuracy.meeting(seed, gap_db=gap_db, turning=turning)
    track = partial(accuracy.track, scene, amplitude=amplitude, **settings)
    return [keeps_labels(track(reassociate=each), scene.truth) for each in (False, True)]


def right_when_live(seed, **settings):
    """Whether the paper's targets have their labels of 10 s before the crossing, SCANS_AFTER it."""
    scene = simulation.crossing(seed=seed)
    history = accuracy.track(scene, amplitude=STEADY, **settings)

    def matched(time):
        # In a single scan, a good track is often beyond the usual cut-off of 30 m.
        tables = (table[table["time"] == time] for table in (history, scene.truth))
        return metrics.match_labels(*tables, cutoff=100.0)

    before = matched(CROSSING - 10)
    whole = len(before) == len(set(scene.truth["label"]))
    return [whole and matched(CROSSING + scans) == before for scans in SCANS_AFTER]


def simulated(runs, seed):
    repeat = partial(accuracy.study, runs=runs, seed=seed)

    def show_meetings(name, **settings):
        shares = (repeat(labels_kept, gap_db=gap, **settings).mean(0) for gap in GAPS_DB)
        show(f"  {name}", ["{:.0%} → {:.0%}".format(*pair) for pair in shares])

    show("Labels kept, filter → reassociated", [f"{gap} dB" for gap in GAPS_DB])
    for course, turning in (("turning", True), ("straight on", False)):
        for name, motion in MOTIONS.items():
            show_meetings(f"{course}, {name}", turning=turning, motion=motion)
    show_meetings("turning, the default drift", turning=True, amplitude=paper_scene.amplitude())

    show("The paper's scenario", ["OSPA, m", "labelled, m", "labels kept"])
    for name, motion in MOTIONS.items():
        for kind, options in (("smoothed", SMOOTHED), ("reassociated", REASSOCIATED)):
            *ospas, kept = repeat(accuracy.errors, motion=motion, amplitude=STEADY, **options).T
            show(f"  {name}, {kind}", [*map(accuracy.mean_and_error, ospas), f"{kept.mean():.0%}"])

    show("Live, labels right after", [f"{scans} scans" for scans in SCANS_AFTER])
    for name, motion in MOTIONS.items():
        for lag in (0, LAG):
            shares = repeat(right_when_live, motion=motion, reassociation_lag=lag).mean(0)
            show(f"  {name}, lag {lag}", [f"{share:.0%}" for share in shares])


def recordings(folder, draws):
    """Each name has a call for each draw of its false alarms, or a single call."""
    aircraft = partial(recorded_joins.aircraft, folder / "barcelona_plots.csv")
    ferry = folder / "autoferry_detections.json", folder / "autoferry_truth.json"
    ships = partial(recorded_joins.ships, folder / "recordings" / "solent.csv")
    return {
        "Barcelona": [aircraft],
        "  500 Rayleigh": [partial(aircraft, "500 Rayleigh false alarms", seed) for seed in range(draws)],
        "  500 K": [partial(aircraft, "500 K-distributed", seed) for seed in range(draws)],
        "Autoferry": [partial(recorded_joins.boats, *ferry)],
        "  clutter learnt": [partial(recorded_joins.boats, *ferry, learn=True)],
        "Solent": [ships],
        "  spun": [partial(ships, seed) for seed in range(draws)],
    } | {
        name: [partial(recorded_joins.other, folder / "recordings" / f"{name}.csv")]
        for name in recorded_joins.WITHOUT_EXAMPLE
    }


def show_scores(name, outcomes):
    idf1 = np.array([each.idf1 for each in outcomes])
    gains = f"{np.sum(idf1[:, 2] > idf1[:, :2].max(axis=1))} of {len(outcomes)}"
    labels = "{:.0f} → {:.0f}".format(*np.mean([each.labels for each in outcomes], axis=0))
    show(name, [*(f"{figure:.3f}" for figure in (*idf1.mean(axis=0), idf1[:, 2].min())), gains, labels])


def show_joins(name, outcomes, *, changed):
    joins = [join for each in outcomes for join in each.joins if join.changed == changed]
    sure = sum(join.verdict in (WRONG, FALSE) and join.probability >= SURE for join in joins)
    show(name, [*(sum(join.verdict == verdict for join in joins) for verdict in VERDICTS), sure])


def recorded(folder, draws):
    show("IDF1, mean of the draws", ["filter", "smoothed", "reassociated", "least", "best in", "labels"])
    outcomes = {}
    for name, calls in recordings(folder, draws).items():
        outcomes[name] = [call() for call in calls]
        show_scores(f"  {name}", outcomes[name])
    for title, changed in (
        ("New joins, sum of the draws", True),
        ("The filter's joins that were kept", False),
    ):
        show(title, [*VERDICTS, "sure and wrong"])
        for name, each in outcomes.items():
            show_joins(f"  {name}", each, changed=changed)


def peak_memory(*call):
    """In a new process, where no memory that was freed earlier can be used again."""
    with interpreter() as in_new_process:
        return in_new_process(memory.peak_of, *call)


def compare(name, calls, scans, rounds):
    """Each of two calls is a function and its arguments. The second is set against the first."""
    rivals = {str(index): partial(*call) for index, call in enumerate(calls)}
    timings, peaks = timing.race(rivals, items=scans, rounds=rounds), [peak_memory(*call) for call in calls]
    times = [timing.duration(timings.median(rival)) for rival in rivals]
    sizes = [f"{peak:.1f}" for peak in peaks]
    show(f"  {name}", [*times, f"{timings.ratio('1', '0'):.2f}×", *sizes, f"{peaks[1] / peaks[0]:.2f}×"])


def compare_whole(name, scene, rounds):
    work = workloads.of_scene(scene)
    calls = [(turns.run, work.build, work.log | options) for options in (SMOOTHED, REASSOCIATED)]
    compare(name, calls, work.scans, rounds)


def compare_live(name, scene, lag, rounds):
    prepared = list(turns.scans(workloads.of_scene(scene).log))
    build = partial(paper_scene.tracker, sensor=paper_scene.sensor(scene))
    calls = [(turns.step_and_forget, partial(build, reassociation_lag=each), prepared) for each in (0, lag)]
    compare(name, calls, len(prepared), rounds)


def traffic(scans, stay=None, targets=100):
    """A crowd that flies in circles, so that its density lasts. A target is replaced after `stay` scans."""
    rng, times, stay = np.random.default_rng(0), np.arange(scans)[:, None], stay or scans
    ages = times + (rng.integers(stay, size=targets) if stay < scans else 0)
    labels = ages // stay * targets + np.arange(targets)
    ranges = {"x": (3e3, 9e3), "y": (3e3, 9e3), "radius": (1.5e3, 3e3), "speed": (-100, 100)}
    ranges |= {"phase": (0, 2 * np.pi), "snr_db": (12, 25)}
    x, y, radius, speed, phase, snr_db = (
        rng.uniform(*bounds, labels.max() + 1)[labels] for bounds in ranges.values()
    )
    cos, sin = (function(phase + times * speed / radius) for function in (np.cos, np.sin))
    truth = np.zeros(labels.shape, [("time", "f8"), ("label", "i8"), ("state", "f8", 4), ("snr_db", "f8")])
    truth["time"], truth["label"], truth["snr_db"] = times, labels, snr_db
    truth["state"] = np.stack([x + radius * cos, -speed * sin, y + radius * sin, speed * cos], axis=-1)
    return simulation.observe(truth.ravel(), region=[(0, paper_scene.SIDE)] * 2, false_alarms=2 * targets)


def cost(rounds):
    print(timing.machine())
    show("A whole log: a scan, and peak MiB", ["smoothed", "reassociated", "ratio"] * 2)
    compare_whole("swarm(10⁴)", simulation.crowd(targets=10_000), rounds)
    for name, stay in (("staying 50", 50), ("staying", None)):
        for scans in (200, 800, 3200):
            compare_whole(f"traffic {name}, {scans} scans", traffic(scans, stay), rounds)

    show("Live: a scan, and peak MiB", ["filter", "with the lag", "ratio"] * 2)
    compare_live(f"crossing, lag {LAG}", simulation.crossing(), LAG, rounds)
    for scans, lag in ((200, LAG // 4), (200, LAG // 2), (200, LAG), (800, LAG)):
        compare_live(f"traffic, {scans} scans, lag {lag}", traffic(scans, 50), lag, rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)

    def part(function):
        command = parts.add_parser(function.__name__)
        command.set_defaults(measure=function)
        return command

    on_scenes, on_recordings, timed = map(part, (simulated, recorded, cost))
    on_scenes.add_argument("--runs", type=int, default=100)
    on_scenes.add_argument("--seed", type=int, default=0)
    on_recordings.add_argument("folder", type=Path)
    on_recordings.add_argument("--draws", type=int, default=8, help="of the false alarms")
    timed.add_argument("--rounds", type=int, default=5)
    arguments = vars(parser.parse_args())
    arguments.pop("measure")(**arguments)


if __name__ == "__main__":
    main()

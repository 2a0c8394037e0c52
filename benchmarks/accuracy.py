"""Accuracy on simulated scenes: `python benchmarks/accuracy.py [--runs N] [--seed S]`

Smoothing and IMM, Swerling typing, the learnt false-alarm rate, and the crossings that amplitude cannot
resolve. The tracker is told the paper's sensor, and is otherwise as it comes.
"""

import argparse
import functools

import numpy as np

import hlmb
from hlmb import metrics, simulation, studies
from hlmb._tracking import paper_scene
from hlmb.paper._study import keeps_labels

# The paper's model for manoeuvres, and one ten times quieter for the rest.
TWO_MODES = hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=1.0), paper_scene.MOTION])

TYPING_SCANS = (10, 30, 100)
GAPS_DB = (0, 3, 6, 10, 13)


def track(scene, *, smooth=False, reassociate=False, **settings):
    options = {"scan_times": scene.scan_times, "smooth": smooth, "reassociate": reassociate}
    tracker = paper_scene.tracker(scene, **settings)
    return tracker.run(scene.times, scene.measurements, scene.amplitudes, **options)


def errors(seed, **settings):
    """OSPA and labelled OSPA on the paper's scenario, and whether the labels hold through its crossing."""
    scene = simulation.crossing(seed=seed)
    history = track(scene, **settings)
    ospas = [metric(history, scene.truth)["total"].mean() for metric in (metrics.ospa, metrics.labelled_ospa)]
    return *ospas, keeps_labels(history, scene.truth)


def typed_correctly(seed, *, snr_db):
    """The share of ten targets, five of each type, after each of TYPING_SCANS. A lost target is wrong."""
    crowd = simulation.crowd(targets=10, scans=max(TYPING_SCANS), seed=seed)
    truth = crowd.truth.copy()
    truth["snr_db"] = snr_db
    types = {label: 1 if label % 2 else 3 for label in np.unique(truth["label"])}
    scene = simulation.observe(truth, region=crowd.region, false_alarms=20, swerling=types, seed=seed)
    history = track(scene, amplitude=paper_scene.amplitude(swerling=None))

    def share(time):
        tracks = history[history["time"] == time]
        verdicts = dict(zip(tracks["label"], np.where(tracks["swerling3"] > 0.5, 3, 1), strict=True))
        targets = metrics.match_labels(tracks, truth[truth["time"] == time], cutoff=100.0)
        return sum(verdicts[label] == types[target] for label, target in targets.items()) / len(types)

    return [share(time) for time in TYPING_SCANS]


def rate_errors(seed, *, false_alarms, scans=30):
    """The relative error of the learnt rate, and that of a count which knows each detection's origin."""
    paper = simulation.crossing(seed=seed)
    truth = paper.truth[paper.truth["time"] <= scans]
    scene = simulation.observe(truth, region=paper.region, false_alarms=false_alarms, seed=seed)
    tracker = paper_scene.tracker(sensor=paper_scene.sensor(scene, false_alarms=None))
    tracker.run(scene.times, scene.measurements, scene.amplitudes)
    return np.array([*tracker.false_alarms, np.count_nonzero(scene.origins < 0) / scans]) / false_alarms - 1


def meeting(seed, *, gap_db, turning):
    """A scene of two targets, of 12 dB and `gap_db` more.

    They are the paper's first two, which exchange velocities as they meet, or else fly straight on.
    """
    paper = simulation.crossing(seed=seed)
    truth = paper.truth[paper.truth["label"] <= 2]
    if not turning:
        after = truth["time"] > 50
        truth["label"][after] = 3 - truth["label"][after]
    truth["snr_db"] = np.where(truth["label"] == 1, 12, 12 + gap_db)
    return simulation.observe(truth, region=paper.region, false_alarms=20, seed=seed)


def labels_kept(seed, *, gap_db, turning):
    """Whether the targets of a meeting keep their labels with amplitude and without."""
    scene = meeting(seed, gap_db=gap_db, turning=turning)
    blind = paper_scene.tracker(scene, amplitude=None).run(scene.times, scene.measurements)
    return keeps_labels(track(scene), scene.truth), keeps_labels(blind, scene.truth)


def study(trial, runs, seed=0, **settings):
    """Return a row for each run."""
    return np.array(studies.monte_carlo(functools.partial(trial, **settings), runs=runs, seed=seed), float)


def mean_and_error(values):
    return f"{values.mean():.2f} ± {values.std() / np.sqrt(len(values)):.2f}"


def show(name, cells):
    print(f"{name:34}" + "".join(f"{cell:>15}" for cell in cells), flush=True)


def main(runs, seed):
    repeat = functools.partial(study, runs=runs, seed=seed)

    show("The paper's scenario", ["OSPA, m", "labelled, m", "labels kept"])
    for name, motion in (("constant velocity", paper_scene.MOTION), ("IMM", TWO_MODES)):
        for smooth in (False, True):
            *ospas, kept = repeat(errors, motion=motion, smooth=smooth).T
            show(f"  {name}{', smoothed' * smooth}", [*map(mean_and_error, ospas), f"{kept.mean():.0%}"])

    show("Swerling type right after", [f"{scans} scans" for scans in TYPING_SCANS])
    for snr_db in (10, 15, 20, 30):
        show(f"  {snr_db} dB", [f"{share:.1%}" for share in repeat(typed_correctly, snr_db=snr_db).mean(0)])

    show("False-alarm rate after 30 scans", ["mean error", "5th centile", "95th", "worst", "within 10%"])
    for false_alarms in (20, 2000):
        columns = repeat(rate_errors, false_alarms=false_alarms).T
        for name, error in zip(("learnt", "a perfect count"), columns, strict=True):
            figures = [error.mean(), *np.percentile(error, [5, 95]), max(error, key=abs)]
            within = f"{np.mean(abs(error) <= 0.1):.0%}"
            show(f"  {false_alarms}, {name}", [*(f"{figure:+.1%}" for figure in figures), within])

    show("Labels kept at an SNR gap of", [f"{gap} dB" for gap in GAPS_DB])
    for course, turning in (("turning", True), ("straight on", False)):
        shares = np.transpose([repeat(labels_kept, gap_db=gap, turning=turning).mean(0) for gap in GAPS_DB])
        for name, row in zip(("with amplitude", "without"), shares, strict=True):
            show(f"  {course}, {name}", [f"{share:.0%}" for share in row])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Accuracy on simulated scenes.")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))

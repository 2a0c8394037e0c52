"""What a wrong setting costs and what its cure gains: the table of docs/guide/settings.md."""

import dataclasses

import numpy as np

import hlmb
from hlmb import metrics, simulation
from hlmb._tracking import paper_scene

RUNS = 12
CUTOFF = 100.0


def crossing(seed):
    return simulation.crossing(seed=seed)


def keeping(scene, rows):
    fields = ("times", "measurements", "amplitudes", "origins")
    return dataclasses.replace(scene, **{name: getattr(scene, name)[rows] for name in fields})


def lossy(seed):
    scene = crossing(seed)
    return keeping(scene, np.random.default_rng(seed).random(len(scene.times)) > 0.2)


def hidden(seed):
    scene = crossing(seed)
    return keeping(scene, (scene.origins < 0) | (scene.times < 20) | (scene.times > 26))


def spiky(seed):
    scene, rng = crossing(seed), np.random.default_rng(seed)
    amplitudes = np.sqrt(2 * rng.exponential(size=100_000) * rng.gamma(1, size=100_000))
    clutter = amplitudes[amplitudes > 2][: len(scene.times)]
    return dataclasses.replace(scene, amplitudes=np.where(scene.origins < 0, clutter, scene.amplitudes))


def altered(alter):
    def make(seed):
        scene = crossing(seed)
        truth = scene.truth.copy()
        alter(truth.reshape(-1, 3))
        return simulation.observe(truth.ravel(), region=scene.region, false_alarms=20, seed=seed)

    return make


@altered
def weak(truth):
    truth["snr_db"] = 5


@altered
def stepping(truth):
    truth["snr_db"] = np.where(truth["time"] < 30, 30, 12)


@altered
def turning(truth):
    heading = np.cumsum(0.15 * ((truth["time"] > 40) & (truth["time"] < 55)), axis=0) + np.array([0, 2, 4])
    velocity = 100 * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    truth["state"][..., 1::2] = velocity
    truth["state"][..., 0::2] = np.cumsum(velocity, axis=0) + np.array([[6e3, 6e3], [6e3, 7e3], [6e3, 5e3]])


def moving(accel_std):
    return {"motion": hlmb.ConstantVelocity(accel_std=accel_std)}


def sensing(**changes):
    """The false-alarm rate is learnt unless it is among the changes."""
    return {"sensor": paper_scene.sensor(**{"false_alarms": None} | changes)}


def hearing(**changes):
    return {"amplitude": paper_scene.amplitude(**changes)}


IMM = hlmb.IMM(modes=[moving(1)["motion"], moving(15)["motion"]], sojourn=[60, 15])
CASES = {  # the scene, the settings before, and the settings after
    "noise_std": (crossing, sensing(noise_std=5), {}),
    "false_alarms": (crossing, sensing(false_alarms=2), {}),
    "clutter": (spiky, {}, hearing(clutter=hlmb.KClutter(shape=1))),
    "confirm": (crossing, {}, {"extraction": hlmb.Extraction(confirm=0.95)}),
    "accel_std": (turning, moving(1), moving(15)),
    "IMM": (turning, moving(15), {"motion": IMM}),
    "detection_probability": (lossy, {}, sensing(detection_probability=0.8)),
    "fading": (hidden, {}, sensing(fading=hlmb.Fading(visible=100, faded=10))),
    "amplitude": (crossing, {"amplitude": None}, {}),
    "snr_range_db": (weak, {}, hearing(snr_range_db=(2, 20))),
    "pruning": (weak, {}, {"pruning": hlmb.Pruning(existence=1e-3)}),
    "jump_rate": (stepping, {}, hearing(estimator=hlmb.Conjugate(jump_rate=0.01))),
}


def scores(scene, changes):
    tracker = paper_scene.tracker(**sensing() | changes)
    history = tracker.run(scene.times, scene.measurements, scene.amplitudes, scan_times=scene.scan_times)
    gospa = metrics.gospa(history, scene.truth, cutoff=CUTOFF)
    missed, false = (gospa[part].sum() / (CUTOFF / 2) for part in ("missed", "false"))
    return {
        "tracks": len(np.unique(history["label"])),
        "missed": missed,
        "false": false,
        "error (m)": gospa["localisation"].sum() / (len(scene.truth) - missed),
        "IDF1": metrics.idf1(history, scene.truth, cutoff=CUTOFF),
        "SNR RMSE (dB)": metrics.snr_rmse(history, scene.truth, cutoff=CUTOFF),
    }


def main():
    for name, (make, *settings) in CASES.items():
        scenes = [make(seed) for seed in range(RUNS)]
        before, after = ([scores(scene, changes) for scene in scenes] for changes in settings)
        print(f"{name}:")
        for score in before[0]:
            old, new = (np.mean([run[score] for run in runs]) for runs in (before, after))
            print(f"  {score:<14} {old:7.2f} -> {new:7.2f}")


if __name__ == "__main__":
    main()

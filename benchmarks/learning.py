"""What each part of the learning gains on simulated scenes, and what it costs."""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np
import turns
import workloads
from labelling import FALSE_ALARM, score

import hlmb
from hlmb import metrics, simulation
from hlmb._support import timing
from hlmb._tracking import paper_scene
from hlmb._tracking.paper_scene import NOISE_STD, SIDE, THRESHOLD

SCANS = 200
EVERYWHERE = np.array([(0, SIDE), (0, SIDE)])
PATCH = np.array([(4100, 5900), (5050, 6700)])  # its edges are not those of any cell
ROUTES = [(1000, 40, 5500, 3), (9010, 0, 3020, 0)]  # one target crosses the patch, and one lies at anchor
MAP, LEARNT = hlmb.ClutterMap(), hlmb.LearntClutter()


class Log(NamedTuple):
    times: np.ndarray
    places: np.ndarray
    powers: np.ndarray
    identities: np.ndarray


def echoes(rng, routes, snr_db, shapes=1.0):
    """Targets on straight lines. Each echo's power is Gamma distributed about the SNR."""
    routes, times = np.array(routes, float), np.arange(SCANS * 1.0)[:, None]
    places = routes[:, ::2] + times[..., None] * routes[:, 1::2]
    powers = 10 ** (np.array(snr_db) / 10) * rng.gamma(shapes, 1 / np.array(shapes), places.shape[:2])
    times, identities = np.broadcast_arrays(times, np.arange(len(routes)))
    return Log(
        times.ravel(), rng.normal(places, NOISE_STD).reshape(-1, 2), powers.ravel(), identities.ravel()
    )


def false_alarms(rng, box, density, level=1.0):
    """Rayleigh clutter above the threshold, `density` times as dense as the paper's."""
    rate = density * paper_scene.FALSE_ALARMS * np.prod(np.ptp(box, axis=1)) / SIDE**2
    times = np.repeat(np.arange(SCANS * 1.0), rng.poisson(rate, SCANS))
    powers = THRESHOLD**2 / 2 + rng.exponential(level, len(times))
    return Log(times, rng.uniform(*box.T, (len(times), 2)), powers, np.full(len(times), FALSE_ALARM))


def joined(*parts):
    log = Log(*map(np.concatenate, zip(*parts, strict=True)))
    kept = np.flatnonzero(log.powers >= THRESHOLD**2 / 2)
    return Log(*(column[kept[np.argsort(log.times[kept], kind="stable")]] for column in log))


def patch_log(seed, level=1.0):
    rng = np.random.default_rng(seed)
    return joined(
        echoes(rng, ROUTES, 15), false_alarms(rng, EVERYWHERE, 1), false_alarms(rng, PATCH, 99, level)
    )


def true_map():
    middles = np.arange(25, SIDE, 50)
    cells = np.full((len(middles),) * 2, paper_scene.FALSE_ALARMS / len(middles) ** 2)
    cells[np.ix_(*((low < middles) & (middles < high) for low, high in PATCH))] *= 100
    return hlmb.ClutterMap(false_alarms=cells)


def tracker(clutter_map=None, *, amplitude=True, clutter=hlmb.RayleighClutter(), shape=None, **changes):
    model = paper_scene.amplitude(clutter=clutter, estimator=hlmb.Conjugate(shape=shape))
    sensor = paper_scene.sensor(
        **{"false_alarms": None, "clutter_map": clutter_map} | changes.pop("sensor", {})
    )
    return paper_scene.tracker(sensor=sensor, amplitude=model if amplitude else None, **changes)


def follow(log, *arguments, sensor_at=None, **changes):
    """Return each target's share of echoes under its own label, the number of false tracks, and IDF1."""
    slow = {"motion": hlmb.ConstantVelocity(accel_std=3), "birth": hlmb.MeasurementBirth(speed_std=30)}
    places, moving = log.places, {}
    if sensor_at is not None:
        places = places - sensor_at[log.times.astype(int)]
        moving = {"scan_times": np.arange(SCANS), "poses": [hlmb.Pose(position=each) for each in sensor_at]}
    history = tracker(*arguments, **slow | changes).run(log.times, places, np.sqrt(2 * log.powers), **moving)
    labels, fed = np.full(len(log.times), -1), history[history["detection"] >= 0]
    labels[fed["detection"]] = fed["label"]
    own = [labels[log.identities == target] for target in range(log.identities.max() + 1)]
    held = [np.bincount(each + 1)[1:].max(initial=0) / len(each) for each in own]
    real = log.identities >= 0
    false = sum(2 * np.sum(real[labels == each]) <= np.sum(labels == each) for each in set(history["label"]))
    return *held, false, score(log.identities, labels).idf1


def mean_of(logs, *arguments, **changes):
    return np.mean([follow(log, *arguments, **changes) for log in logs], axis=0)


def paper_ospa(runs, **changes):
    scenes = (simulation.crossing(seed=seed) for seed in range(runs))
    runs = ((tracker(**changes).run(s.times, s.measurements, s.amplitudes), s.truth) for s in scenes)
    return np.mean(
        [[m(*run)["total"].mean() for m in (metrics.ospa, metrics.labelled_ospa)] for run in runs], 0
    )


TOLD = {"sensor": {"false_alarms": paper_scene.FALSE_ALARMS}}
LEARNING = {
    "the map": {"clutter_map": MAP},
    "the law": {"clutter": LEARNT},
    "the map and the law": {"clutter_map": MAP, "clutter": LEARNT},
    "those and the shape": {"clutter_map": MAP, "clutter": LEARNT, "shape": [1, 4, 16]},
}


def show_paper(runs):
    print(f"\nThe paper's scene, {5 * runs} runs: OSPA, labelled OSPA, and each over that of the first row")
    told = paper_ospa(5 * runs, **TOLD)
    for name, changes in {"told the clutter": TOLD, **LEARNING}.items():
        errors = paper_ospa(5 * runs, **changes)
        print("{:36}{:7.2f}{:7.2f}{:+8.1%}{:+8.1%}".format(name, *errors, *(errors / told - 1)))


def show_rows(title, logs, rows):
    print(f"\n{title}, {len(logs)} runs: the share held of each target, false tracks, IDF1")
    for name, changes in rows.items():
        print(f"{name:36}" + "".join(f"{each:8.3f}" for each in mean_of(logs, **changes)), flush=True)


def show_patches(runs):
    logs, truth = [patch_log(seed) for seed in range(runs)], {"clutter_map": true_map()}
    rows = {"told the true map": truth, "one learnt rate": {}} | LEARNING
    blind = {"amplitude": False}
    rows |= {
        "no amplitude, told the true map": truth | blind,
        "no amplitude, the map": LEARNING["the map"] | blind,
    }
    show_rows("A patch 100 times as dense", logs, rows)
    logs = [patch_log(seed, level=10) for seed in range(runs)]
    show_rows("The same patch, 10 dB stronger", logs, dict(list(LEARNING.items())[:3]))


def show_frames(runs):
    route = np.arange(SCANS)[:, None] * [-40.0, 0] + [4000, 0]
    logs = []
    for rng in map(np.random.default_rng, range(runs)):
        wide = false_alarms(rng, EVERYWHERE, 1)
        wide.places[:] += route[wide.times.astype(int)]
        logs.append(joined(echoes(rng, ROUTES[:1], 15), wide, false_alarms(rng, PATCH, 99)))
    covered = {"sensor_at": route + SIDE / 2, "sensor": {"region": EVERYWHERE - SIDE / 2}}
    rows = {
        f"fixed to the {f}": {"clutter_map": hlmb.ClutterMap(frame=f)} | covered for f in ("sensor", "ground")
    }
    show_rows("The patch, from a sensor that moves at 40 m/s", logs, rows)


def exchange_log(seed):
    """Two steady targets, 4 dB apart, meet and exchange velocities. A third is Swerling 1."""
    rng, routes = (
        np.random.default_rng(seed),
        [(1000, 40, 2000, 10), (1000, 40, 4000, -10), (1000, 40, 9000, 0)],
    )
    log = echoes(rng, routes, [16, 20, 13], [16, 16, 1])
    turned = (log.times > SCANS / 2) & (log.identities < 2)
    log.places[turned] = log.places[turned].reshape(-1, 2, 2)[:, ::-1].reshape(-1, 2)
    return joined(log, false_alarms(rng, EVERYWHERE, 25))


def show_shapes(runs):
    rows = {f"shape={shape}": {"shape": shape} for shape in (1, 16, [1, 4, 16])}
    show_rows(
        "Two steady targets and one of Swerling 1, among 500", list(map(exchange_log, range(runs))), rows
    )


def show_range_law(runs):
    print(f"\nA car recedes from 10 m under R⁻⁴, {runs} runs: RMS error of its SNR, dB")
    times = np.arange(60) / 10
    ranges = 10 + 10 * times
    snr_db = 50 - 40 * np.log10(ranges / 10)
    sensor = hlmb.RangeBearingSensor(
        range_std=0.2, bearing_std=0.01, region=[(0, 100), (-1, 1)], false_alarms=1
    )
    for exponent in (0, 4):
        amplitude = hlmb.Amplitude(
            threshold=0, snr_range_db=(6, 60), estimator=hlmb.Conjugate(range_exponent=exponent)
        )
        errors = []
        for rng in map(np.random.default_rng, range(runs)):
            car = hlmb.Tracker(
                motion=hlmb.ConstantVelocity(accel_std=1),
                sensor=sensor,
                amplitude=amplitude,
                birth=hlmb.MeasurementBirth(speed_std=15),
            )
            plots = rng.normal(np.column_stack([ranges, 0 * ranges]), [0.2, 0.01])
            history = car.run(times, plots, hlmb.swerling.sample(snr_db, rng=rng))
            errors.extend(history["snr_db"] - np.interp(history["time"], times, snr_db))
        print(f"{f'range_exponent={exponent}':36}{np.sqrt(np.mean(np.square(errors))):8.1f}")


def side_lobe_log(seed):
    """A ship of 35 dB. In most scans it has an echo 20 dB weaker some 500 m to either side."""
    rng = np.random.default_rng(seed)
    ship = echoes(rng, ROUTES[:1], 35)
    lobes = [
        Log(
            ship.times,
            rng.normal(np.add(ship.places, [0, side]), NOISE_STD),
            ship.powers / 100,
            ship.identities + FALSE_ALARM,
        )
        for side in (-500, 500)
    ]
    return joined(ship, *lobes, false_alarms(rng, EVERYWHERE, 1))


def show_side_lobes(runs):
    rows = {"without": {}, "side_lobes": {"sensor": {"side_lobes": hlmb.SideLobes(distance=[150, 800])}}}
    show_rows("A strong ship and its side lobes", list(map(side_lobe_log, range(runs))), rows)


def show_cost(runs):
    for rate, laps in (20, 1), (20, 10), (2000, 1):
        scene = simulation.crossing(false_alarms=rate)
        scans = len(scene.scan_times)
        times = np.add.outer(scans * np.arange(laps), scene.times).ravel()
        log = times, np.tile(scene.measurements, (laps, 1)), np.tile(scene.amplitudes, laps)
        rivals = {"one learnt rate": {}} | LEARNING
        calls = {
            name: partial(lambda c, log: tracker(**c).run(*log), each, log) for name, each in rivals.items()
        }
        print(f"\nA scan of {laps} × the paper's scene with {rate} false alarms, on {timing.machine()}")
        print(timing.race(calls, items=laps * scans, rounds=runs).table())


def show_radar_cost(plots, runs):
    calls = {}
    for name, changes in ({"one learnt rate": {}} | LEARNING).items():
        sensor, law, snr = (
            {key: changes[key]} if key in changes else {} for key in ("clutter_map", "clutter", "shape")
        )
        radar = workloads.radar(plots, "500 Rayleigh false alarms", sensor=sensor, echoes=law, snr=snr)
        calls[name] = partial(turns.run, radar.build, radar.log)
    print("\nA scan of the Barcelona radar with 500 false alarms")
    print(timing.race(calls, items=radar.scans, rounds=runs // 4).table())


def main():
    shows = show_paper, show_patches, show_frames, show_shapes, show_range_law, show_side_lobes, show_cost
    parts = {show.__name__.removeprefix("show_"): show for show in shows}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--plots", help="barcelona_plots.csv, for the cost on a real radar")
    arguments = parser.parse_args()
    for name, show in parts.items():
        if arguments.only in (None, name):
            show(arguments.runs)
    if arguments.plots:
        show_radar_cost(arguments.plots, arguments.runs)


if __name__ == "__main__":
    main()

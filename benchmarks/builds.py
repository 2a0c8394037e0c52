"""This build against another, in one interleaved run: `python benchmarks/builds.py OTHER/.venv/bin/python`

Each build runs in a process of its own, through names that every release has. They take turns at each
workload, so that a busy machine slows both alike.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import time
from functools import partial

import barcelona
import numpy as np

import hlmb
from hlmb import simulation

TURN = 0.05  # s


def scene_tracker(scene, amplitude=True):
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=10.0),
        sensor=hlmb.PositionSensor(noise_std=20.0, region=scene.region, false_alarms=scene.false_alarms),
        amplitude=hlmb.Amplitude(threshold=2.0) if amplitude else None,
    )


def through_run(scene, build):
    return lambda: build().run(scene.times, scene.measurements, scene.amplitudes), len(scene.scan_times)


def simulated(simulate, amplitude=True, **arguments):
    scene = simulate(**arguments)
    return through_run(scene, partial(scene_tracker, scene, amplitude))


def paper_filter(name):
    return through_run(simulation.crossing(), partial(hlmb.paper.tracker, name))


def through_step():
    scene = simulation.crossing()
    scans = list(scene.scans())

    def track():
        tracker = scene_tracker(scene)
        return [tracker.step(*scan) for scan in scans][-1]

    return track, len(scans)


def dense_cluster():
    rng, scene = np.random.default_rng(0), simulation.crossing()
    times, places = np.repeat(np.arange(4.0), 500), np.tile(rng.normal(6e3, 40, (500, 2)), (4, 1))
    log = times, rng.normal(places, 20), hlmb.swerling.sample(20, threshold=2, size=len(times), rng=rng)
    return lambda: scene_tracker(scene).run(*log), 4


def radar(path, case, amplitude=True, *, sensor=(), echoes=(), snr=()):
    """The settings of examples/air_traffic.toml at a8495fc, with any further arguments for three models."""
    plots = barcelona.with_false_alarms(barcelona.read_plots(path), barcelona.CASES[case], seed=0)
    scans = np.unique(plots["scan"], return_inverse=True)[1]
    ends = np.zeros(scans[-1] + 1)
    np.maximum.at(ends, scans, plots["time_s"])
    measurements = np.column_stack([plots["range_m"], np.radians(90 - plots["azimuth_deg"])])
    log = ends[scans], measurements, hlmb.from_db(plots["power_db"] - barcelona.NOISE_FLOOR_DB)
    modes = [hlmb.ConstantVelocity(accel_std=std, continuous=True) for std in (1, 8)]
    estimator = hlmb.Conjugate(drift_db=1, jump_rate=0.005, **dict(snr))
    settings = {
        "motion": hlmb.IMM(modes=modes, sojourn=[100, 30]),
        "sensor": hlmb.RangeBearingSensor(
            range_std=50,
            bearing_std=np.radians(0.1),
            region=[(0, barcelona.REACH), (-np.pi, np.pi)],
            detection_probability=0.98,
            fading=hlmb.Fading(visible=400, faded=40),
            **dict(sensor),
        ),
        "amplitude": hlmb.Amplitude(threshold=1.99, estimator=estimator, **dict(echoes))
        if amplitude
        else None,
        "birth": hlmb.MeasurementBirth(rate=0.5, speed_std=150),
        "survival": 0.998,
    }
    return lambda: hlmb.Tracker(**settings).run(*log, detection_times=plots["time_s"]), len(ends)


def k_best(size, k):
    costs = np.random.default_rng(0).random((size, size))
    return lambda: hlmb.k_best(costs, k)[0], 1


def workloads(plots):
    """Each makes a call to time, and says how many scans or problems that call handles."""
    crossing, crowd = partial(simulated, simulation.crossing), partial(simulated, simulation.crowd)
    all_builds = {
        "crossing, run": crossing,
        "crossing, step": through_step,
        "crossing, GM/SMC-HLMB": partial(paper_filter, "GM/SMC-HLMB"),
        "crossing, GM/G-HLMB": partial(paper_filter, "GM/G-HLMB"),
        "crossing, no amplitude": partial(crossing, False),
        "storm": partial(crossing, false_alarms=2000),
        "storm, no amplitude": partial(crossing, False, false_alarms=2000),
        "crowd": crowd,
        "swarm(10⁴)": partial(crowd, targets=10_000),
        "swarm(10⁴), no amplitude": partial(crowd, False, targets=10_000),
        "dense cluster of 500": dense_cluster,
        "k_best, n = 10, k = 200": partial(k_best, 10, 200),
        "k_best, n = 100, k = 10": partial(k_best, 100, 10),
    }
    recorded = {
        "radar": partial(radar, plots, "as recorded"),
        "radar, 500 false alarms": partial(radar, plots, "500 Rayleigh false alarms"),
        "radar, 500 false alarms, no amplitude": partial(radar, plots, "500 Rayleigh false alarms", False),
    }
    return all_builds | (recorded if plots else {})


def serve(plots):
    """Answer each workload's name with the seconds that one item takes, and a digest of the result."""
    prepared = {}
    for name in map(str.strip, sys.stdin):
        if name not in prepared:
            prepared = {name: workloads(plots)[name]()}
        call, items = prepared[name]
        start, calls = time.process_time(), 0
        while (seconds := time.process_time() - start) < TURN:
            result, calls = call(), calls + 1
        print(seconds / calls / items, hashlib.sha256(result.tobytes()).hexdigest(), flush=True)


def start_build(python, plots, environment):
    command = [python, __file__, "-", *(["--plots", plots] if plots else [])]
    environment = environment | {"OPENBLAS_NUM_THREADS": "1"}  # its idle threads would count as CPU time
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


def take_turn(build, name):
    print(name, file=build.stdin, flush=True)
    seconds, digest = build.stdout.readline().split()
    return float(seconds), digest


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the other build")
    parser.add_argument("--plots", help="barcelona_plots.csv, for the radar workloads")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--only", default="", help="a part of the names of the workloads to run")
    arguments = parser.parse_args()
    if arguments.python == "-":
        return serve(arguments.plots)
    from hlmb._support import timing  # the other build may keep it elsewhere

    print(f"{timing.machine()}\n{'':40}{'this':>10}{'other':>10}{'times as fast':>15}  results")
    theirs = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with (
        start_build(sys.executable, arguments.plots, dict(os.environ)) as this,
        start_build(arguments.python, arguments.plots, theirs) as other,
    ):
        for name in (name for name in workloads(arguments.plots) if arguments.only in name):
            same = take_turn(this, name)[1] == take_turn(other, name)[1]
            rounds = [[take_turn(build, name)[0] for build in (this, other)] for _ in range(arguments.rounds)]
            times = timing.Timings(dict(zip(("this", "other"), np.transpose(rounds), strict=True)))
            medians = "".join(f"{timing.duration(times.median(build)):>10}" for build in times.seconds)
            verdict = "identical" if same else "differ"
            print(f"{name:40}{medians}{times.ratio('other', 'this'):15.2f}  {verdict}", flush=True)


if __name__ == "__main__":
    main()

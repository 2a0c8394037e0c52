"""Time the kernels and the whole tracker on this machine."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import hlmb
from hlmb import kalman, simulation, snr
from hlmb._support import timing
from hlmb.paper._filters import conjugate_tracker

Rivals = dict[str, Callable[[], object]]  # ours first
Contest = tuple[str, int, Rivals]  # a title, and the items in one call


def _assignment(rng: np.random.Generator) -> Iterator[Contest]:
    import lap

    for size in (30, 100, 300):
        costs = rng.random((size, size))
        rivals: Rivals = {
            "hlmb.k_best, k = 200": partial(hlmb.k_best, costs, 200),
            "lap.lapjv, one solve": partial(lap.lapjv, costs),
        }
        yield f"{size} × {size} assignment", 1, rivals


def _metropolis(rng: np.random.Generator) -> Iterator[Contest]:
    chains, samples = 64, 4000
    steps, sampler = chains * samples, partial(snr.metropolis, chains=chains, samples=samples, seed=0)
    rivals: Rivals = {
        "hlmb.snr.metropolis": lambda: sampler(10, 1, 6.9, threshold=2),
        "NumPy, only the random numbers": lambda: (rng.standard_normal(steps), rng.random(steps)),
    }
    yield "Metropolis step", steps, rivals


def _ncg(rng: np.random.Generator) -> Iterator[Contest]:
    particles = rng.uniform(10, 1000, 10_000)

    def in_numpy(ncg: hlmb.NCG) -> object:
        return rng.gamma(ncg.delta + rng.poisson(ncg.rho / ncg.scale * particles), ncg.scale)

    for ncg in (hlmb.NCG(delta=delta) for delta in (1, 2, 3.5)):
        rivals: Rivals = {
            "hlmb.NCG.sample": partial(ncg.sample, particles, seed=0),
            "NumPy Poisson + Gamma": partial(in_numpy, ncg),
        }
        yield f"NCG step, δ = {ncg.delta:g}", len(particles), rivals


def _kalman(rng: np.random.Generator) -> Iterator[Contest]:
    count = 2000
    f, q, h, r = np.eye(4) + np.diag([1.0, 0, 1], 1), np.eye(4), np.eye(4)[::2], np.eye(2)

    def step(order: str) -> Callable[[], object]:
        x, z, p = rng.normal(size=(count, 4)), rng.normal(size=(count, 2)), np.tile(q, (count, 1, 1))
        if order == "Fortran":
            x, z, p = map(np.asfortranarray, (x, z, p))
        return lambda: kalman.predict_update(x, p, f, q, h, r, z)

    rivals = {f"hlmb.kalman, {order} order": step(order) for order in ("Fortran", "C")}
    yield "Kalman predict and update, 4 × 2", count, rivals


def _tracker(rng: np.random.Generator) -> Iterator[Contest]:
    def run(false_alarms: int) -> Callable[[], object]:
        scene = simulation.crossing(false_alarms=false_alarms)
        log = scene.times, scene.measurements, scene.amplitudes
        return lambda: conjugate_tracker(swerling=1, false_alarms=false_alarms).run(*log)

    yield "Tracker.run, one scan", 100, {f"3 targets, {n:,} false alarms": run(n) for n in (20, 2000)}


_SUITES = {
    "assignment": _assignment,
    "metropolis": _metropolis,
    "ncg": _ncg,
    "kalman": _kalman,
    "tracker": _tracker,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=_SUITES, action="append", help="run just this; may be repeated")
    parser.add_argument("--rounds", type=int, default=11, help="turns that each rival takes (default: 11)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.rounds < 1:
        raise ValueError(f"--rounds is {arguments.rounds}, but it must be at least 1.")
    print(f"{timing.machine()}\nMedian CPU time, half the interquartile range, and ratio to the first row.")
    for name in arguments.only or _SUITES:
        for title, items, rivals in _SUITES[name](np.random.default_rng(0)):
            timings = timing.race(rivals, items=items, rounds=arguments.rounds)
            print(f"\n{title}\n{timings.table()}", flush=True)
    return 0

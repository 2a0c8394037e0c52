"""Time the kernels and the whole tracker on this machine."""

import argparse
from collections.abc import Callable, Iterator

import numpy as np

import hlmb
from hlmb import kalman, simulation, snr
from hlmb._support import timing
from hlmb.paper._filters import default_tracker

# A title, the items in one call, and the rivals: ours first.
Contest = tuple[str, int, dict[str, Callable[[], object]]]


def _assignment(rng: np.random.Generator) -> Iterator[Contest]:
    import lap

    def contest(size: int) -> Contest:
        costs = rng.random((size, size))
        rivals: dict[str, Callable[[], object]] = {
            "hlmb.k_best, k = 200": lambda: hlmb.k_best(costs, 200),
            "lap.lapjv, one solve": lambda: lap.lapjv(costs),
        }
        return f"{size} × {size} assignment", 1, rivals

    return map(contest, (30, 100, 300))


def _metropolis(rng: np.random.Generator) -> Iterator[Contest]:
    chains, samples = 64, 4000
    yield (
        "Metropolis step",
        chains * samples,
        {
            "hlmb.snr.metropolis": lambda: snr.metropolis(
                10, 1, 6.9, threshold=2, chains=chains, samples=samples, seed=0
            ),
            "NumPy, only the random numbers": lambda: (
                rng.standard_normal(chains * samples),
                rng.random(chains * samples),
            ),
        },
    )


def _ncg(rng: np.random.Generator) -> Iterator[Contest]:
    particles = rng.uniform(10, 1000, 10_000)

    def contest(ncg: hlmb.NCG) -> Contest:
        return (
            f"NCG step, δ = {ncg.delta:g}",
            len(particles),
            {
                "hlmb.NCG.sample": lambda: ncg.sample(particles, seed=0),
                "NumPy Poisson + Gamma": lambda: rng.gamma(
                    ncg.delta + rng.poisson(ncg.rho / ncg.scale * particles), ncg.scale
                ),
            },
        )

    return (contest(hlmb.NCG(delta=delta)) for delta in (1, 2, 3.5))


def _kalman(rng: np.random.Generator) -> Iterator[Contest]:
    count = 2000
    f, q, h, r = np.eye(4) + np.diag([1.0, 0, 1], 1), np.eye(4), np.eye(4)[::2], np.eye(2)

    def step(order: str) -> Callable[[], object]:
        x, z, p = rng.normal(size=(count, 4)), rng.normal(size=(count, 2)), np.tile(q, (count, 1, 1))
        if order == "Fortran":
            x, z, p = map(np.asfortranarray, (x, z, p))
        return lambda: kalman.predict_update(x, p, f, q, h, r, z)

    yield (
        "Kalman predict and update, 4 × 2",
        count,
        {f"hlmb.kalman, {order} order": step(order) for order in ("Fortran", "C")},
    )


def _tracker(rng: np.random.Generator) -> Iterator[Contest]:
    def run(scene: simulation.Scene) -> Callable[[], object]:
        log = scene.times, scene.measurements, scene.amplitudes
        return lambda: default_tracker(false_alarms=scene.false_alarms).run(*log)

    yield (
        "Tracker.run, one scan",
        100,
        {
            "3 targets, 20 false alarms": run(simulation.crossing()),
            "3 targets, 2,000 false alarms": run(simulation.crossing(false_alarms=2000)),
        },
    )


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
            print(
                f"\n{title}\n{timing.race(rivals, items=items, rounds=arguments.rounds).table()}", flush=True
            )
    return 0

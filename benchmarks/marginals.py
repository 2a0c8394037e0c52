"""Exact marginals against pyehm's EHM2, and the error of belief propagation: `python benchmarks/marginals.py`

Every problem is one scan. A track's detection is Gaussian about it with unit variance, and the gate is at
four standard deviations. Each time is the mean over several problems, so that the CPU cannot learn the
branches of any one.
"""

import contextlib
from functools import partial

import numpy as np
from pyehm.core import EHM2

import hlmb
from hlmb._support.timing import duration, machine, race

EXACT, BELIEFS = hlmb.Association(method="exact"), hlmb.Association(method="belief_propagation")
GATE = 4.0
TIMED, COMPARED = 8, 200  # problems of each kind


def scan_costs(rng, tracks, odds):
    """`odds` is the weight of a detection that falls on its track, against a miss."""
    detections = rng.normal(tracks)
    squares = np.square(tracks[:, None] - detections).sum(axis=2)
    return np.where(squares < GATE**2, squares / 2 - np.log(odds), np.inf)


def chain(rng, size, odds=100):
    """Tracks in a line, so spaced that each gates about five detections."""
    return scan_costs(rng, np.column_stack([1.5 * np.arange(size), np.zeros(size)]), odds)


def field(rng, size, odds=100):
    """Tracks scattered over a square, at a density of about five detections to a gate."""
    return scan_costs(rng, rng.uniform(0, GATE * np.sqrt(np.pi * size / 5), (size, 2)), odds)


def group(rng, size, odds, scatter):
    """Tracks so close that they share their gates."""
    return scan_costs(rng, rng.normal(0, scatter, (size, 2)), odds)


def shuffled(rng, costs):
    return rng.permutation(rng.permutation(costs), axis=1)


def ehm2_arguments(costs):
    """Its first column is the miss."""
    weights = np.exp(-np.column_stack([np.zeros(len(costs)), costs]))
    return np.asfortranarray(weights > 0, np.int32), np.asfortranarray(weights)


def call_each(call, arguments):
    return [call(*each) for each in arguments]


def against_ehm2(title, problems):
    exact = partial(call_each, partial(hlmb.marginals, association=EXACT), [[each] for each in problems])
    ehm2 = partial(call_each, EHM2().run, [ehm2_arguments(each) for each in problems])
    gap = max(np.abs(ours - theirs[:, 1:]).max() for (ours, _), theirs in zip(exact(), ehm2(), strict=True))
    times = race({"exact": exact, "EHM2": ehm2}, items=len(problems), rounds=5)
    gated = np.mean([np.isfinite(each).sum(axis=1) for each in problems])
    medians = "".join(f"{duration(times.median(name)):>10}" for name in times.seconds)
    print(f"{title:26}{gated:6.1f}{medians}{times.ratio('EHM2', 'exact'):15.1f}{gap:12.0e}", flush=True)


def error(costs, association):
    """The largest in any pair."""
    found, exact = (hlmb.marginals(costs, association=each)[0] for each in (association, EXACT))
    return np.abs(found - exact).max()


def against_exact(title, problems):
    errors = [error(costs, BELIEFS) for costs in problems]
    print(f"{title:36}{np.median(errors):8.2f}{max(errors):8.2f}", flush=True)


def reach(title, problems):
    errors = []
    for costs in problems:
        with contextlib.suppress(ValueError):  # too wide
            errors.append(error(costs, hlmb.Association()))
    solved, automatic = len(errors) / len(problems), np.sum(np.less(errors, 1e-12)) / len(problems)
    print(f"{title:16}{solved:14.0%}{automatic:22.0%}", flush=True)


def main():
    rng = np.random.default_rng(0)
    print(
        f"{machine()}\n\n{'':26}{'gated':>6}{'exact':>10}{'EHM2':>10}{'times as fast':>15}{'difference':>12}"
    )
    for size in (20, 40, 80):
        problems = [chain(rng, size) for _ in range(TIMED)]
        against_ehm2(f"Chain of {size}", problems)
        against_ehm2(f"Chain of {size}, shuffled", [shuffled(rng, each) for each in problems])
    against_ehm2("Field of 20", [field(rng, 20) for _ in range(TIMED)])

    print(f"\n{'Error of belief propagation':36}{'median':>8}{'worst':>8}")
    kinds = {
        "2 scattered by 1": partial(group, rng, 2, scatter=1),
        "10 scattered by 1": partial(group, rng, 10, scatter=1),
        "10 scattered by 2": partial(group, rng, 10, scatter=2),
        "Chain of 80": partial(chain, rng, 80),
        "Field of 40": partial(field, rng, 40),
    }
    for title, make in kinds.items():
        for odds in (10, 10_000):
            against_exact(f"{title}, odds of {odds:,}", [make(odds) for _ in range(COMPARED)])

    print(f"\n{'':16}{'exact solves':>14}{'automatic is exact':>22}")
    for size in (20, 50, 100, 200, 400):
        reach(f"Field of {size}", [field(rng, size) for _ in range(20)])


if __name__ == "__main__":
    main()

"""Joins and their probabilities against an enumeration of every way to join the same pieces.

The core stops following a link once the echoes move its log odds by less than 0.02, which moves a
probability by a quarter of that. Hence the tolerance.
"""

import numpy as np
import pytest
from support.hindsight import FADING, meeting, observe, straight
from support.reference_joins import JoinModel

TOLERANCE = 0.005
with_and_without_amplitude = pytest.mark.parametrize(
    "amplitude", [False, True], ids=["positions", "amplitude"]
)


def star(targets, seed):
    """Each target leaves midway between the ways that the others came, so that no join is obvious."""
    paths = meeting(np.arange(targets) * 360 / targets, [180 / targets] * targets)
    return observe(paths, [20, 22, 24][:targets], seed=seed)


def cut(pieces, scan, last_scan):
    heads = {label: [echo for echo in echoes if echo.scan <= scan] for label, echoes in pieces.items()}
    tails = {
        label: [echo for echo in echoes if scan < echo.scan <= last_scan] for label, echoes in pieces.items()
    }
    return [{label: echoes for label, echoes in part.items() if echoes} for part in (heads, tails)]


def keeps_to_one_target(log, history, since):
    later = history[(history["time"] > since) & (history["detection"] >= 0)]
    pairs = set(zip(later["label"], log.origins[later["detection"]], strict=True))
    return len(pairs) == len(set(later["label"]))


def assert_probabilities(joins, expected):
    pairs = joins[["label_before", "label_after"]].tolist()
    np.testing.assert_allclose(joins["probability"], [expected[pair] for pair in pairs], atol=TOLERANCE)


@with_and_without_amplitude
@pytest.mark.parametrize("targets", [2, 3])
def test_a_meeting(targets, amplitude):
    model, probabilities = JoinModel(accel_std=15, birth_rate=1e-3, amplitude=amplitude), []
    for seed in range(10):
        log, tracker = star(targets, seed), model.tracker()
        log.run(tracker, reassociate=True)
        filtered, joins = log.run(model.tracker()), tracker.joins
        scan = joins["time_before"].min()
        # The enumeration takes each piece for one target's, whereas the core may disown an echo.
        if not keeps_to_one_target(log, filtered, scan):
            continue
        assert joins["time_before"].tolist() == [scan] * targets
        pieces = model.pieces(filtered, log.measurements, log.amplitudes)
        assert_probabilities(joins, model.marginals(*cut(pieces, scan, 23), 23))
        probabilities += [joins["probability"].min()]
    assert len(probabilities) >= 3
    assert min(probabilities) < 0.9


def first_change(model, log):
    tracker = model.tracker(reassociation_lag=100)
    for scan in log.scans():
        tracker.step(*scan)
        if len(tracker.joins):
            return int(scan[0]), tracker.joins
    raise AssertionError("no label changed")


@with_and_without_amplitude
@pytest.mark.parametrize("targets", [1, 2])
def test_a_gap_while_the_tracker_runs(targets, amplitude):
    model = JoinModel(accel_std=1, birth_rate=1, amplitude=amplitude, fading=FADING)
    paths = [straight([0, 150 * k], [30, 0], 50, hidden=range(10, 36)) for k in range(targets)]
    log = observe(paths)
    scan, joins = first_change(model, log)
    pieces = model.pieces(log.run(model.tracker()), log.measurements, log.amplitudes)
    assert len(pieces) == 2 * targets
    assert_probabilities(joins, model.marginals(*cut(pieces, 9, scan), scan))
    assert joins["probability"].max() < 1 - 4 * TOLERANCE


def check_gap(hidden):
    """Returns the odds of the join."""
    model, last = JoinModel(accel_std=1, birth_rate=0.1, fading=FADING), hidden + 19
    log = observe([straight([0, 0], [30, 0], last + 1, hidden=range(10, 10 + hidden))])
    head, tail = model.pieces(log.run(model.tracker()), log.measurements, log.amplitudes).values()
    (before, dies, lasts), (after, *_), (whole, *_) = (
        model.weigh(echoes, last) for echoes in (head, tail, head + tail)
    )

    def odds(p_break):
        """One birth and one death have no neighbours, so only the first term of each factor is left."""
        births = model.newborn_pd * sum(model.undetected(scan) for scan in range(1, last + 1))
        birth_factor = (p_break + 1) / (births + 1)
        death_factor = (p_break * dies / (dies + lasts) + 1) / (dies * len(head + tail) + 1)
        return whole / (before * (dies * death_factor + lasts) * after * birth_factor)

    tracker = model.tracker()
    history = log.run(tracker, reassociate=True)
    bridged = odds(1) > 4
    assert len(set(history["label"])) == 2 - bridged
    relearnt = odds(1 / (1 + odds(1)))
    expected = [relearnt / (1 + relearnt)] if bridged else []
    np.testing.assert_allclose(tracker.joins["probability"], expected, atol=TOLERANCE)
    return odds(1)


def test_a_gap_in_a_whole_log_is_bridged_at_odds_of_four_under_the_learnt_rates():
    odds = np.array([check_gap(hidden) for hidden in range(30, 52, 2)])
    assert set(np.digitize(odds, [1, 4])) == {0, 1, 2}

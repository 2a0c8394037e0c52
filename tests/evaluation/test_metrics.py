"""The metrics against brute force, SciPy, Stone Soup and motmetrics."""

import datetime
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from hlmb import metrics, paper, simulation
from hlmb.metrics._matching import heaviest_matching

CUTOFF = 30.0
SCANS = np.arange(6.0)
EVERY_METRIC = [getattr(metrics, name) for name in metrics.__all__]


def table(rows, length=4):
    """Build a history or a truth from (time, label, position[, snr_db])."""
    fields = [("time", "f8"), ("label", "i8"), ("state", "f8", (length,)), ("snr_db", "f8")]
    result = np.zeros(len(rows), fields)
    for row, (time, label, position, *snr_db) in zip(result, rows, strict=True):
        row["time"], row["label"], row["snr_db"] = time, label, sum(snr_db)
        row["state"] = 1e3 * label  # whatever is not a position must not count
        row["state"][: 2 * len(position) : 2] = position
    return result


def huddle(seed, dimensions=2, labels=4, scans=SCANS):
    """A history and a truth, in no order, so close together that most assignments are contested."""
    rng = np.random.default_rng(seed)

    def side(first_label, length):
        rows = [
            (time, label, rng.uniform(0, 120 / dimensions, dimensions))
            for time in scans
            for label in range(first_label, first_label + labels)
            if rng.random() < 0.65
        ]
        return rng.permutation(table(rows, length))

    return side(10, 3 * dimensions), side(0, 2 * dimensions)


def at(rows, time):
    rows = rows[rows["time"] == time]
    return rows[np.argsort(rows["label"])]


def distances(tracks, targets):
    axes = slice(0, targets["state"].shape[1], 2)
    return np.linalg.norm(tracks["state"][:, None, axes] - targets["state"][None, :, axes], axis=2)


def pairings(m, n):
    """Every way to pair all of the smaller set, as lists of (row, column)."""
    if m <= n:
        return [list(enumerate(columns)) for columns in itertools.permutations(range(n), m)]
    return [[(i, j) for j, i in pairing] for pairing in pairings(n, m)]


def brute_ospa(gaps, order):
    m, n = gaps.shape
    least = min(sum(min(gaps[pair], CUTOFF) ** order for pair in pairing) for pairing in pairings(m, n))
    return ((least + CUTOFF**order * abs(m - n)) / max(m, n, 1)) ** (1 / order)


def brute_labels(history, truth):
    gain = dict.fromkeys(itertools.product(range(10, 14), range(4)), 0.0)
    for time in SCANS:
        tracks, targets = at(history, time), at(truth, time)
        for (i, j), gap in np.ndenumerate(distances(tracks, targets)):
            gain[tracks["label"][i], targets["label"][j]] += max(0, CUTOFF - gap)
    options = [[(10 + i, j) for i, j in pairing] for pairing in pairings(4, 4)]
    return dict(pair for pair in max(options, key=lambda pairs: sum(map(gain.get, pairs))) if gain[pair] > 0)


@pytest.mark.parametrize("ties", [False, True])
def test_the_matching_is_as_heavy_as_scipys(ties):
    rng = np.random.default_rng(0)
    for _ in range(300):
        shape = rng.integers(1, 40, 2)
        weights = rng.integers(1, 4, shape) if ties else rng.random(shape) * 10.0 ** rng.integers(-6, 9)
        weights = weights * (rng.random(shape) < rng.choice([0.03, 0.1, 1.0])).astype(float)
        rows, columns = np.nonzero(weights)
        chosen = heaviest_matching(rows, columns, weights[rows, columns])
        assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
        best = weights[linear_sum_assignment(weights, maximize=True)].sum()
        assert weights[rows[chosen], columns[chosen]].sum() == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(("order", "dimensions"), [(1, 2), (2, 2), (1.5, 3)])
def test_ospa_and_labelled_ospa_equal_brute_force(order, dimensions):
    for seed in range(20):
        history, truth = huddle(seed, dimensions)
        owner = brute_labels(history, truth)
        assert metrics.match_labels(history, truth) == owner
        plain = metrics.ospa(history, truth, order=order, scan_times=SCANS)
        labelled = metrics.labelled_ospa(history, truth, order=order, label_penalty=20, scan_times=SCANS)
        for time, plain_row, row in zip(SCANS, plain, labelled, strict=True):
            tracks, targets = at(history, time), at(truth, time)
            gaps = distances(tracks, targets)
            place, wrong = min(
                (
                    round(sum(min(gaps[pair], CUTOFF) ** order for pair in pairing), 9),
                    sum(owner.get(tracks["label"][i]) != targets["label"][j] for i, j in pairing),
                )
                for pairing in pairings(*gaps.shape)
            )
            parts = np.array([place, 20**order * wrong, CUTOFF**order * abs(len(tracks) - len(targets))])
            expected = (np.array([parts.sum(), *parts]) / max(*gaps.shape, 1)) ** (1 / order)
            assert row.tolist() == pytest.approx((time, *expected))
            assert plain_row.tolist() == pytest.approx((time, brute_ospa(gaps, order), *expected[[1, 3]]))


@pytest.mark.parametrize(("order", "window"), [(1, 1), (1, 3), (2, 4), (1, 100)])
def test_ospa2_equals_its_definition(order, window):
    def trajectories(rows, times):
        rows = rows[np.isin(rows["time"], times)]
        return [
            {row["time"]: row["state"][[0, 2]] for row in rows[rows["label"] == label]}
            for label in np.unique(rows["label"])
        ]

    def apart(a, b):
        both = [min(CUTOFF, np.linalg.norm(a[time] - b[time])) for time in a.keys() & b.keys()]
        return np.mean(both + [CUTOFF] * len(a.keys() ^ b.keys()))

    for seed in range(8):
        history, truth = huddle(seed)
        result = metrics.ospa2(history, truth, order=order, window=window, scan_times=SCANS)
        for last, total in enumerate(result["total"]):
            tracks, targets = (trajectories(rows, SCANS[: last + 1][-window:]) for rows in (history, truth))
            gaps = np.reshape([apart(a, b) for a in tracks for b in targets], (len(tracks), len(targets)))
            assert total == pytest.approx(brute_ospa(gaps, order))


@pytest.mark.parametrize("order", [1, 2])
def test_ospa_and_gospa_equal_stone_soups(order):
    pytest.importorskip("stonesoup")
    from stonesoup.measures import Euclidean
    from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
    from stonesoup.types.state import State

    settings = {"c": CUTOFF, "p": order, "measure": Euclidean(mapping=(0, 2))}
    history, truth = huddle(1, labels=8)
    ospa, gospa = metrics.ospa(history, truth)["total"], metrics.gospa(history, truth, order=order)
    for scan, time in enumerate(SCANS):
        stamp = datetime.datetime(2020, 1, 1)
        sets = [[State(row["state"][:4], stamp) for row in at(rows, time)] for rows in (history, truth)]
        if order == 1:  # Stone Soup's OSPA pairs by Σ distance whatever the order, so it can miss the minimum
            assert ospa[scan] == pytest.approx(OSPAMetric(**settings).compute_OSPA_distance(*sets).value)
        theirs = GOSPAMetric(**settings).compute_gospa_metric(*sets)[0].value
        assert gospa["total"][scan] == pytest.approx(theirs["distance"])
        for part in ("localisation", "missed", "false"):
            assert gospa[part][scan] ** order == pytest.approx(theirs[part])


@pytest.mark.parametrize("seed", range(5))
def test_identity_scores_equal_motmetrics(seed):
    motmetrics = pytest.importorskip("motmetrics")
    scans = np.arange(40.0)
    history, truth = huddle(seed, labels=6, scans=scans)
    events = motmetrics.MOTAccumulator(auto_id=True)
    for time in scans:
        tracks, targets = at(history, time), at(truth, time)
        gaps = distances(tracks, targets).T
        events.update(targets["label"], tracks["label"], np.where(gaps < CUTOFF, gaps, np.nan))
    theirs = motmetrics.metrics.create().compute(events, ["idf1", "num_switches"], return_dataframe=False)
    assert metrics.idf1(history, truth) == pytest.approx(theirs["idf1"])
    assert metrics.identity_switches(history, truth) == theirs["num_switches"] > 0


def test_a_swap_costs_labels_but_not_position():
    truth = table([(time, label, (100 * label, 0), 10 * label) for time in range(5) for label in (1, 2)])
    history = truth.copy()
    history["label"] = [7, 8, 7, 8, 7, 8, 8, 7, 8, 7]
    history["snr_db"] += [3, -4, 3, -4, 3, -4, 50, 50, 50, 50]
    assert metrics.ospa(history, truth)["total"].tolist() == [0] * 5
    assert metrics.labelled_ospa(history, truth)["total"].tolist() == [0, 0, 0, 30, 30]
    assert metrics.identity_switches(history, truth) == 2
    assert metrics.idf1(history, truth) == pytest.approx(0.6)
    np.testing.assert_array_equal(metrics.snr_errors(history, truth), [3, -4] * 3 + [np.nan] * 4)
    assert metrics.snr_rmse(history, truth) == pytest.approx(np.sqrt(12.5))


@pytest.mark.parametrize("metric", [metrics.ospa, metrics.labelled_ospa, metrics.ospa2])
def test_empty_sets_score_the_cutoff_or_nothing(metric):
    one, none = table([(1, 1, (0, 0))]), table([])
    assert metric(one, none, scan_times=[0])["total"].tolist() == [0, CUTOFF]
    assert metric(none, one, scan_times=[0])["cardinality"].tolist() == [0, CUTOFF]
    assert len(metric(none, none)) == 0


def test_an_empty_history_has_no_identities():
    one, none = table([(1, 1, (0, 0))]), table([])
    assert (metrics.idf1(none, one), metrics.idf1(none, none)) == (0, 1)
    assert metrics.identity_switches(none, one) == 0
    assert metrics.match_labels(none, one) == {}
    assert np.isnan(metrics.snr_rmse(none, one))
    assert metrics.gospa(none, one).tolist() == [(1, 15, 0, 15, 0)]


def test_a_hundred_thousand_targets_need_no_matrix():
    truth = simulation.crowd(targets=100_000, scans=2, false_alarms=0).truth
    history = truth.copy()
    history["state"] += (0.3, 0, 0.4, 0)
    history["label"] += 1_000_000
    assert metrics.labelled_ospa(history, truth)["total"] == pytest.approx(0.5, abs=1e-3)
    assert metrics.idf1(history, truth) == 1


@pytest.mark.parametrize("metric", EVERY_METRIC)
def test_bad_tables_are_refused_by_name(metric):
    good = table([(0, 1, (0, 0)), (1, 1, (0, 0))])
    with pytest.raises(TypeError, match="history must be a 1-D structured array"):
        metric(np.zeros((2, 4)), good)
    with pytest.raises(ValueError, match="truth needs a field 'time'"):
        metric(good, good[["label", "state", "snr_db"]])
    with pytest.raises(ValueError, match=r"history\['state'\]\[1, 2\] is nan"):
        metric(table([(0, 1, (0, 0)), (1, 1, (0, np.nan))]), good)
    with pytest.raises(ValueError, match="a state in 3-D needs 6"):
        metric(good, table([(0, 1, (0, 0, 0))], length=6))
    with pytest.raises(ValueError, match="cutoff is 0"):
        metric(good, good, cutoff=0)
    if metric not in (metrics.ospa, metrics.gospa):
        with pytest.raises(ValueError, match=r"history\[2\] repeats label 1 at time 0"):
            metric(good[[0, 1, 0]], good)


@pytest.mark.parametrize("metric", EVERY_METRIC)
def test_of_scans_that_share_a_time_only_the_last_counts(metric):
    scene, tracker = simulation.crossing(), paper.tracker("GM-LMB-K")
    once = tracker.run(scene.times, scene.measurements, scene.amplitudes)
    earlier = once.copy()
    earlier["state"] += 15
    earlier["snr_db"] += 3
    np.testing.assert_equal(metric(np.concatenate([earlier, once]), scene.truth), metric(once, scene.truth))


@pytest.mark.parametrize(("cutoff", "order"), [(1e9, 2), (1e3, 6), (100, 10), (100, 400), (1e100, 1)])
def test_small_errors_survive_a_large_cutoff_or_order(cutoff, order):
    """Exact fractions give the best pairing, which is lost too if costs are taken from the cut-off's."""
    rng = np.random.default_rng(0)
    for _ in range(5):
        places = rng.permutation(24)[:9] / 4 + [0, 0, 0, 70, 0, 0, 0, 70, 35]
        history, truth = (table([(0, k, (x, 0)) for k, x in enumerate(xs)]) for xs in np.split(places, [4]))
        gaps = distances(history, truth)
        least = min(sum(Fraction(gaps[pair]) ** order for pair in each) for each in pairings(4, 5))
        expected = math.exp((math.log(least.numerator) - math.log(least.denominator)) / order)
        options = {"cutoff": cutoff, "order": order}
        assert metrics.gospa(history, truth, **options)["localisation"] == pytest.approx(expected)
        for metric in (metrics.ospa, metrics.labelled_ospa, metrics.ospa2):
            result = metric(history, truth, **options)["localisation"]
            assert result == pytest.approx(expected / 5 ** (1 / order))


def test_labels_go_to_the_nearest_under_a_huge_cutoff():
    truth = table([(time, label, (10 * label, 0)) for time in range(2) for label in range(4)])
    history = truth.copy()
    history["label"] = [7, 5, 8, 6] * 2
    history["state"][:, 0] += 1
    assert metrics.match_labels(history, truth, cutoff=1e100) == {7: 0, 5: 1, 8: 2, 6: 3}
    assert metrics.ospa(history, truth, cutoff=1e100, order=3)["total"] == pytest.approx(1)


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize("metric", EVERY_METRIC)
def test_one_axis_scores_as_a_line_in_the_plane_does(metric, length):
    def rows(side, axes, size):
        result = table([(t, k, (x, 0)[:axes], x) for t, k, (x, *_), _ in side.tolist()], size)
        result["state"][:, 1::2] = 0
        return result

    history, truth = huddle(0)
    on_a_line = metric(rows(history, 1, length + 1), rows(truth, 1, length))
    np.testing.assert_equal(on_a_line, metric(rows(history, 2, 4), rows(truth, 2, 4)))


def test_a_truth_of_x_and_y_is_not_taken_for_one_axis():
    truth = table([(time, 1, (time,)) for time in range(10)], length=2)
    with pytest.raises(ValueError, match="which make one axis"):
        metrics.ospa(table([(0, 1, (0, 0))]), truth)
    with pytest.warns(UserWarning, match="does not look like the rate of entry 0"):
        metrics.ospa(truth, truth)

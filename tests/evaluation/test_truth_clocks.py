"""A truth on a clock of its own scores as the same truth does when it is worked out at the scans' times."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from hlmb import metrics

SECONDS = np.arange(60.0)
RNG = np.random.default_rng(0)


def flights(*clocks, offset=0.0):
    """A target for each clock, in straight flight and with an SNR that climbs steadily."""
    layout = [("time", "f8"), ("label", "i8"), ("state", "f8", (4,)), ("snr_db", "f8")]
    rows = [
        (time, label, (200 * time, 200, 1000 * label - 50 * time + offset, -50), 10 + time / 4 + offset)
        for label, clock in enumerate(clocks)
        for time in clock
    ]
    return np.array(rows, layout)


def assert_same_scores(history, truth, exact, **options):
    for name in ("ospa", "labelled_ospa", "gospa", "ospa2", "idf1", "identity_switches", "snr_rmse"):
        metric = getattr(metrics, name)
        got, right = metric(history, truth, **options), metric(history, exact, max_gap=0)
        assert_allclose(np.asarray(got).tolist(), np.asarray(right).tolist(), atol=1e-8, err_msg=name)


TRUE_CLOCKS = {
    "faster": [np.arange(591) / 10] * 2,
    "twice as fast": [np.arange(119) / 2] * 2,
    "offset": [np.arange(61) - 0.4] * 2,
    "slower": [np.r_[0:59:2, 59]] * 2,
    "uneven": [np.r_[-0.5, np.arange(3, 57, 6) + RNG.uniform(-2, 2, 9), 59.5] for _ in range(2)],
    "every second among them": [np.r_[0, np.arange(1 + k, 59, 3), 59] for k in range(3)],
    "one slower": [SECONDS, np.r_[0:59:5, 59]],
}


@pytest.mark.parametrize("name", TRUE_CLOCKS)
def test_the_clock_of_the_truth_does_not_change_a_score(name):
    clocks = TRUE_CLOCKS[name]
    scans = [SECONDS] * len(clocks)
    history = flights(*scans, offset=3)
    history["label"][40:60] = 9
    # Scans that have no track must count all the same.
    history = history[~np.isin(history["time"], [30, 31])]
    truth = RNG.permutation(flights(*clocks))
    assert_same_scores(history, truth, flights(*scans))
    assert_same_scores(history[history["time"] > 1], truth, flights(*scans), scan_times=SECONDS)


@pytest.mark.parametrize(
    "scans", [np.sort(RNG.uniform(0, 59, 80)), np.sort(np.r_[SECONDS[:-1], SECONDS[:-1] + 0.13])]
)
def test_uneven_scans_are_not_taken_to_have_others_between_them(scans):
    clock = np.linspace(scans[0], scans[-1], 500)
    assert_same_scores(flights(scans, offset=3), flights(clock), flights(scans))


def test_a_curved_path_is_interpolated_as_numpy_does():
    clock = np.arange(-0.3, 60, 0.7)
    truth, history = flights(clock), flights(SECONDS)
    truth["state"][:, [2, 3]] = np.c_[10 * np.sin(clock), 0 * clock]
    history["state"][:, [2, 3]] = 0
    expected = np.abs(np.interp(SECONDS, clock, 10 * np.sin(clock)))
    assert_allclose(metrics.ospa(history, truth)["total"], expected, atol=1e-9)
    assert_allclose(metrics.ospa(history, truth, mapping=(2,))["total"], expected, atol=1e-9)


@pytest.mark.parametrize(
    "rounded",
    [lambda t: np.nextafter(t, 1e10), lambda t: t.round(6), lambda t: t.round(3), lambda t: t - 3e-7],
)
@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_times_that_differ_by_rounding_are_one_scan(rounded, origin):
    truth = flights(SECONDS / 3, SECONDS / 3)
    truth["time"] += origin
    history = truth.copy()
    history["time"] = rounded(history["time"])
    truth["time"][60:] = np.nextafter(truth["time"][60:], 0)
    assert metrics.ospa(history, truth)["total"].tolist() == [0] * 60
    assert metrics.idf1(history, truth, max_gap=0) == 1


def test_scans_that_are_very_close_stay_apart():
    truth = flights(np.sort(np.r_[SECONDS, SECONDS + 1e-6]))
    assert_array_equal(metrics.ospa(truth, truth)["time"], truth["time"])


def test_a_long_gap_is_bridged_only_on_request():
    clock = np.arange(591) / 10
    history, truth = flights(SECONDS), flights(clock[(clock <= 20) | (clock >= 40)])
    with pytest.warns(UserWarning, match="across 1 of its gaps, the shortest of 20 s"):
        false = metrics.gospa(history, truth)["false"]
    assert np.flatnonzero(false).tolist() == list(range(21, 40))
    assert metrics.idf1(history, truth, max_gap=19.9) == pytest.approx(2 * 41 / (60 + 41))
    assert metrics.idf1(history, truth, max_gap=20) == 1


def test_a_target_is_not_extrapolated():
    false = metrics.gospa(flights(SECONDS), flights(np.arange(10.5, 50)))["false"]
    assert np.flatnonzero(false == 0).tolist() == list(range(11, 50))


def test_the_rows_that_bracket_the_scans_add_no_scans():
    assert_array_equal(metrics.ospa(flights(SECONDS), flights(np.arange(-7.5, 68, 15)))["time"], SECONDS)


def test_a_lost_target_counts_as_missed_unless_the_scans_are_named():
    history, truth = flights(SECONDS[10:30]), flights(np.arange(591) / 10)
    with pytest.warns(UserWarning, match="no tracks in about 40 of 60 scans"):
        assert metrics.idf1(history, truth) == pytest.approx(2 * 20 / (20 + 60))
    assert metrics.idf1(history, truth, scan_times=SECONDS[:30]) == pytest.approx(2 * 20 / (20 + 30))


def test_a_truth_at_the_scans_times_is_left_alone():
    history = flights(np.r_[0:10, 12, 14, 40:60])
    truth = flights(np.r_[0:45, 46:50, 55:60])
    for name in metrics.__all__:
        assert_equal(
            getattr(metrics, name)(history, truth), getattr(metrics, name)(history, truth, max_gap=0)
        )
    # Only the caller can tell a track that flickers from a slower sensor.
    flicker, truth = flights(SECONDS[::2]), flights(SECONDS)
    assert metrics.idf1(flicker, truth, scan_times=SECONDS) == pytest.approx(2 / 3)
    assert metrics.idf1(flicker, truth, max_gap=0) == pytest.approx(2 / 3)


def test_snr_errors_keep_a_place_for_each_given_row():
    history, truth = flights(SECONDS), flights(np.arange(-0.125, 59.5, 0.5))
    history["snr_db"] += SECONDS
    errors = metrics.snr_errors(history, truth)
    assert_allclose(errors[::2], SECONDS, atol=1e-12)
    assert np.isnan(errors[1::2]).all()


def test_doubtful_clocks_get_a_warning():
    history, truth = flights(SECONDS), flights(SECONDS + 0.5, SECONDS + 0.5)
    with pytest.warns(UserWarning, match="same origin"):
        assert metrics.idf1(history, flights(SECONDS + 3600)) == 0
    with pytest.warns(UserWarning, match="no label with two rows"):
        metrics.ospa(history, flights([0.5], [1.5], [2.5]))
    truth["label"] = 0
    with pytest.warns(UserWarning, match="one row at a time"):
        metrics.ospa(history, truth)
    with pytest.warns(UserWarning, match="many times between the rows"):
        metrics.ospa(flights(np.cumsum([1, 3, 3] * 8)), flights(SECONDS))
    with pytest.raises(ValueError, match="max_gap is -1"):
        metrics.ospa(history, history, max_gap=-1)
    with pytest.raises(ValueError, match="Cut the truth"):
        metrics.ospa(history, flights([-0.5, 1e9, 2e9]))

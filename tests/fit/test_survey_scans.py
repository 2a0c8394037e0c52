"""The survey finds the scans of a log that has no scan numbers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.sample_log import save

from hlmb._fit.survey import survey


@pytest.fixture
def surveyed(tmp_path):
    def surveyed(times, **columns):
        order = np.argsort(times, axis=None, kind="stable")
        columns = {"time": times} | columns
        save({name: np.ravel(values)[order] for name, values in columns.items()}, tmp_path / "log.csv")
        found, log = survey(tmp_path / "log.csv", {})
        scans = np.empty(order.size, int)
        scans[order] = np.searchsorted(log.scan_times, log.times)
        return found.settings.get("period"), scans.reshape(np.shape(times))

    return surveyed


def flights(turns, targets, seed=0):
    """x + iy of each target at each turn."""
    rng = np.random.default_rng(seed)
    starts = rng.uniform(2e4, 6e4, targets) * np.exp(2j * np.pi * rng.random(targets))
    return starts + 150 * np.exp(2j * np.pi * rng.random(targets)) * np.arange(turns)[:, None]


def polar(places):
    return {"range_m": np.abs(places), "azimuth_deg": np.degrees(np.angle(places)) % 360}


def sweep_times(places, period):
    return period * (np.arange(len(places))[:, None] + np.unwrap(np.angle(places), axis=0) / (2 * np.pi))


@pytest.mark.parametrize("targets", [2, 9, 60])
@pytest.mark.parametrize("pause", [0, 333.3, 7e4])
def test_a_pause_does_not_hide_the_period(surveyed, targets, pause):
    places = flights(50, targets)
    times = sweep_times(places, 4.7) + pause * (np.arange(50)[:, None] > 20)
    period, scans = surveyed(times, **polar(places))
    assert period == pytest.approx(4.7, rel=2e-3)
    assert np.mean(np.diff(scans, axis=0) == 1) > 0.95


def test_lone_aircraft_between_lulls_give_the_period(surveyed):
    places = flights(40, 8)
    times = sweep_times(places, 6.0) + 6.0 * np.array([0, 25, 300, 520, 530, 900, 1500, 1900])
    period, scans = surveyed(times, **polar(places))
    assert period == pytest.approx(6.0, rel=2e-3)
    assert np.mean(np.diff(scans, axis=0) == 1) > 0.99


def test_an_antenna_that_rests_between_a_few_turns(surveyed):
    places = flights(80, 5)
    times = sweep_times(places, 2.0) + 101.3 * (np.arange(80)[:, None] // 8)
    assert surveyed(times, **polar(places))[0] == pytest.approx(2.0, rel=5e-3)


def test_a_sector_swept_through_clutter(surveyed):
    rng = np.random.default_rng(0)
    across = rng.random((50, 25))
    places = rng.uniform(100, 900, across.shape) * np.exp(1j * (2.6 + across))
    period, scans = surveyed(1.5 * (np.arange(50)[:, None] + 0.8 * across), **polar(places))
    assert period == pytest.approx(1.5, rel=5e-3)
    assert_array_equal(scans, np.broadcast_to(np.arange(50)[:, None], scans.shape))


def test_evenly_spaced_targets_are_not_each_a_scan(surveyed):
    places = (3e4 + 50 * np.arange(30)[:, None]) * np.exp(2j * np.pi * (np.arange(6) + 0.3) / 6)
    assert surveyed(sweep_times(places, 3.0), **polar(places))[0] == pytest.approx(3.0, rel=1e-3)


def test_plots_stamped_in_whole_seconds_give_the_period(surveyed):
    places = flights(60, 40)
    assert surveyed(np.floor(sweep_times(places, 5.0)), **polar(places))[0] == pytest.approx(5.0, rel=5e-3)


def test_positions_in_another_frame_give_the_period(surveyed):
    places = flights(40, 12)
    period, _ = surveyed(sweep_times(places, 8.0), x=places.real + 4e5, y=places.imag + 5e6)
    assert period == pytest.approx(8.0, rel=2e-3)


@pytest.mark.parametrize("late_share", [0.1, 1.0])
def test_late_plots_join_their_scan_while_the_rate_wanders(surveyed, late_share):
    rng, places = np.random.default_rng(1), flights(200, 5)
    numbers = np.r_[0:90, 93:203]
    starts = np.cumsum(rng.uniform(0.09, 0.11, 203))[numbers, None]
    times = starts + rng.uniform(0, 0.004, places.shape) * (rng.random(places.shape) < late_share)
    period, scans = surveyed(times, x=places.real, y=places.imag)
    assert period == pytest.approx(0.1, rel=0.02)
    assert_array_equal(scans, np.broadcast_to(numbers[:, None], scans.shape))


def test_empty_scans_are_restored_though_one_scan_is_late(surveyed):
    places, numbers = flights(40, 3), np.r_[0:10, 14:44]
    times = np.broadcast_to(2.0 * numbers[:, None] + 0.7 * (numbers[:, None] == 30), places.shape)
    assert_array_equal(surveyed(times, x=places.real, y=places.imag)[1][:, 0], numbers)


def test_scans_that_come_in_spells_stay_apart(surveyed):
    places = flights(100, 4)
    times = np.broadcast_to((np.arange(100) % 10 * 0.1 + np.arange(100) // 10 * 60)[:, None], places.shape)
    _, scans = surveyed(times, x=places.real, y=places.imag)
    assert (np.diff(scans, axis=0) > 0).all()


def test_one_target_that_circles_the_origin_is_no_antenna(surveyed):
    times = np.arange(400) * 0.5
    period, scans = surveyed(times, x=9 * np.cos(times / 5), y=9 * np.sin(times / 5))
    assert period is None
    assert_array_equal(scans, np.arange(400))

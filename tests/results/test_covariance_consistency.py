"""Covariances are honest: benchmarks/consistency.py, with fewer runs."""

import runpy
from dataclasses import replace
from types import SimpleNamespace

import pytest
from support.paths import ROOT

import hlmb

benchmark = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "consistency.py")))


def test_every_sensor_and_motion_model_is_within_its_band():
    assert benchmark.main(runs=60) == []


@pytest.mark.parametrize("sensor", ["radar EKF, 1°", "Doppler EKF, 2°"])
@pytest.mark.parametrize("motion", [name for name in benchmark.MOTIONS if name != "free turn"])
def test_under_bearings_of_a_degree_or_two_all_but_a_free_turn_stay_within_the_band(sensor, motion):
    value, freedom = benchmark.nees(benchmark.MOTIONS[motion], benchmark.COARSE_SENSORS[sensor], runs=200)
    low, high = benchmark.band(freedom)
    assert low < value < high


def test_every_motion_model_is_nearly_honest_at_any_bearing_noise():
    # Two runs in a thousand settle on the mirror image of a turn, and one such would decide so small a mean.
    assert benchmark.show_coarse(runs=500, trim=2) == []


@pytest.mark.parametrize("factor", [0.6, 1.6])
def test_a_filter_that_misjudges_the_noise_is_outside(monkeypatch, factor):
    tracker = hlmb.Tracker

    def misled(*, sensor, **settings):
        return tracker(sensor=replace(sensor, bearing_std=factor * sensor.bearing_std), gate=20, **settings)

    monkeypatch.setattr(hlmb, "Tracker", misled)
    value, freedom = benchmark.nees(benchmark.STRAIGHT, benchmark.RADAR, runs=500)
    low, high = benchmark.band(freedom)
    assert value > high if factor < 1 else value < low

"""A run warns when its settings plainly do not fit its log, and names the likely setting."""

import warnings

import numpy as np
import pytest

import hlmb

SCENE = hlmb.simulation.crowd(targets=20, scans=150, false_alarms=40)


def doubts(*, keep=slice(None), accel_std=2, birth_rate=0.1, amplitudes=True, **sensor):
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=accel_std),
        sensor=hlmb.PositionSensor(**{"noise_std": 20, "region": SCENE.region, "false_alarms": 40} | sensor),
        amplitude=hlmb.Amplitude(threshold=2) if amplitudes else None,
        birth=hlmb.MeasurementBirth(rate=birth_rate),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tracker.run(SCENE.times[keep], SCENE.measurements[keep], SCENE.amplitudes[keep])
    assert all(each.filename == __file__ for each in caught)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("settings", [{}, {"noise_std": 15}, {"noise_std": 60}, {"amplitudes": False}])
def test_fair_settings_get_no_warning(settings):
    assert doubts(**settings) == ""


def test_noise_that_is_too_low():
    assert "noise_std is too low" in doubts(noise_std=6, accel_std=0.5)
    assert "tracks keep breaking" in doubts(noise_std=1)


def test_noise_that_is_far_too_high():
    assert "noise_std is far too high" in doubts(noise_std=1e3, keep=np.isin(SCENE.origins, [1, 2, 3]))


def test_a_flood_of_short_tracks():
    assert "false_alarms is too low" in doubts(false_alarms=0.01)


def test_targets_that_vanish_for_a_while():
    assert "fading" in doubts(keep=(SCENE.times + 7 * SCENE.origins) % 30 >= 10 * (SCENE.origins >= 0))


def test_a_lone_target_that_vanishes_for_a_while():
    keep = np.flatnonzero(np.arange(800) % 40 < 25)
    places = np.c_[10.0 * keep, 0 * keep] + np.random.default_rng(0).normal(0, 1, (len(keep), 2))
    sensor = hlmb.PositionSensor(noise_std=1, region=[(0, 8e3), (-4e3, 4e3)], false_alarms=0.1)
    tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=0.1), sensor=sensor)
    with pytest.warns(UserWarning, match="give the sensor a fading"):
        tracker.run(keep, places, scan_times=np.arange(800))


def test_the_command_warns_once_for_a_log_in_many_parts(run, monkeypatch, tmp_path):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", 3000)
    config = tmp_path / "radar.toml"
    config.write_text(
        config.read_text()
        .replace("noise_std = 20", "noise_std = 0.1")
        .replace("accel_std = 10", "accel_std = 1")
    )
    assert run("track log.csv -c radar.toml -o tracks.csv").err.count("tracks keep breaking") == 1


def test_targets_that_really_come_and_go_are_no_breaks():
    rng = np.random.default_rng(0)
    ages = np.tile(np.arange(15.0), 200)
    times = np.repeat(np.arange(200.0), 15) + ages
    places = np.repeat(rng.uniform(0, 1e4, (200, 2)), 15, axis=0) + 30 * ages[:, None]
    order = np.argsort(times, kind="stable")
    sensor = hlmb.PositionSensor(noise_std=20, region=[(0, 1e4)] * 2)
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=1), sensor=sensor, birth=hlmb.MeasurementBirth(rate=1)
    )
    with warnings.catch_warnings(action="error"):
        history = tracker.run(times[order], (places + rng.normal(0, 20, places.shape))[order])
    assert len(set(history["label"])) > 180

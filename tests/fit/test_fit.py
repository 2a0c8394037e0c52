"""`hlmb.fit` finds the settings that made a log."""

import dataclasses
import warnings

import fitting
import numpy as np
import pytest
import random_logs

import hlmb
from hlmb._fit.sample import Sample


def as_log(times, measurements, quantities=("x", "y"), amplitudes=None):
    order = np.argsort(times, kind="stable")
    return hlmb.Log(
        times=times[order],
        measurements=measurements[order],
        amplitudes=None if amplitudes is None else amplitudes[order],
        detection_times=None,
        scan_times=np.unique(times),
        sensors=None,
        scan_sensors=None,
        rows=order,
        quantities=quantities,
    )


def lines(starts, velocities, scans=100, noise=1.0, copies=1):
    times = np.repeat(np.arange(float(scans)), len(starts) * copies)
    places = np.tile(starts, (scans * copies, 1)) + times[:, None] * np.tile(velocities, (scans * copies, 1))
    return times, places + np.random.default_rng(0).normal(0, noise, places.shape)


THREE = lines([[0, 0], [500, 100], [200, 900]], [[5, 2], [-3, 4], [0, 0]], noise=[1, 4])


def count_tracks(found, log):
    return len(set(found.track(log)["label"]))


@pytest.mark.parametrize("seed", [*range(6), 257])  # In the last, a wider noise would lose half the tracks.
def test_random_logs_give_back_their_noise_and_track_as_the_truth_does(seed):
    outcome = fitting.against_truth(random_logs.case(seed))
    assert outcome.noise == pytest.approx(1, abs=0.2)
    assert outcome.ospa < 1.05


def test_it_is_deterministic_and_says_what_is_undetermined():
    found = hlmb.fit(as_log(*THREE))
    assert found == hlmb.fit(as_log(*THREE))
    assert found.settings["sensor"].noise_std == pytest.approx([1, 4], rel=0.2)
    # Nothing is born, dies or turns.
    assert {"birth.rate", "survival"} <= set(found.undetermined)
    assert not any("noise_std" in key for key in found.undetermined)


@pytest.mark.parametrize(("length", "second"), [(1e-6, 1e-3), (1e4, 3600)])
def test_the_scale_does_not_matter(length, second):
    log = as_log(THREE[0] * second, THREE[1] * length)
    found = hlmb.fit(log)
    assert found.settings["sensor"].noise_std == pytest.approx([length, 4 * length], rel=0.2)
    assert count_tracks(found, log) == 3


def test_what_is_fixed_is_kept():
    motion = hlmb.CoordinatedTurn(accel_std=0.5)
    fixed = {
        "motion": motion,
        "sensor": {"noise_std": 3, "fading.faded": 2},
        "sensor.false_alarms": 1,
        "gate": 5,
    }
    found = hlmb.fit(as_log(*THREE), fixed=fixed | {"survival": 0.9, "extraction.confirm": 0.6})
    settings, sensor = found.settings, found.settings["sensor"]
    assert (settings["motion"], settings["gate"], settings["survival"]) == (motion, 5, 0.9)
    assert (sensor.noise_std, sensor.fading.faded, sensor.false_alarms) == (3, 2, 1)
    assert settings["extraction"].confirm == 0.6
    assert "survival" not in found.undetermined


def test_whole_models_may_be_fixed():
    scene = hlmb.simulation.crossing()
    sensor = hlmb.PositionSensor(noise_std=20, region=scene.region, false_alarms=20)
    log = as_log(scene.times, scene.measurements, amplitudes=scene.amplitudes)
    for amplitude in (None, hlmb.Amplitude(threshold=2)):
        found = hlmb.fit(log, fixed={"sensor": sensor, "amplitude": amplitude})
        assert (found.settings["sensor"], found.settings["amplitude"]) == (sensor, amplitude)
        assert found.settings["birth"].speed_std == pytest.approx(75, rel=0.6)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"sensor.noise": 1}, "no key 'noise'"),
        ({"sensor.noise_std": -1}, "noise_std"),
        ({"sensor.1.noise_std": 1}, "numbered from 0 to 0"),
        ({"survival.x": 1}, "no parts"),
        ({"motion": hlmb.ConstantVelocity(accel_std=1), "motion.accel_std": 2}, "both motion and"),
        ({3: 1}, "keys are text"),
        ([("survival", 1)], "must be a dict"),
    ],
)
def test_mistakes_in_what_is_fixed(fixed, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hlmb.fit(as_log(*THREE), fixed=fixed)


def test_what_is_no_log():
    with pytest.raises(TypeError, match="read_log"):
        hlmb.fit("log.csv")
    with pytest.raises(ValueError, match="no detection"):
        hlmb.fit(dataclasses.replace(as_log(np.empty(0), np.empty((0, 2))), scan_times=np.arange(3.0)))


@pytest.mark.parametrize("scans", [1, 2, 60])
def test_a_log_without_targets_determines_nothing(scans):
    log = as_log(np.repeat(np.arange(float(scans)), 10), np.random.default_rng(0).random((10 * scans, 2)))
    with pytest.warns(UserWarning, match="no target was found"):
        found = hlmb.fit(log)
    assert {"sensor.noise_std.0", "birth.speed_std"} <= set(found.undetermined)


@pytest.mark.parametrize("polar", [False, True])
@pytest.mark.parametrize(("speed", "scans"), [(0, 40), (2, 20), (10, 20)])
def test_a_lone_target_in_a_short_log_is_no_clutter(polar, speed, scans):
    times, places = lines([[900, -20, 30]], [[0, speed, 0]], scans=scans)
    log = as_log(times, places, ("x", "y", "z"))
    if polar:
        x, y, _ = places.T
        log = as_log(times, np.c_[np.hypot(x, y), np.arctan2(y, x)], ("range", "bearing"))
    history = hlmb.fit(log).track(log)
    assert len(set(history["label"])) == 1
    assert np.count_nonzero(history["detection"] >= 0) >= 0.9 * scans


def test_clouds_are_merged_but_a_fast_formation_is_not():
    clouds = as_log(*lines([[0, 0], [60, 100]], [[1, 0], [0, -0.5]], copies=12))
    found = hlmb.fit(clouds)
    assert found.settings["sensor"].merge_distance is not None
    assert count_tracks(found, clouds) == 2

    formation = as_log(*lines([[0, 0], [0, 40], [30, 20]], [[200, 50]] * 3))
    found = hlmb.fit(formation)
    assert found.settings["sensor"].merge_distance is None
    assert count_tracks(found, formation) == 3


def test_turns_get_two_modes_and_fades_get_fading():
    rng, scans = np.random.default_rng(0), np.arange(300)
    headings = np.cumsum(0.15 * ((scans[:, None] + 20 * np.arange(4)) % 80 < 10), axis=0)
    places = np.cumsum(100 * np.exp(1j * headings), axis=0) + 1e4 * np.arange(4)
    seen = (scans[:, None] + 13 * np.arange(4)) % 50 >= 6
    places = np.c_[places.real[seen], places.imag[seen]]
    log = as_log(np.nonzero(seen)[0] * 1.0, places + rng.normal(0, 5, places.shape))
    found = hlmb.fit(log)
    assert isinstance(found.settings["motion"], hlmb.IMM)
    assert found.settings["sensor"].fading.faded == pytest.approx(6, rel=0.5)
    assert count_tracks(found, log) == 4


def doppler_rows():
    times, places = lines([[300, 50], [900, -200]], [[5, 1], [-4, 2]], noise=0)
    exact = random_logs.measure(
        places, np.tile([[5, 1], [-4, 2]], (100, 1)), ("range", "bearing", "range_rate")
    )
    rows = exact + np.random.default_rng(0).normal(0, [1, 0.01, 0.1], exact.shape)
    return times, rows


def test_doppler_of_the_wrong_sign_is_named():
    times, rows = doppler_rows()
    quantities = ("range", "bearing", "range_rate")
    with pytest.warns(UserWarning, match="flip_range_rate"):
        hlmb.fit(as_log(times, rows * [1, 1, -1], quantities))
    with warnings.catch_warnings(action="error"):
        found = hlmb.fit(as_log(times, rows, quantities))
    assert found.settings["sensor"].range_rate_std == pytest.approx(0.1, rel=0.2)


def test_targets_that_are_never_missed_get_no_fading():
    rng = np.random.default_rng(0)
    log = as_log(*lines(rng.uniform(0, 5e3, (20, 2)), rng.normal(0, 5, (20, 2)), scans=200))
    assert hlmb.fit(log).settings["sensor"].fading is None


def test_whole_pixels_are_as_noisy_as_their_rounding():
    times, places = lines([[5, 5], [30, 10], [15, 40]], [[0.05, 0.02], [-0.03, 0.04], [0, -0.05]], 300, 0.05)
    log = as_log(times, places.round())
    found = hlmb.fit(log)
    assert min(found.settings["sensor"].noise_std) >= 0.288
    assert count_tracks(found, log) == 3


@pytest.mark.filterwarnings("ignore:.*range_rate_std is far too high")
def test_clouds_whose_range_rate_is_always_0():
    times, places = lines([[300, 0], [500, 100]], [[1, 0], [0, -1]], scans=60, copies=12)
    rows = random_logs.measure(places, 0 * places, ("range", "bearing", "range_rate"))
    log = as_log(times, rows, ("range", "bearing", "range_rate"))
    assert count_tracks(hlmb.fit(log), log) == 2


def test_sensors_whose_dopplers_differ_in_sign_are_named():
    times, rows = doppler_rows()
    columns = dict(
        zip(("range_m", "bearing_rad", "range_rate"), np.r_[rows, rows * [1, 1, -1]].T, strict=True)
    )
    columns |= {"time": np.r_[times, times], "sensor": np.repeat([0, 1], len(times))}
    log = hlmb.read_log(columns, format=hlmb.LogFormat(sensors=[0, 1], bearings="mathematical"))
    with pytest.warns(UserWarning, match="flip_range_rate") as caught:
        hlmb.fit(log)
    assert any("that of sensor 0 does not" in str(each.message) for each in caught)


@pytest.mark.parametrize("scans_of_second", [10, 400])
def test_a_short_sample_holds_a_sensor_that_ran_only_at_first(scans_of_second):
    times = np.sort(np.r_[np.arange(5000.0), np.arange(scans_of_second) + 0.5])
    sensors = (times % 1 > 0).astype(np.int64)
    log = dataclasses.replace(as_log(times, np.c_[times, times]), sensors=sensors, scan_sensors=sensors)
    sample = Sample(log, 1, print)
    sample.take(100)
    assert set(np.concatenate([each.scan_sensors for each in sample.stretches])) == {0, 1}
    assert sample.scans < 1000

"""The settings that `hlmb init` writes, and that `hlmb track` fits, suit the log."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.sample_log import COLUMNS, SCENE, load, save


def test_init_finds_a_turning_radars_units_period_and_noise(run):
    rng = np.random.default_rng(0)
    scans = np.arange(60.0)[:, None]
    places = rng.uniform(-4e4, 4e4, (2, 1, 12)) + rng.uniform(-400, 400, (2, 1, 12)) * scans
    ranges = np.hypot(*places) + rng.normal(0, 30, (60, 12))
    azimuths = (np.degrees(np.arctan2(*places)) + rng.normal(0, 0.1, (60, 12))) % 360
    times = 1.7e12 + 4800 * (scans + azimuths / 360)
    order = np.argsort(times.ravel())
    columns = {
        "Time": times,
        "Range (NM)": ranges / 1852,
        "Az": azimuths,
        "Power": rng.uniform(-90, -60, (60, 12)),
    }
    save({name: values.ravel()[order] for name, values in columns.items()})

    assert run("init log.csv").err.count("hlmb: warning: check") == 6
    config = tomllib.loads(Path("log.toml").read_text())
    assert config["log"]["units"] == {"time": "ms", "bearing": "deg", "amplitude": "dB"}
    assert config["log"]["period"] == pytest.approx(4.8, rel=1e-3)
    assert config["sensor"]["range_std"] == pytest.approx(30, rel=0.3)
    assert config["sensor"]["bearing_std_deg"] == pytest.approx(0.1, rel=0.3)
    run("track log.csv -c log.toml --labelled out.csv")
    assert np.mean(load("out.csv")["label"] >= 0) > 0.9


def test_init_numbers_the_columns_of_a_log_with_no_header(run):
    np.savetxt("bare.txt", np.column_stack(list(COLUMNS.values())))
    config = tomllib.loads(run("init bare.txt -o -").out)
    assert config["log"]["columns"] == {"time": 1, "x": 2, "y": 3, "amplitude": 4}
    assert config["sensor"]["noise_std"] == pytest.approx([20, 20], rel=0.2)


def save_sonar(interval, level_heading=None):
    """Three slow targets among 15 false alarms a ping. Return each row's target, or -1."""
    rng, pings = np.random.default_rng(0), np.arange(150)[:, None]
    places = rng.uniform(-1500, 1500, (2, 1, 3)) + rng.uniform(-7, 7, (2, 1, 3)) * pings
    ranges = np.c_[np.hypot(*places) + rng.normal(0, 5, (150, 3)), rng.uniform(50, 3000, (150, 15))]
    bearings = np.c_[
        np.degrees(np.arctan2(*places)) + rng.normal(0, 1, (150, 3)), rng.uniform(0, 360, (150, 15))
    ]
    powers = np.c_[rng.exponential(40, (150, 3)), 5 + rng.exponential(1, (150, 15))]
    columns = {"Time": interval * pings, "Range (m)": ranges, "Bearing (deg)": bearings % 360}
    columns |= {level_heading: 60 + 10 * np.log10(powers)} if level_heading else {}
    seen = powers > 5
    save({name: np.broadcast_to(values, seen.shape)[seen] for name, values in columns.items()})
    return np.broadcast_to(np.r_[0:3, [-1] * 15], seen.shape)[seen]


def assert_one_track_for_each(run, targets):
    run("track log.csv -c log.toml --labelled out.csv")
    labels = load("out.csv")["label"]
    assert len(np.unique(labels[labels >= 0])) <= 5
    for target in range(3):
        own = labels[targets == target]
        assert np.median(own) >= 0
        assert np.mean(own == np.median(own)) > 0.9


@pytest.mark.parametrize("interval", [1, 5, 60])
def test_init_suits_a_slow_sensor_as_it_does_a_fast_one(run, interval):
    targets = save_sonar(interval)
    run("init log.csv")
    assert_one_track_for_each(run, targets)


def test_track_alone_does_what_init_and_track_do_and_says_what_it_assumed(run):
    save_sonar(5, "Level (dB)")
    said = run("track log.csv -o alone.csv --keep sensor.bearing_std_deg=1.5").err
    assert "bearing_std_deg 1.5" in said
    assert "--set noise_floor_db=" in said
    assert "[log]" not in said
    run("init log.csv --keep sensor.bearing_std_deg=1.5")
    run("track log.csv -c log.toml -o both.csv")
    assert Path("alone.csv").read_text() == Path("both.csv").read_text()
    assert "CHECK: the log does not determine it" in Path("log.toml").read_text()


@pytest.mark.parametrize("flag", ["--no-smooth", "--no-reassociate"])
def test_a_flag_gives_the_filters_own_tracks_under_a_fitted_file(run, flag):
    run("init log.csv")
    assert "join" in run("track log.csv -c log.toml -o tracks.csv").err
    assert "join" not in run(f"track log.csv -c log.toml -o tracks.csv {flag}").err


def test_doppler_that_is_positive_on_approach_is_flipped(run):
    times, rng = np.arange(100.0), np.random.default_rng(0)
    columns = {"range_m": 500 + 7 * times, "bearing_deg": 20 + 0 * times, "doppler": -7 + 0 * times}
    save({"time": times} | {name: values + rng.normal(0, 0.3, 100) for name, values in columns.items()})
    said = run("track log.csv --labelled out.csv").err
    assert "assumed flip_range_rate = true" in said
    assert "outside the sensor's region" not in said
    assert set(load("out.csv")["label"]) == {0}
    assert "other value of flip_range_rate" in run("init log.csv --set flip_range_rate=false").err


@pytest.mark.parametrize("heading", ["range", "frequency_Hz", "frequency (Hz)"])
def test_a_lone_axis_may_be_named_by_a_flag(run, heading):
    times, rng = np.arange(40.0), np.random.default_rng(0)
    save({"time": times, heading: 500 + 7 * times + rng.normal(0, 0.3, 40), "gate": times % 3})
    run(f"""track log.csv --labelled out.csv --set 'measurement=["{heading.split()[0]}"]'""")
    assert set(load("out.csv")["label"]) == {0}


def test_a_range_without_a_unit_comes_with_the_speed_that_it_implies(run):
    times, rng = 4 * np.arange(100.0), np.random.default_rng(0)
    save(
        {
            "time": times,
            "rho": 20 + times / 10 + rng.normal(0, 0.01, 100),
            "bearing_deg": rng.normal(45, 0.1, 100),
        }
    )
    assert "the targets then move at about 0." in run("init log.csv").err


@pytest.mark.parametrize(("heading", "key"), [("Level (dB)", "columns"), ("Amplitude", "units")])
def test_init_recognises_a_level_in_db(run, heading, key):
    targets = save_sonar(5, heading)
    assert f"check {key}.amplitude" in run("init log.csv").err
    assert tomllib.loads(Path("log.toml").read_text())["log"]["noise_floor_db"] == pytest.approx(64, abs=0.1)
    assert_one_track_for_each(run, targets)


@pytest.mark.parametrize(("gain", "ceiling"), [(4, np.inf), (70, 255)])
def test_init_leaves_large_linear_amplitudes_linear(run, gain, ceiling):
    save(COLUMNS | {"amplitude": np.minimum(gain * SCENE.amplitudes, ceiling)})
    assert "units" not in tomllib.loads(run("init log.csv -o -").out)["log"]


@pytest.mark.parametrize("heading", ["Intensity", "Gain (dB)", "Noise level (dB)"])
def test_a_column_that_may_be_the_amplitude_is_not_dropped_in_silence(run, heading):
    save_sonar(5, heading)
    assert f"not used: {heading!r}" in run("init log.csv").err
    assert "amplitude" not in tomllib.loads(Path("log.toml").read_text())
    assert "is ignored" in run("track log.csv -c log.toml --column amplitude=4").err
    assert "not used" not in run("init log.csv -o - --column amplitude=false").err


@pytest.mark.parametrize("slant", [True, False])
def test_flight_levels_are_used_unless_the_ranges_are_along_the_ground(run, slant):
    rng, scans = np.random.default_rng(0), np.arange(80.0)[:, None]
    places = (-3e4 + 750 * scans + 1j * rng.uniform(4e3, 2e4, 5)) * np.exp(2j * np.pi * rng.random(5))
    levels = np.tile([250.0, 280, 310, 340, 370], (80, 1))
    ranges = np.hypot(abs(places), slant * 30.48 * levels) + rng.normal(0, 5, places.shape)
    azimuths = 90 - np.angle(places, deg=True) + rng.normal(0, 0.01, places.shape)
    columns = {"time": 4 * scans + 0 * levels, "range_m": ranges, "azimuth_deg": azimuths % 360}
    save({name: values.ravel() for name, values in (columns | {"flight_level": levels}).items()})
    config = tomllib.loads(run("init log.csv -o -").out)
    assert config["log"]["columns"]["target_height"] == (slant and "flight_level")
    assert config["sensor"]["range_std"] == pytest.approx(5, rel=0.2)
    assert config["motion"]["accel_std"] < 0.05

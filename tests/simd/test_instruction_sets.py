"""Whole runs give the baseline's tracks under every instruction set. As a script, this saves the runs."""

import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlmb
from hlmb import _core

SCANS, TARGETS, FALSE_ALARMS, SIDE = 12, 21, 60, 4e3
CV = hlmb.ConstantVelocity(accel_std=3)
# Equal sojourns give Gaussians of equal weight, and then rounding decides how a mixture is reduced.
IMM = hlmb.IMM(
    modes=[CV, hlmb.ConstantAcceleration(jerk_std=1), hlmb.CoordinatedTurn(accel_std=1)], sojourn=[30, 10, 17]
)
PLANE = hlmb.PositionSensor(noise_std=10, region=[(0, SIDE)] * 2)
SPACE = hlmb.PositionSensor(noise_std=10, region=[(0, SIDE)] * 3)
RADAR = hlmb.RangeBearingSensor(range_std=10, bearing_std=0.005, region=[(0, 6e3), (0, 1.6)], update="ukf")


def amplitude(**options):
    return {"amplitude": hlmb.Amplitude(threshold=2, **options)}


# Between them these reach every vector kernel, at its fixed sizes and on its general path.
SETUPS = {
    "positions": {},
    "conjugate": amplitude(),
    "either type": amplitude(
        swerling=None, estimator=hlmb.Conjugate(jump_rate=0.05), clutter=hlmb.KClutter(shape=3)
    ),
    "gamma": amplitude(swerling=3, estimator=hlmb.GammaMetropolis(samples=100)),
    "particles": amplitude(estimator=hlmb.Particles()),
    "murty": amplitude() | {"association": hlmb.Association(method="murty")},
    "beliefs": {"association": hlmb.Association(method="belief_propagation", tolerance=1e-12)},
    "space": {"sensor": SPACE},
    "radar": amplitude() | {"sensor": RADAR, "motion": IMM},
    "slant range": {
        "sensor": dataclasses.replace(RADAR, height=300, pose=hlmb.Pose(pitch=0.02), update="ekf")
    },
    "learnt": amplitude(
        clutter=hlmb.LearntClutter(), estimator=hlmb.Conjugate(shape=[0.7, 1.5], range_exponent=1)
    )
    | {"sensor": dataclasses.replace(PLANE, clutter_map=hlmb.ClutterMap(frame="ground"), merge_distance=20)}
    | {"birth": hlmb.MeasurementBirth(initial=TARGETS, rate=1)},
}


def history(setup):
    settings, rng = {"motion": CV, "sensor": PLANE} | setup, np.random.default_rng(0)
    axes, times = len(settings["sensor"].region), np.arange(SCANS, dtype=float)
    paths = rng.uniform(0, SIDE, (TARGETS, axes)) + times[:, None, None] * rng.normal(0, 30, (TARGETS, axes))
    places = np.hstack([rng.normal(paths, 8), rng.uniform(0, SIDE, (SCANS, FALSE_ALARMS, axes))]).reshape(
        -1, axes
    )
    if isinstance(settings["sensor"], hlmb.RangeBearingSensor):
        places = np.column_stack([np.hypot(*places.T), np.arctan2(*places.T[::-1])])
    powers = np.append(rng.uniform(10, 300, TARGETS), np.ones(FALSE_ALARMS))
    amplitudes = np.sqrt(4 + 2 * rng.exponential(np.tile(powers, SCANS)))
    return hlmb.Tracker(**settings).run(np.repeat(times, len(powers)), places, amplitudes)


def python(isa, *arguments):
    environment = os.environ | {"HLMB_SIMD": isa}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("histories"), {}
    for isa in _core.available_isas:
        child = python(isa, __file__, folder)
        assert child.returncode == 0, child.stderr
        # The child names the file after the instruction set that it really used.
        with np.load(folder / f"{isa}.npz") as saved:
            found[isa] = dict(saved)
    return found


@pytest.mark.parametrize("isa", _core.available_isas[1:])
@pytest.mark.parametrize("name", SETUPS)
def test_a_run_matches_the_baseline(histories, isa, name):
    found, baseline = histories[isa][name], histories[_core.available_isas[0]][name]
    assert np.sum(baseline["time"] == SCANS - 1) >= TARGETS - 2
    for field in baseline.dtype.names:
        assert_allclose(found[field], baseline[field], rtol=1e-7, atol=1e-7, err_msg=field)


def test_an_unknown_instruction_set_is_refused_at_import():
    child = python("sse9", "-c", "import hlmb")
    assert child.returncode != 0
    assert (
        f"HLMB_SIMD is 'sse9', but this machine runs only {', '.join(_core.available_isas)}." in child.stderr
    )


def test_an_empty_override_leaves_the_widest():
    child = python("", "-c", "import hlmb; hlmb.show_config()")
    assert f"instruction set: {_core.available_isas[-1]}\n" in child.stdout


def test_show_config_prints_what_it_returns(capsys):
    config = hlmb.show_config()
    assert capsys.readouterr().out.splitlines() == [f"{name}: {value}" for name, value in config.items()]
    assert config["instruction set"] == _core.active_isa
    assert config["available"].split(", ") == list(_core.available_isas)


if __name__ == "__main__":
    np.savez(Path(sys.argv[1]) / _core.active_isa, **{name: history(each) for name, each in SETUPS.items()})

"""Every instruction set makes the baseline's draws, up to rounding. As a script, this saves the draws."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlmb
from hlmb import _core


def draws():
    snr = np.geomspace(1e-3, 1e4, 1003)
    found = {
        f"ncg {delta}": hlmb.NCG(delta=delta).sample(snr, seed=1) for delta in (0.2, 0.5, 0.8, 1, 2, 3.5)
    }
    for model in (1, 3):
        chains = hlmb.snr.metropolis(
            [0.7, 10, 300], 1, 6.9, swerling=model, threshold=2, chains=7, keep_samples=True, seed=2
        )
        found[f"samples {model}"], found[f"variance {model}"] = chains.samples, chains.variance
        found[f"echo {model}"] = hlmb.snr.weigh(snr, 1, 9, swerling=model)[0]
        found[f"miss {model}"] = hlmb.snr.weigh_missed(snr, 1, swerling=model, threshold=2)[0]
    return found


@pytest.fixture(scope="module")
def draws_on(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("draws"), {}
    for isa in _core.available_isas:
        subprocess.run([sys.executable, __file__, folder], env=os.environ | {"HLMB_SIMD": isa}, check=True)
        with np.load(folder / f"{isa}.npz") as saved:
            found[isa] = dict(saved)
    return found


@pytest.mark.parametrize("isa", _core.available_isas[1:])
def test_draws_match_the_baseline(draws_on, isa):
    for name, baseline in draws_on[_core.available_isas[0]].items():
        # A chain adds up its steps, so near 0 its rounding error is absolute.
        atol = 1e-11 * name.startswith("samples")
        assert_allclose(draws_on[isa][name], baseline, rtol=1e-10, atol=atol, err_msg=name)


@pytest.mark.parametrize("isa", [isa for isa in _core.available_isas if isa != _core.active_isa])
def test_exp_and_log_keep_their_bound(isa):
    tests = Path(__file__).with_name("test_vector_math.py")
    changes = {"HLMB_SIMD": isa, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "--noconftest", "-p", "no:cacheprovider", tests]
    subprocess.run(command, env=os.environ | changes, check=True)


if __name__ == "__main__":
    np.savez(Path(sys.argv[1]) / _core.active_isa, **draws())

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


def run_on(isa, *arguments):
    subprocess.run([sys.executable, *arguments], env=os.environ | {"HLMB_SIMD": isa}, check=True)


def draws_on(isa, folder):
    run_on(isa, __file__, folder)
    with np.load(folder / f"{isa}.npz") as saved:
        return dict(saved)


@pytest.mark.parametrize("isa", _core.available_isas[1:])
def test_draws_match_the_baseline(isa, tmp_path):
    baseline = draws_on(_core.available_isas[0], tmp_path)
    for name, values in draws_on(isa, tmp_path).items():
        # A chain adds up its steps, so near 0 its rounding error is absolute.
        assert_allclose(
            values, baseline[name], rtol=1e-10, atol=1e-11 * name.startswith("samples"), err_msg=name
        )


@pytest.mark.parametrize("isa", [isa for isa in _core.available_isas if isa != _core.active_isa])
def test_exp_and_log_keep_their_bound(isa):
    run_on(
        isa, "-m", "pytest", "-q", "-p", "no:cacheprovider", Path(__file__).with_name("test_vector_math.py")
    )


if __name__ == "__main__":
    np.savez(Path(sys.argv[1]) / _core.active_isa, **draws())

"""Other extensions on the C interface: the Cython example, and a probe of every function."""

import importlib
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.paths import ROOT
from support.trackers import busy_tracker, make_tracker, position_sensor, refused, step_through, three_targets

import hlmb
from hlmb.capi import borrow

FIELDS = ["label", "existence", "state", "covariance", "snr_db", "snr_std_db", "detection"]


def build(name, source, folder):
    """Build `source` with the example's setup.py, and import it."""
    shutil.copy(source, folder)
    recipe = (ROOT / "examples/cython/setup.py").read_text()
    (folder / "setup.py").write_text(recipe.replace("downstream", name))
    # Cython searches sys.path, which an editable install may not extend.
    environment = os.environ | {"PYTHONPATH": str(Path(hlmb.__file__).parents[1]), "CFLAGS": "-O0"}
    subprocess.run([sys.executable, "setup.py", "build_ext", "-i"], cwd=folder, env=environment, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module(name)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    source = ROOT / "examples/cython/downstream.pyx"
    return build("downstream", source, tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    return build("capi_probe", Path(__file__).with_name("capi_probe.pyx"), tmp_path_factory.mktemp("probe"))


def stacked(scans):
    return [np.array(column) for column in zip(*scans, strict=True)]


def blank_columns(like):
    return {name: np.zeros(like[name].shape, like[name].dtype) for name in FIELDS}


def test_example_follows_as_python_does(example):
    scans = three_targets(range(12))
    expected = step_through(make_tracker(), scans)[-1]
    tracker = make_tracker()
    labels, states = example.follow(tracker, *stacked(scans))
    assert len(labels) == 3
    np.testing.assert_array_equal(labels, expected["label"])
    np.testing.assert_array_equal(states, expected["state"])
    assert tracker.time == 11


def test_example_calls_the_kernels(example):
    assert example.runner_up_margin(np.array([[1.0, 4], [2, 9]])) == 4
    # With no drift, the prior counts as one more reading, of 0.
    assert example.filter_level(np.array([3.0, 4, 5]), 0, 1) == pytest.approx((3, 1 / 4))


@pytest.mark.parametrize("apart", [False, True])
def test_every_field_of_a_scan_and_of_a_track_gets_through(probe, apart):
    ours, theirs = (make_tracker(sensor=[position_sensor(noise_std=5), position_sensor()]) for _ in range(2))
    rng = np.random.default_rng(0)
    pose = hlmb.Pose(position=(30, -40), velocity=(1, 2), heading=0.01)
    for time, measurements, amplitudes in three_targets(range(8)):
        extras = {
            "sensor": 1,
            "detection_times": time - rng.uniform(0, 0.2, 6),
            "noise_covariances": rng.uniform(400, 900, (6, 1, 1)) * [[1, 0.2], [0.2, 1]],
            "noise_floors": rng.uniform(0.8, 1, 6),
            "log_likelihood_ratios": rng.normal(size=6),
        }
        if apart:
            theirs.predict(time)
            expected = theirs.update(measurements, amplitudes, pose=pose, **extras)
        else:
            expected = theirs.step(time, measurements, amplitudes, pose=pose, **extras)
        columns = blank_columns(expected)
        with borrow(ours) as borrowed:
            numbers = np.array([30, -40, 0, 1, 2, 0, 0.01])
            probe.take(borrowed, time, measurements, amplitudes, apart=apart, pose=numbers, **extras)
            assert probe.extract(borrowed, len(expected), **columns) == len(expected)
        for name in FIELDS:
            np.testing.assert_array_equal(columns[name], expected[name])
    assert len(expected) == 3


def test_extract_writes_no_more_than_there_is_room_for(probe):
    tracker = busy_tracker()
    columns = blank_columns(tracker.predict(7))
    with borrow(tracker) as borrowed:
        assert probe.extract(borrowed, 2, **columns) == 3
    assert columns["existence"][:2].all()
    assert not any(column[2].any() for column in columns.values())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": 3}, "already stands at 7"),
        ({"amplitudes": np.array([-1.0])}, r"amplitudes\[0\] is -1"),
        ({"amplitudes": None}, "amplitudes is missing"),
        ({"measurements": np.ones((1, 1))}, "needs 2 columns"),
        ({"sensor": 1}, "sensor is 1"),
        ({"pose": np.full(7, np.nan)}, "pose"),
    ],
)
def test_a_refusal_without_the_gil_becomes_an_exception(probe, change, message):
    tracker = busy_tracker()
    scan = {"time": 8, "measurements": np.ones((1, 2)), "amplitudes": np.array([5.0])}
    with refused(tracker, message), borrow(tracker) as borrowed:
        probe.take(borrowed, **scan | change)


def test_a_warning_that_is_an_error_refuses_the_scan(probe):
    tracker = busy_tracker()
    with refused(tracker, "below the amplitude threshold", UserWarning), borrow(tracker) as borrowed:
        probe.take(borrowed, 8, np.ones((1, 2)), np.array([0.5]))


def test_only_a_tracker_on_loan_is_taken(probe):
    scan = three_targets([8])[0]
    with borrow(busy_tracker()) as borrowed:
        pass
    with pytest.raises(ValueError, match="given back"):
        probe.take(borrowed, *scan)
    with pytest.raises(TypeError, match="must come from"):
        probe.take(busy_tracker(), *scan)
    with pytest.raises(TypeError, match=r"must be an hlmb\.Tracker"), borrow(borrowed):
        pass


def test_other_threads_wait_for_the_loan_to_end(probe):
    tracker = busy_tracker()
    earlier, later = three_targets([8, 9])
    other = threading.Thread(target=tracker.step, args=later)
    with borrow(tracker) as borrowed:
        other.start()
        other.join(0.2)
        probe.take(borrowed, *earlier)
    other.join()
    assert tracker.time == 9


def test_k_best(probe):
    costs, totals, assignments = np.array([[1.0, 4, np.inf], [2, 9, 20]]), np.zeros(3), np.zeros((3, 2), "i4")
    assert probe.k_best(costs, np.array([6.0, 12]), totals, assignments) == 3
    assert (totals.tolist(), assignments.tolist()) == ([6, 8, 10], [[1, 0], [-1, 0], [0, 1]])
    assert probe.k_best(costs, None, totals[:0], assignments) == 0
    with pytest.raises(ValueError, match=r"miss_costs\[1\] is nan"):
        probe.k_best(costs, np.array([0, np.nan]), totals, assignments)
    with pytest.raises(ValueError, match=r"^costs\[2\] is -inf"):
        probe.k_best(-costs, None, totals, assignments)


def test_kalman_steps_agree_with_numpy(probe):
    rng = np.random.default_rng(0)
    f, h, z = rng.normal(size=(3, 3)), rng.normal(size=(2, 3)), rng.normal(size=(11, 2))
    q, r = np.diag([1.0, 2, 3]), np.array([[2, 0.5], [0.5, 1]])
    means, roots = rng.normal(size=(11, 3)), rng.normal(size=(11, 3, 3))
    covariances, log_likelihoods = roots @ roots.mT, np.zeros(11)
    x, p = means @ f.T, f @ covariances @ f.T + q
    s, innovations = h @ p @ h.T + r, z - x @ h.T
    gains = p @ h.T @ np.linalg.inv(s)

    assert probe.kalman_predict(f, q, means, covariances)
    assert probe.kalman_update(h, r, means, covariances, z, log_likelihoods)
    np.testing.assert_allclose(means, x + np.einsum("nij,nj->ni", gains, innovations))
    np.testing.assert_allclose(covariances, p - gains @ h @ p)
    expected = [stats.multivariate_normal(cov=s[i]).logpdf(innovations[i]) for i in range(11)]
    np.testing.assert_allclose(log_likelihoods, expected)
    assert not probe.kalman_update(h, r, means, covariances, z * np.nan, None)
    with pytest.raises(ValueError, match="2 × 3"):
        probe.kalman_predict(h, r, means, covariances)

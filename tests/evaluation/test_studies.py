"""Trials and batches give a plain loop's results on threads, and on a Dask cluster that loses a worker."""

import argparse
import functools
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hlmb import metrics, simulation, studies
from hlmb._tracking import paper_scene
from hlmb.paper import _command


@pytest.fixture(scope="module")
def dask_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(
        **settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        yield cluster


def track(scene, seed=0):
    return paper_scene.tracker(seed=seed).run(scene.times, scene.measurements, scene.amplitudes)


def trial(seed):
    scene = simulation.crossing(seed=seed)
    return metrics.labelled_ospa(track(scene, seed), scene.truth).tolist()


def trial_that_ends_its_worker_once(fatal_seed, marker, seed):
    if seed == fatal_seed and not marker.exists():
        marker.touch()
        os._exit(1)
    return trial(seed)


def test_trials_on_threads_equal_a_loop():
    expected = [trial(seed) for seed in studies.trial_seeds(6, seed=3)]
    assert expected[0] != expected[1]
    assert studies.monte_carlo(trial, runs=6, seed=3) == expected
    with ThreadPoolExecutor(5) as executor:
        assert studies.monte_carlo(trial, runs=6, seed=3, executor=executor) == expected
        assert executor.submit(int).result() == 0  # it was left open


def test_results_keep_their_order_when_the_first_trial_ends_last():
    seeds, last_has_ended = studies.trial_seeds(3), threading.Event()

    def out_of_turn(seed):
        if seed == seeds[0]:
            assert last_has_ended.wait(30)
        elif seed == seeds[-1]:
            last_has_ended.set()
        return seed

    with ThreadPoolExecutor(2) as executor:
        assert studies.monte_carlo(out_of_turn, runs=3, executor=executor) == seeds


def test_a_study_can_be_lengthened_and_shares_no_trial_with_another():
    assert studies.trial_seeds(100)[:10] == studies.trial_seeds(10)
    assert len({*studies.trial_seeds(100, seed=0), *studies.trial_seeds(100, seed=1)}) == 200


def test_each_recording_gets_a_new_tracker():
    scenes = [simulation.crossing(seed=seed) for seed in range(3)]
    by_name = {name: getattr(scenes[2], name) for name in ("times", "measurements", "amplitudes")}
    histories = studies.track_recordings(paper_scene.tracker, [*scenes[:2], by_name])
    for history, scene in zip(histories, scenes, strict=True):
        assert len(history) > 250
        np.testing.assert_array_equal(history[["label", "state"]], track(scene)[["label", "state"]])


def test_a_failure_names_its_seed_and_cancels_the_queue():
    seeds, begun = studies.trial_seeds(200), []

    def fail_first(seed):
        begun.append(seed)
        if seed == seeds[0]:
            raise ArithmeticError("no luck")
        time.sleep(0.05)

    with pytest.raises(ArithmeticError, match=f"trial 0, whose seed is {seeds[0]}"):
        studies.monte_carlo(fail_first, runs=200)
    assert len(begun) < 200


def test_the_bar_goes_to_stderr_and_is_not_missed_without_tqdm(capsys, monkeypatch):
    pytest.importorskip("tqdm")
    studies.monte_carlo(str, runs=3)
    assert capsys.readouterr() == ("", "")
    with_bar = studies.monte_carlo(str, runs=3, progress=True)
    out, err = capsys.readouterr()
    assert (out, "3/3" in err) == ("", True)
    monkeypatch.setitem(sys.modules, "tqdm", None)
    assert studies.monte_carlo(str, runs=3, progress=True) == with_bar
    assert capsys.readouterr() == ("", "")


def test_bad_arguments_are_refused_by_name():
    with pytest.raises(ValueError, match="runs is 0"):
        studies.monte_carlo(trial, runs=0)
    with pytest.raises(TypeError, match="get_executor"):
        studies.monte_carlo(trial, runs=1, executor="threads")
    with pytest.raises(TypeError, match="make_tracker is of type Tracker"):
        studies.track_recordings(paper_scene.tracker(), [])
    with pytest.raises(TypeError, match=r"recordings\[0\] is of type str"):
        studies.track_recordings(paper_scene.tracker, ["plots.csv"])


def test_a_dask_cluster_that_loses_a_worker_equals_a_loop(tmp_path, dask_cluster):
    seeds, marker = studies.trial_seeds(12), tmp_path / "worker ended"
    fatal = functools.partial(trial_that_ends_its_worker_once, seeds[5], marker)
    scene = simulation.crossing()
    with dask_cluster.get_client() as client:
        results = studies.monte_carlo(fatal, runs=12, executor=client.get_executor())
        (history,) = studies.track_recordings(paper_scene.tracker, [scene], executor=client.get_executor())
    assert marker.exists()
    assert results == [trial(seed) for seed in seeds]
    np.testing.assert_array_equal(history[["label", "state"]], track(scene)[["label", "state"]])


def test_the_papers_study_prints_the_same_errors_from_a_scheduler(dask_cluster, capsys, monkeypatch):
    def error_tables(scheduler):
        assert _command.run(argparse.Namespace(runs=2, seed=1, output=None, scheduler=scheduler)) == 0
        return capsys.readouterr().out.partition("CPU time")[0]

    monkeypatch.setitem(sys.modules, "matplotlib", None)
    jobs_before = dask_cluster.scheduler.n_tasks
    remote = error_tables(dask_cluster.scheduler_address)
    assert "GM/G-HLMB" in remote
    assert remote == error_tables(None)
    assert dask_cluster.scheduler.n_tasks == jobs_before + 2

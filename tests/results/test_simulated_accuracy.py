"""The bounds of benchmarks/accuracy.py, on fewer runs."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from support.paths import ROOT

from hlmb._tracking import paper_scene

benchmark = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "accuracy.py")))
study = benchmark.study


def test_smoothing_brings_labelled_ospa_under_13_m():
    # A swap of labels costs its run some 10 m, so this mean needs all the runs.
    _, labelled, _ = study(benchmark.errors, 100, motion=paper_scene.MOTION, smooth=True).mean(axis=0)
    assert labelled <= 13


def test_imm_brings_ospa_under_16_5_m():
    ospa, _, _ = study(benchmark.errors, 10, motion=benchmark.TWO_MODES, smooth=False).mean(axis=0)
    assert ospa <= 16.5


def test_95_percent_are_typed_correctly_from_15_db_up():
    shares = [study(benchmark.typed_correctly, 15, snr_db=snr_db)[:, -1] for snr_db in (15, 20, 30)]
    assert np.mean(shares) >= 0.95


@pytest.mark.parametrize(("false_alarms", "runs"), [(20, 30), (2000, 3)])
def test_the_false_alarm_rate_is_learnt_in_30_scans(false_alarms, runs):
    learnt, counted = study(benchmark.rate_errors, runs, false_alarms=false_alarms).T
    # At 20 a scan, even the true count strays by over 10% in one run of seventy.
    assert np.mean(abs(learnt) <= 0.1) >= 0.9
    assert np.all(abs(learnt - counted) < 0.03)


def test_amplitude_keeps_labels_only_where_the_snrs_differ():
    equal, _ = study(benchmark.labels_kept, 20, gap_db=0, turning=True).mean(axis=0)
    apart, blind = study(benchmark.labels_kept, 20, gap_db=13, turning=True).mean(axis=0)
    assert max(equal, blind) < 0.5 < 0.75 < apart
